//! Runs a system's program in one folder, with no shell between.

use super::outcome::{Result, Trouble};
use crate::mr::context::Context;
use crate::mr::manifest::entry::System;
use crate::mr::remote::prompts::Prompts;
use crate::os::describe;
use crate::os::process::{self, Exit, Output};
use crate::text::url;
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
        let output = self.command(words).output().map_err(|error| self.cannot_start(error))?;
        self.check(words, output.status.into(), &output.stderr).map(|()| output.stdout)
    }

    /// The same as text, or nothing if the command fails or prints nothing.
    pub fn ask(&self, words: &[&str]) -> Result<Option<String>> {
        let output = self.command(words).output().map_err(|error| self.cannot_start(error))?;
        let text = String::from_utf8(output.stdout).ok().filter(|_| output.status.success());
        Ok(text.map(|it| it.trim_end_matches('\n').to_owned()).filter(|it| !it.is_empty()))
    }

    /// Runs a command that changes something, unless this is a dry run.
    pub fn change(&self, words: &[&str]) -> Result<()> {
        let Context { options, supervisor, .. } = self.context;
        if options.dry_run {
            return Ok(());
        }
        let mut said = Vec::new();
        let output = Output::Merged(&mut said);
        let exit = process::run(supervisor, self.command(words), output, options.timeout);
        self.check(words, exit.map_err(|error| self.cannot_start(error))?, &said)
    }

    /// The same for a local command that rewrites a work tree. It runs to its end even if mr is
    /// killed, because half of its work would pass for the user's changes.
    pub fn rewrite(&self, words: &[&str]) -> Result<()> {
        if self.context.options.dry_run { Ok(()) } else { self.read(words).map(drop) }
    }

    fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(self.system.name());
        // The ceiling stops git from answering for an outer repository when this one is broken.
        let ceiling = self.folder.parent().unwrap_or(self.folder);
        match self.system {
            System::Git => {
                command.env("GIT_CEILING_DIRECTORIES", ceiling).env("GIT_OPTIONAL_LOCKS", "0")
            }
            System::Hg => command.env("HGPLAIN", "1"),
            System::Svn => command.arg("--non-interactive"),
            System::Bzr => command.env("LC_ALL", "C.UTF-8"),
        };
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
        Err(Trouble::Failed(format!("{} {} {exit}{colon}{said}", self.system.name(), words[0])))
    }

    fn cannot_start(&self, error: io::Error) -> Trouble {
        Trouble::Failed(format!("cannot run {}: {}", self.system.name(), describe(&error)))
    }
}
