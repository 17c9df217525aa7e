//! Runs hg, svn or bzr in one folder, with no shell between. git has a runner of its own.

use super::outcome::{PinError, Result};
use crate::mr::context::Context;
use crate::mr::manifest::entry::System;
use crate::mr::prompts::Prompts;
use crate::os::describe;
use crate::os::process::{self, Exit, Output};
use crate::url;
use bstr::ByteSlice;
use std::io;
use std::path::Path;
use std::process::Command;

#[derive(Clone, Copy)]
pub struct Tool<'a> {
    pub context: &'a Context,
    pub system: System,
    pub folder: &'a Path,
    /// What git and ssh need in order to prompt through mr.
    pub prompts: Option<&'a Prompts>,
}

impl Tool<'_> {
    /// The standard output of a command that must succeed.
    pub fn read(&self, words: &[&str]) -> Result<Vec<u8>> {
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let exit = self.run(words, Output::Apart(&mut stdout, &mut stderr))?;
        self.check(words, exit, &stderr).map(|()| stdout)
    }

    /// The standard output as text. Returns `None` if the command prints nothing, or exits with an error,
    /// which is how these programs say that they do not know a name.
    pub fn ask(&self, words: &[&str]) -> Result<Option<String>> {
        let mut stdout = Vec::new();
        match self.run(words, Output::Apart(&mut stdout, &mut io::sink()))? {
            Exit::Code(1..) => return Ok(None),
            exit => self.check(words, exit, b"")?,
        }
        let text = stdout.to_str().ok().map(|it| it.trim_end_matches('\n'));
        Ok(text.filter(|it| !it.is_empty()).map(String::from))
    }

    /// Runs a command that changes something, unless this is a dry run.
    pub fn change(&self, words: &[&str]) -> Result<()> {
        if self.context.options.dry_run { Ok(()) } else { self.read(words).map(drop) }
    }

    /// Like `change`, for a local command that rewrites a work tree. The command runs to its end even if
    /// mr is interrupted, because half of its work would pass for the user's changes.
    pub fn rewrite(&self, words: &[&str]) -> Result<()> {
        if self.context.options.dry_run {
            return Ok(());
        }
        let output = self.command(words).output().map_err(|error| self.cannot_start(error))?;
        self.check(words, output.status.into(), &output.stderr)
    }

    fn run(&self, words: &[&str], output: Output) -> Result<Exit> {
        let Context { options, supervisor, .. } = self.context;
        process::run(supervisor, self.command(words), output, options.timeout)
            .map_err(|error| self.cannot_start(error))
    }

    fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(self.system.name());
        command.env("HGPLAIN", "1");
        command.args((self.system == System::Svn).then_some("--non-interactive"));
        command.envs((self.system == System::Bzr).then_some(("LC_ALL", "C.UTF-8")));
        command.args(words).current_dir(self.folder);
        self.prompts.inspect(|it| it.admit(&mut command, self.folder));
        process::detach(&self.context.supervisor, &mut command);
        command
    }

    fn check(&self, words: &[&str], exit: Exit, said: &[u8]) -> Result<()> {
        if exit.succeeded() {
            return Ok(());
        }
        let said = url::redact(said.trim());
        let colon = if said.is_empty() { "" } else { ": " };
        Err(PinError::Failed(format!("{} {} {exit}{colon}{said}", self.system.name(), words[0])))
    }

    fn cannot_start(&self, error: io::Error) -> PinError {
        PinError::Failed(format!("cannot run {}: {}", self.system.name(), describe(&error)))
    }
}
