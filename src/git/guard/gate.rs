//! The one gate for a git command in a work tree that is full of other people's files.

use super::backup::Backup;
use super::command_line::CommandLine;
use super::error::{GuardError, Result};
use super::shim::{GUARDED, GitShim};
use super::taken_in::TakenIn;
use super::{alias, forecast, input, stakes};
use crate::git::cli::{Git, GitError, GitLocation, commits_to_merge};
use crate::git::dotfiles::Dotfiles;
use crate::git::work_tree::WorkTree;
use crate::os::environment::Environment;
use crate::os::process::{Exit, Output};
use std::ffi::OsString;

/// Whether `git WORDS...` leaves the work tree alone. No process is started to find out.
pub fn is_harmless(words: &[OsString]) -> bool {
    CommandLine::parse(words).is_none_or(|line| line.is_harmless())
}

pub struct Guard<'a> {
    pub git: Git,
    pub env: &'a Environment,
    pub dotfiles: &'a Dotfiles,
    /// Tells the user of a backup.
    pub say: &'a dyn Fn(&str),
}

impl Guard<'_> {
    /// Runs `git WORDS...`, unless it would take a file that the repository does not track.
    pub fn run(&self, words: &[OsString], output: Output) -> Result<Exit> {
        let guard = self.with(GUARDED, "1");
        let Some(line) = CommandLine::parse(words) else {
            return Ok(guard.git.call_with(words, "").run(output)?);
        };
        match alias::resolve(line, &guard.git, self.env) {
            (line, None) => guard.run_line(line, output),
            (line, Some(script)) => {
                let shim = GitShim::for_alias(&self.git, self.env)?;
                Ok(shim.alias(&line, &script).call(&guard.git.without(GUARDED)).run(output)?)
            }
        }
    }

    /// The same guard, whose git has one more variable.
    pub(super) fn with(&self, name: &'static str, value: impl Into<OsString>) -> Self {
        Self { git: self.git.clone().with(name, value), ..*self }
    }

    /// Where `line` would work. Without a work tree there is nothing to guard, and git will complain.
    pub(super) fn locate(&self, line: &CommandLine) -> Result<Option<GitLocation>> {
        match self.git.location(&line.options) {
            Err(GitError::Failed { exit: Exit::Code(_), .. }) => Ok(None),
            location => Ok(Some(location?)),
        }
    }

    pub(super) fn run_line(&self, line: CommandLine, output: Output) -> Result<Exit> {
        let location = if line.is_harmless() { None } else { self.locate(&line)? };
        match location {
            None => Ok(line.call(&self.git).run(output)?),
            Some(location) if line.verb == "pull" => self.pull_as_git(&line, location, output),
            // Or else git might run whichever command is spelled most like the unknown one.
            Some(location) if line.is_unknown() => {
                self.write(line.with_setting("help.autoCorrect=0"), location, output)
            }
            Some(location) => self.write(line, location, output),
        }
    }

    pub(super) fn write(
        &self,
        mut line: CommandLine,
        location: GitLocation,
        output: Output,
    ) -> Result<Exit> {
        let tree = &WorkTree::at(&self.git, location)?;
        let _copies = input::store_pipes(&mut line, tree)?;
        let input = input::read_standard(&line)?;
        let fetched = commits_to_merge(&tree.git_dir)?;
        let expanded = alias::with_merge_options(&line, &tree.git)?;
        let forecast =
            forecast::of(tree, &self.git, &expanded, input.as_deref().unwrap_or_default())?;
        let mut set = stakes::of(&forecast, self.dotfiles)?;
        if line.words.contains(&"FETCH_HEAD".into()) && commits_to_merge(&tree.git_dir)? != fetched
        {
            return Err(GuardError::FetchedMeanwhile);
        }
        let taken_in = TakenIn::read(tree)?;
        set.foreign.extend(taken_in.spared_by(&line).filter(|name| tree.disk.is_plain_file(name)));
        set.unsaved.retain(|name| !set.foreign.contains(name));
        let identical = Vec::from_iter(set.identical.iter().map(|entry| entry.path.clone()));

        if line.verb == "stash" && tree.left_out.iter().any(|name| tree.disk.has_file(name)) {
            // Or else git would stash a file of the user's as a change to the one that is left out.
            line = line.with_setting("sparse.expectFilesOutsideOfPatterns=true");
            tree.git.call("update-index --skip-worktree -z --stdin").feed(&tree.unmarked)?;
        }
        let backup = Backup::make(set, tree, self.dotfiles)?;
        let git = match backup.as_ref().and_then(|backup| backup.user_config(self.env)) {
            Some(copy) => self.git.clone().with("GIT_CONFIG_GLOBAL", copy),
            None => self.git.clone(),
        };
        let exit = match &input {
            Some(bytes) => line.call(&git).given(bytes)?.run(output),
            None => line.call(&git).run(output),
        };
        backup.into_iter().flat_map(Backup::finish).for_each(|news| (self.say)(&news));
        taken_in.save(identical, tree)?;
        Ok(exit?)
    }
}
