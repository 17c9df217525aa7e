//! A script that stands in for `git` where git itself would start it: in a pull, and in an alias that
//! is a shell command.

use super::command_line::CommandLine;
use crate::git::cli::{Git, GitError};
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
	[ -n "$head" ] && [ "$(git rev-parse -q --verify HEAD)" = "$head" ] && exit
	: >"$shim/fetched"; exit 1 ;;
merge | rebase | submodule) printf '%s\0' "$GIT_REFLOG_ACTION" "$@" '' >>"$shim/commands" ;;
*) exec git "$@" ;;
esac"#;

/// Sends git through the guard. Without GIT_DIR, the alias has gone off to some other repository.
const FOR_ALIAS: &str = r#"[ -n "$GIT_DIR" ] && [ -z "$_VCSH_GUARDED" ] || exec git "$@"
exec "$program" --internal git "$@""#;

pub struct GitShim(Scratch);

impl GitShim {
    pub fn for_pull(
        git: &Git,
        env: &Environment,
        git_dir: &Path,
        head: &[u8],
    ) -> Result<Self, GitError> {
        let script = [b"head=", head, b"\n", FOR_PULL.as_bytes()].concat();
        Self::create(&script, git, env, git_dir)
    }

    pub fn for_alias(git: &Git, env: &Environment, git_dir: &Path) -> Result<Self, GitError> {
        let program = quote(path::bytes(&env.program));
        Self::create(
            &[b"program=", &program[..], b"\n", FOR_ALIAS.as_bytes()].concat(),
            git,
            env,
            git_dir,
        )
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

    /// The commands that the pull would have run. Each is its `GIT_REFLOG_ACTION` and then its words.
    pub fn commands(&self) -> Result<Vec<Vec<OsString>>, GitError> {
        let file = self.0.path().join("commands");
        let text = if_found(fs::read(&file)).map_err(GitError::file("read", &file))?;
        let commands = text.iter().flat_map(|text| text.split_str("\0\0"));
        let words =
            |it: &[u8]| it.split_str("\0").map(|word| path::from_bytes(word).into()).collect();
        Ok(commands.filter(|command| !command.is_empty()).map(words).collect())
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
    let search = quote(path::bytes(env.get("PATH").unwrap_or("/usr/bin:/bin".as_ref())));
    let helpers = match env.get("GIT_EXEC_PATH") {
        Some(folder) => [b"GIT_EXEC_PATH=", &quote(path::bytes(folder))[..]].concat(),
        None => b"unset GIT_EXEC_PATH".into(),
    };
    let folder = quote(path::bytes(folder));
    [b"#!/bin/sh\nshim=", &folder[..], b"\nPATH=", &search, b"\n", &helpers, b"\n"].concat()
}
