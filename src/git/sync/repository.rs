//! The repository that is being synced.

use crate::git::command::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::os::environment::Environment;
use crate::os::process::{self, Exit};
use crate::os::supervisor::Supervisor;
use bstr::BString;
use std::io;
use std::process::Command;

pub struct Local<'a> {
    pub repo: GitRepo,
    pub env: &'a Environment,
    pub supervisor: &'a Supervisor,
}

impl Local<'_> {
    /// Its messages are read, so they must not be translated.
    pub(super) fn git(&self) -> Git {
        self.repo.git().with("LANGUAGE", "en")
    }

    pub(super) fn commit(&self, name: &[u8]) -> Option<BString> {
        self.git().call("rev-parse -q --verify").arg([name, b"^{commit}"].concat()).line().ok()
    }

    /// Runs a command that moves a branch or a work tree. It runs to its end even if mr is killed,
    /// because half of its work would pass for the user's changes.
    pub(super) fn complete(&self, mut command: Command, said: &mut Vec<u8>) -> io::Result<Exit> {
        process::detach(self.supervisor, &mut command);
        let output = command.output()?;
        said.extend(output.stderr);
        Ok(output.status.into())
    }
}

/// The failure of `git COMMAND`, unless it has succeeded.
pub fn check(command: &str, exit: Exit, said: &[u8]) -> Result<(), GitError> {
    match exit {
        Exit::SUCCESS => Ok(()),
        Exit::Code(_) => Err(GitError::failed(command, said)),
        _ => Err(GitError::failed(command, format!("it {exit}").as_bytes())),
    }
}
