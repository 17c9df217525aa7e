//! git in one folder, with its environment.

use super::{Call, Runner};
use crate::os::environment::Environment;
use crate::os::path;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::Command;

/// Inherited from a hook or an outer vcsh, these variables would point git at another repository's
/// parts, or change the meaning of the paths that we give it.
const CLEANED: [&str; 10] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
    "GIT_CONFIG",
    "GIT_LITERAL_PATHSPECS",
    "GIT_GLOB_PATHSPECS",
    "GIT_NOGLOB_PATHSPECS",
    "GIT_ICASE_PATHSPECS",
];

#[derive(Clone)]
pub struct Git {
    pub runner: Runner,
    pub folder: PathBuf,
    program: PathBuf,
    /// A variable with no value is removed.
    variables: Vec<(&'static str, Option<OsString>)>,
}

impl Runner {
    pub fn git(&self, folder: impl Into<PathBuf>) -> Git {
        let variables = Vec::new();
        Git { runner: self.clone(), folder: folder.into(), program: "git".into(), variables }
    }
}

/// git exactly as a shell would start it, for a line of a config that needs no shell. The job that the
/// line belongs to supervises it, as it would the shell.
pub fn as_typed() -> Command {
    Command::new("git")
}

impl Git {
    pub fn with(mut self, name: &'static str, value: impl Into<OsString>) -> Self {
        self.variables.push((name, Some(value.into())));
        self
    }

    pub fn without(mut self, name: &'static str) -> Self {
        self.variables.push((name, None));
        self
    }

    /// The same git, run in another `folder`.
    pub fn in_folder(&self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self.clone() }
    }

    /// Uses `program` for git: a name to look up, or a path from the present folder.
    pub fn by_program(self, program: &OsStr) -> Self {
        let is_path = path::bytes(program).contains(&b'/');
        Self { program: if is_path { self.folder.join(program) } else { program.into() }, ..self }
    }

    /// Keeps the user's own choice of work tree, index and so on, for a command that is theirs.
    pub fn inheriting(mut self, env: &Environment) -> Self {
        let inherited =
            CLEANED.iter().filter_map(|&name| Some((name, Some(env.raw(name)?.into()))));
        self.variables.splice(..0, inherited);
        self
    }

    /// Begins a call with fixed `words`, which are split at spaces.
    pub fn call(&self, words: &'static str) -> Call {
        let verb = words.split(' ').find(|word| !word.starts_with('-') && !word.contains('='));
        self.call_with(words.split(' '), verb.unwrap_or_default())
    }

    /// Begins a call with any `words`. A failure is reported as one of `verb`.
    pub fn call_with(&self, words: impl IntoIterator<Item: AsRef<OsStr>>, verb: &str) -> Call {
        let mut command = Command::new(&self.program);
        for name in CLEANED {
            command.env_remove(name);
        }
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command.current_dir(&self.folder).args(words);
        Call::new(command, verb, self.runner.clone())
    }
}
