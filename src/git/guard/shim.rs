//! A script that stands in for `git` where git itself would start it: in a pull, and in an alias that
//! is a shell command.

use super::command_line::CommandLine;
use crate::git::cli::{Git, GitError, GitLocation};
use crate::os::environment::Environment;
use crate::os::scratch::Scratch;
use crate::os::{if_found, path};
use crate::state_files::GUARD_SCRATCH;
use crate::text::shell::quote;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Set for a git that the guard has started, so that an alias's shim does not guard it again.
pub const GUARDED: &str = "_VCSH_GUARDED";

/// Lets a pull fetch once, and writes down each later command that would change files. The pull is
/// stopped after its fetch if HEAD is unborn or has moved, because it would then write files by itself.
const FOR_PULL: &str = r#"case $1 in
fetch)
	[ ! -e "$shim/fetched" ] || exit 0
	git "$@" || exit
	# A loose ref can be read without starting git.
	now=; { read -r _ branch <"$git_dir/HEAD" && read -r now <"$git_dir/$branch"; } 2>/dev/null
	[ -n "$head" ] && { [ "$now" = "$head" ] || [ "$(git rev-parse -q --verify HEAD)" = "$head" ]; } && exit
	: >"$shim/fetched"; exit 1 ;;
merge | rebase | submodule) printf '%s\0' "$GIT_REFLOG_ACTION" "$@" '' >>"$shim/commands" ;;
*) exec git "$@" ;;
esac"#;

/// Sends git through the guard. Without GIT_DIR, the alias has gone off to some other repository.
const FOR_ALIAS: &str = r#"[ -n "$GIT_DIR" ] && [ -z "$_VCSH_GUARDED" ] || exec git "$@"
exec "$program" --internal git "$@""#;

pub struct GitShim(Scratch);

impl GitShim {
    pub fn for_pull(git: &Git, env: &Environment, at: &GitLocation) -> Result<Self, GitError> {
        let head = assignment("head", at.head.as_deref().map_or(&[], |id| id));
        let git_dir = assignment("git_dir", path::bytes(&at.git_dir));
        Self::create(&[&head, &git_dir, FOR_PULL.as_bytes()].concat(), git, env, &at.git_dir)
    }

    pub fn for_alias(git: &Git, env: &Environment) -> Result<Self, GitError> {
        let program = assignment("program", path::bytes(&env.program));
        let git_dir = env.get("GIT_DIR").map_or(&*git.folder, AsRef::as_ref);
        Self::create(&[&program, FOR_ALIAS.as_bytes()].concat(), git, env, git_dir)
    }

    /// The shim is in `git_dir` only if TMPDIR is missing, is full or does not allow programs.
    fn create(
        script: &[u8],
        git: &Git,
        env: &Environment,
        git_dir: &Path,
    ) -> Result<Self, GitError> {
        let create_in = |parent: &Path| {
            if path::bytes(parent).contains(&b':') {
                return Err(io::Error::other(
                    "a folder with a colon in its name cannot be on PATH",
                ));
            }
            let folder = Scratch::inside(parent, GUARD_SCRATCH, &git.runner.supervisor)?;
            let file = folder.path().join("git");
            fs::write(&file, [&preamble(folder.path(), env), script, b"\n"].concat())?;
            fs::set_permissions(&file, Permissions::from_mode(0o700))?;
            rustix::fs::access(&file, rustix::fs::Access::EXEC_OK)?;
            Ok(Self(folder))
        };
        create_in(&std::env::temp_dir())
            .or_else(|_| create_in(git_dir))
            .map_err(GitError::file("put a temporary program in", git_dir))
    }

    /// `line`, which is a pull, with the shim in the place of the gits that it starts.
    pub fn pull(&self, line: &CommandLine) -> CommandLine {
        let mut line = line.clone();
        let option = [b"--exec-path=", path::bytes(self.0.path())].concat();
        line.options.push(path::from_bytes(&option).into());
        line
    }

    /// Whether the shim has stopped the pull after its fetch, or has been told to skip the fetch.
    pub fn has_fetched(&self) -> bool {
        self.0.path().join("fetched").exists()
    }

    pub fn skip_fetch(&self) -> Result<(), GitError> {
        fs::write(self.0.path().join("fetched"), "")
            .map_err(GitError::file("write in", self.0.path()))
    }

    /// The commands that `pull` would have run, each with its `GIT_REFLOG_ACTION`.
    pub fn commands(&self, pull: &CommandLine) -> Result<Vec<(OsString, CommandLine)>, GitError> {
        let file = self.0.path().join("commands");
        let text = if_found(fs::read(&file)).map_err(GitError::file("read", &file))?;
        let command = |record: &[u8]| {
            let mut words = record.split_str("\0").map(path::from_bytes);
            Some((words.next()?.into(), pull.with_verb(words.next()?.to_str()?, words)))
        };
        Ok(text.unwrap_or_default().split_str("\0\0").filter_map(command).collect())
    }

    /// `line`, whose verb is an alias for the shell's `script`, with the shim first on PATH.
    pub fn alias(&self, line: &CommandLine, script: &[u8]) -> CommandLine {
        let (name, folder) = (path::bytes(&line.verb), quote(path::bytes(self.0.path())));
        line.clone()
            .with_setting([b"alias.", name, b"=!PATH=", &folder, b":$PATH; ", script].concat())
    }
}

/// The start of a shim, which takes its `folder` off git's search paths again.
fn preamble(folder: &Path, env: &Environment) -> Vec<u8> {
    let search = assignment("PATH", env.get("PATH").map_or(b"/usr/bin:/bin", path::bytes));
    let helpers = match env.get("GIT_EXEC_PATH") {
        Some(folder) => assignment("GIT_EXEC_PATH", path::bytes(folder)),
        None => b"unset GIT_EXEC_PATH\n".into(),
    };
    [b"#!/bin/sh\n".into(), assignment("shim", path::bytes(folder)), search, helpers].concat()
}

fn assignment(name: &str, value: &[u8]) -> Vec<u8> {
    [name.as_bytes(), b"=", &quote(value), b"\n"].concat()
}
