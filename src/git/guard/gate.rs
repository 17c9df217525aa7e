//! The one gate for a git command in a work tree that is full of other people's files.

use super::backup::{Backup, BackupReport};
use super::command_line::CommandLine;
use super::effect::Effect;
use super::error::{GuardError, Result, listing};
use super::forecast::Forecast;
use super::relay::GitShim;
use super::taken_in::TakenIn;
use super::work_tree::{WorkTree, refresh_index};
use super::{alias, input, script, stakes, sweep};
use crate::git::cli::Git;
use crate::git::dotfiles::Dotfiles;
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::process::{Exit, Output};
use crate::os::supervisor::Supervisor;
use bstr::ByteSlice;
use std::ffi::OsString;

/// Whether `git WORDS...` leaves the work tree alone. It starts no process to find out.
pub fn is_harmless(words: &[OsString]) -> bool {
    CommandLine::parse(words).is_none_or(|line| Effect::of(&line) == Effect::Harmless)
}

pub struct Guard<'a> {
    pub git: Git,
    pub env: &'a Environment,
    pub dotfiles: &'a Dotfiles,
    /// Tells the user of a backup.
    pub say: &'a dyn Fn(&str),
}

impl Guard<'_> {
    pub(super) fn supervisor(&self) -> &Supervisor {
        &self.git.runner.supervisor
    }

    /// Runs `git WORDS...`, unless it would take a file that the repository does not track.
    pub fn run(&self, words: &[OsString], mut output: Output) -> Result<Exit> {
        let Some(line) = CommandLine::parse(words) else {
            return Ok(self.git.call_with(words, "").run(output)?);
        };
        let (line, script) = alias::resolve(line, &self.git, self.env);
        if let Some(script) = script {
            return self.run_shell_alias(&line, &script, output);
        }
        let effect = Effect::of(&line);
        let tree = (effect != Effect::Harmless).then(|| WorkTree::find(&self.git, &line));
        let Some(tree) = tree.transpose()?.flatten() else {
            return Ok(line.call(&self.git).run(output)?);
        };
        match effect {
            Effect::Cleans => {
                sweep::check(&line, &tree, self.dotfiles)?;
                Ok(line.call(&self.git).run(output)?)
            }
            Effect::Pulls => {
                let relay = GitShim::for_pull(&tree.git_dir, self.env, self.supervisor())?;
                match self.fetch_for(&line, &relay, output.reborrow())? {
                    failure if !failure.succeeded() => Ok(failure),
                    _ => self.finish_pull(&line, &relay, output),
                }
            }
            // Or else git might run whichever command is spelled most like it.
            Effect::Unknown => {
                self.write(&line.with_setting("help.autoCorrect=0"), effect, &tree, output)
            }
            _ => {
                let (line, _files) = input::store_named(&line, self.supervisor())?;
                self.write(&line, effect, &tree, output)
            }
        }
    }

    fn run_shell_alias(&self, line: &CommandLine, script: &[u8], output: Output) -> Result<Exit> {
        let git_dir = self.env.get("GIT_DIR").map_or(&*self.git.folder, AsRef::as_ref);
        let relay = GitShim::for_alias(git_dir, self.env, self.supervisor())?;
        Ok(relay.alias(line, script).call(&self.git).run(output)?)
    }

    /// The first half of a pull.
    pub(super) fn fetch_for(
        &self,
        pull: &CommandLine,
        relay: &GitShim,
        mut output: Output,
    ) -> Result<Exit> {
        let head =
            || pull.with_verb("rev-parse", ["-q", "--verify", "HEAD"]).call(&self.git).answer();
        // Where there is no repository, the pull itself says so.
        let before = head().unwrap_or_default();
        let exit = relay.pull(pull).call(&self.git).run(output.reborrow())?;
        if !relay.has_fetched() {
            return Ok(exit);
        }
        match before.zip(head()?).filter(|(before, after)| before != after) {
            // `pull origin main:main` has moved the branch, and the work tree has to follow.
            Some((before, after)) => {
                let words = ["-m".into(), "-u".into(), before.to_string(), after.to_string()];
                _ = pull.with_verb("update-index", ["-q", "--refresh"]).call(&self.git).read();
                self.find_and_write(&pull.with_verb("read-tree", words), output)
            }
            None => Ok(Exit::SUCCESS),
        }
    }

    /// The second half. It fetches nothing, so what is merged is what has been checked.
    pub(super) fn finish_pull(
        &self,
        pull: &CommandLine,
        relay: &GitShim,
        output: Output,
    ) -> Result<Exit> {
        self.find_and_write(&relay.pull(pull), output)
    }

    fn find_and_write(&self, line: &CommandLine, output: Output) -> Result<Exit> {
        match WorkTree::find(&self.git, line)? {
            Some(tree) => self.write(line, Effect::Writes, &tree, output),
            None => Ok(line.call(&self.git).run(output)?),
        }
    }

    fn write(
        &self,
        line: &CommandLine,
        effect: Effect,
        tree: &WorkTree,
        output: Output,
    ) -> Result<Exit> {
        let dotfiles = self.dotfiles;
        let swept = match effect {
            Effect::StashesUntracked => sweep::check(line, tree, dotfiles)?,
            _ => Vec::new(),
        };
        if line.verb == "mv" {
            sweep::check_move(line, tree)?;
        }
        let is_known = effect != Effect::Unknown;
        let input = (is_known && script::reads_input(line))
            .then(input::store_standard)
            .transpose()?
            .flatten();
        let forecast = match is_known {
            true => Forecast::of(tree, line, input.as_ref(), &swept, self.supervisor())?,
            false => Forecast::blind(tree, line)?,
        };
        if effect != Effect::Overwrites && !forecast.in_the_way.is_empty() {
            let is_in_the_way = |name: &[u8]| forecast.in_the_way.contains(name.as_bstr());
            let are_shared = dotfiles
                .tracked_by_others(tree, is_in_the_way)
                .flatten()
                .flatten()
                .next()
                .is_some();
            let files = forecast.in_the_way.into_iter().collect();
            return Err(GuardError::InTheWay { verb: line.verb().into(), files, are_shared });
        }
        dotfiles.check_can_go(tree, &forecast.in_the_way)?;
        stakes::spare_own_files(line, effect, tree, dotfiles, &forecast)?;

        let taken_in = TakenIn::read(tree);
        let stakes = stakes::of(line, effect, tree, dotfiles, &forecast, &taken_in)?;
        let settings = stakes.identical.iter().find(|it| self.is_user_config(tree, it)).cloned();
        let spares = taken_in.spared_by(line).next().is_some();
        let backup = Backup::make(stakes, tree, dotfiles, self.supervisor())?;
        if spares {
            refresh_index(&tree.git);
        }
        // git still needs the user's settings while their file makes way.
        let git = match backup.as_ref().zip(settings) {
            Some((it, name)) => self.git.clone().with("GIT_CONFIG_GLOBAL", it.store.path(&name)),
            None => self.git.clone(),
        };
        let exit = line.call(&git).input(input.as_ref()).and_then(|call| call.run(output));
        self.tell(&backup.map(Backup::finish).unwrap_or_default());
        if spares || !forecast.identical.is_empty() {
            refresh_index(&tree.git);
        }
        let saved = taken_in.save(forecast.identical, tree, self.supervisor());
        saved.map_err(GuardError::file("write in", &tree.git_dir))?;
        Ok(exit?)
    }

    fn is_user_config(&self, tree: &WorkTree, name: &[u8]) -> bool {
        let usual = [self.env.home.join(".gitconfig"), self.env.config_home().join("git/config")];
        self.env.raw("GIT_CONFIG_GLOBAL").is_none()
            && usual.iter().any(|file| path::real(file) == tree.disk.path(name))
    }

    fn tell(&self, BackupReport { folder, replaced, removed, restored }: &BackupReport) {
        if !replaced.is_empty() {
            let (folder, files) = (folder.display(), listing(replaced));
            (self.say)(&format!(
                "git has replaced these, and the old ones are in {folder}:{files}"
            ));
        }
        if !removed.is_empty() {
            let (folder, files) = (folder.display(), listing(removed));
            (self.say)(&format!("git has removed these, and copies are in {folder}:{files}"));
        }
        if !restored.is_empty() {
            let files = listing(restored);
            (self.say)(&format!("keeping these, which another repository tracks too:{files}"));
        }
    }
}
