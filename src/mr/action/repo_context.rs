//! The repository that a command runs for, and what the command is told about it.

use super::{Problem, Target};
use crate::mr::context::Context;
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use std::path::Path;
use std::process::{Command, Stdio};

#[derive(Clone, Copy)]
pub struct RepoContext<'a> {
    pub context: &'a Context,
    pub target: &'a Target<'a>,
    pub(super) processes: Processes,
}

/// Whether finding something out may start a process.
#[derive(Clone, Copy, PartialEq)]
pub enum Processes {
    Allowed,
    /// Fail with `Problem::NeedsProcess` instead.
    Forbidden,
}

impl RepoContext<'_> {
    pub fn variables(&self) -> [(&'static str, &Path); 2] {
        [("MR_REPO", &self.target.real), ("MR_CONFIG", &self.target.repo.file.path)]
    }

    /// Gives `command` the variables that say where it is.
    pub fn introduce(&self, command: &mut Command) {
        self.context.introduce(command);
        command.envs(self.variables());
        if let Some(version) = self.target.version() {
            command.env("MR_CHECKOUT_VERSION", path::from_bytes(&version));
        }
    }

    /// Runs a command that is only asked for an answer. It gets no input, and what it prints on
    /// standard output is dropped unless `output` takes it.
    pub fn consult(&self, mut command: Command, output: Output) -> Result<Exit, Problem> {
        if self.processes == Processes::Forbidden {
            return Err(Problem::NeedsProcess);
        }
        self.introduce(&mut command);
        command.stdin(Stdio::null()).stdout(Stdio::null());
        Ok(process::run(&self.context.supervisor, command, output, self.context.options.timeout)?)
    }
}
