//! Running git itself.

use crate::os::environment::Environment;
use crate::os::process::{self, Exit, Output};
use crate::os::supervisor::Supervisor;
use crate::os::{self, path};
use bstr::{BString, ByteSlice};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

#[derive(Debug, thiserror::Error)]
pub enum GitError {
    #[error("cannot run git: {}", os::describe(.0))]
    Start(#[from] io::Error),
    #[error("git {command} failed{}{said}", if said.is_empty() { "" } else { ": " })]
    Failed { command: String, said: String },
}

impl GitError {
    pub fn failed(command: &str, said: &[u8]) -> Self {
        Self::Failed { command: command.into(), said: said.trim().to_str_lossy().into() }
    }
}

/// Inherited from a hook or an outer vcsh, these would point git at another repository's parts.
const LOCATIONS: [&str; 5] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_COMMON_DIR"];

/// The folder and the extra variables that git is run with.
#[derive(Clone)]
pub struct Git {
    pub program: PathBuf,
    pub folder: PathBuf,
    pub variables: Vec<(&'static str, OsString)>,
}

impl Git {
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { program: "git".into(), folder: folder.into(), variables: Vec::new() }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<OsString>) -> Self {
        self.variables.push((name, value.into()));
        self
    }

    /// With `program` for git: a name to look up, or a path from the present folder.
    pub fn by_program(self, program: &OsStr) -> Self {
        let is_path = path::bytes(program).contains(&b'/');
        Self { program: if is_path { self.folder.join(program) } else { program.into() }, ..self }
    }

    /// Keeps the user's own choice of work tree, index and so on, for a command that is theirs.
    pub fn inheriting(mut self, env: &Environment) -> Self {
        let inherited = LOCATIONS.iter().filter_map(|&name| Some((name, env.raw(name)?.into())));
        self.variables.splice(..0, inherited);
        self
    }

    /// The same git, run from the top of its work tree.
    pub fn at_top(&self) -> Result<Self, GitError> {
        let top = self.call("rev-parse --show-toplevel").line()?;
        Ok(Self { folder: path::from_bytes(&top).into(), ..self.clone() })
    }

    /// The id of a tree with no files, which depends on the repository's hash function.
    pub fn empty_tree(&self) -> Result<BString, GitError> {
        self.call("hash-object -t tree /dev/null").line()
    }

    /// Has `branch` follow its namesake on `remote`.
    pub fn follow(&self, branch: &[u8], remote: &[u8]) -> Result<(), GitError> {
        let set = |name: &[u8], value: &[u8]| {
            self.call("config --").arg([b"branch", branch, name].join(&b'.')).arg(value).read()
        };
        set(b"remote", remote)?;
        set(b"merge", &[b"refs/heads/", branch].concat()).map(drop)
    }

    /// Begins a call with fixed `words`, which are split at spaces.
    pub fn call(&self, words: &'static str) -> Call {
        let verb = words.split(' ').find(|word| !word.starts_with('-') && !word.contains('='));
        self.call_with(words.split(' '), verb.unwrap_or_default())
    }

    /// Begins a call with any `words`. A failure is reported as one of `verb`.
    pub fn call_with(&self, words: impl IntoIterator<Item: AsRef<OsStr>>, verb: &str) -> Call {
        let mut command = Command::new(&self.program);
        for name in LOCATIONS {
            command.env_remove(name);
        }
        command.current_dir(&self.folder).envs(self.variables.iter().cloned()).args(words);
        Call { command, verb: verb.into() }
    }
}

pub struct Call {
    command: Command,
    verb: String,
}

impl Call {
    pub fn arg(mut self, word: impl AsRef<[u8]>) -> Self {
        self.command.arg(path::from_bytes(word.as_ref()));
        self
    }

    pub fn args(mut self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(words);
        self
    }

    /// Reads `file` from its start, if there is one.
    pub fn input(mut self, file: Option<&File>) -> Result<Self, GitError> {
        if let Some(mut file) = file {
            file.rewind()?;
            self.command.stdin(file.try_clone()?);
        }
        Ok(self)
    }

    /// Reads `bytes` as its standard input.
    pub fn given(self, bytes: &[u8]) -> Result<Self, GitError> {
        let mut file = tempfile::tempfile()?;
        file.write_all(bytes)?;
        self.input(Some(&file))
    }

    /// Leaves it to `start` to wire the streams and to wait.
    pub fn start(self, start: impl FnOnce(Command) -> io::Result<Exit>) -> Result<Exit, GitError> {
        Ok(start(self.command)?)
    }

    /// Runs with our own streams.
    pub fn run(mut self) -> Result<Exit, GitError> {
        Ok(process::run_in_front(&mut self.command)?)
    }

    /// Runs with our own standard error, is ended if we are, and must succeed.
    pub fn check(self, supervisor: &Supervisor, output: Output) -> Result<(), GitError> {
        let failure = GitError::failed(&self.verb, b"");
        if process::run(supervisor, self.command, output, None)?.succeeded() {
            Ok(())
        } else {
            Err(failure)
        }
    }

    /// Standard output. Standard error is shown only as part of a failure.
    pub fn read(mut self) -> Result<Vec<u8>, GitError> {
        let output = self.command.output()?;
        if output.status.success() {
            Ok(output.stdout)
        } else {
            Err(GitError::failed(&self.verb, &output.stderr))
        }
    }

    /// Standard output, with our own standard error, for a call whose warnings matter.
    pub fn read_aloud(mut self) -> Result<Vec<u8>, GitError> {
        self.command.stderr(Stdio::inherit());
        self.read()
    }

    pub fn line(self) -> Result<BString, GitError> {
        let mut line = self.read()?;
        line.pop_if(|last| *last == b'\n');
        Ok(line.into())
    }

    /// The output of a call with `-z`.
    pub fn paths(self) -> Result<Vec<BString>, GitError> {
        Ok(self
            .read()?
            .split_str("\0")
            .filter(|path| !path.is_empty())
            .map(BString::from)
            .collect())
    }

    /// Gives `paths` to a call with `-z --stdin`, unless there are none.
    pub fn feed(self, paths: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<(), GitError> {
        let input = bstr::concat(paths.into_iter().map(|path| [path.as_ref(), b"\0"].concat()));
        if input.is_empty() { Ok(()) } else { self.given(&input)?.read().map(drop) }
    }
}
