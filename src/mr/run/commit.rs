//! Keeps track of how far a commit got, so that doing it again redoes only what failed and never takes
//! in what was edited since.

use crate::git::command::Git;
use crate::git::read::git_folder_of;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Lookup, Problem, Redo, Step, signs};
use crate::mr::config::Halves;
use crate::mr::offline_log;
use crate::mr::state::State;
use crate::os::path;
use crate::os::process::{Exit, Output};
use crate::text::digest;
use bstr::ByteSlice;
use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

pub struct Commit<'c, 'a> {
    lookup: &'c Lookup<'a>,
    step: &'c Step<'a>,
    halves: Option<Halves>,
    /// A file among the system's own that is there from the record until the rest has succeeded.
    mark: PathBuf,
}

impl<'c, 'a> Commit<'c, 'a> {
    pub fn new(lookup: &'c Lookup<'a>, step: &'c Step<'a>) -> Self {
        let top = &lookup.target.real;
        let signs = signs(lookup.target.config).into_iter().map(|sign| top.join(sign));
        let own = git_folder_of(top).into_iter().chain(signs).find(|it| it.is_dir());
        let own = own.or_else(|| top.join("HEAD").is_file().then(|| top.clone()));
        let for_this_run = || {
            let scratch = lookup.context.scratch().unwrap_or("/dev/null".as_ref());
            scratch.join(digest(path::bytes(top)))
        };
        let mark = own.map_or_else(for_this_run, |own| own.join("mr-unpushed"));
        Self { lookup, step, halves: step.code.halves(), mark }
    }

    /// Does what `redo` allows, and leaves in it what another try may do.
    pub fn attempt(
        &self,
        redo: &mut Redo,
        mut execute: impl FnMut(&Step<'a>) -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        let context = self.lookup.context;
        let is_replayed = context.env.get(offline_log::REPLAYING).is_some();
        let may_be_redone = context.options.retry.is_some() || offline_log::file(context).exists();
        if let Redo::Unknown(failed) = *redo {
            *redo = self.judge(failed)?;
        }
        let changes = may_be_redone.then(|| self.digest_of_changes()).flatten();
        match redo {
            Redo::Nothing => return Ok(Exit::SUCCESS),
            Redo::Rest(_) => return self.finish(execute),
            Redo::IfUnchanged(then)
                if changes.as_ref() != Some(then) && self.has_changes() != Some(false) =>
            {
                return Err(edited_since());
            }
            _ => {}
        }

        let head = may_be_redone.then(|| self.ask_git("rev-parse -q --verify HEAD"));
        let token = std::process::id().to_string();
        let noting = self.rest().and_then(|_| self.step.code.noting(&self.mark, &token));
        let exit =
            execute(&Step { code: noting.unwrap_or(self.step.code.clone()), ..self.step.clone() })?;
        let has_recorded = fs::read(&self.mark).is_ok_and(|text| text.trim() == token.as_bytes())
            || head.is_some_and(|head| head != self.ask_git("rev-parse -q --verify HEAD"));

        *redo = changes.map_or(Redo::Whole, Redo::IfUnchanged);
        if exit.succeeded() || has_recorded && self.rest().is_some() {
            // After a success, only a hook can still fail.
            *redo = self.redo_rest();
            return Ok(self.settle(exit));
        }
        let was_refused = matches!(exit, Exit::Code(_)) && self.halves.is_some() && !has_recorded;
        if !was_refused
            || !(may_be_redone || self.mark.exists())
            || self.has_changes() != Some(false)
        {
            return Ok(exit);
        }
        // There was nothing to commit, which must not leave an earlier push undone.
        if self.rest().is_some() && self.is_push_due(is_replayed) {
            *redo = self.redo_rest();
            return self.finish(execute);
        }
        *redo = Redo::Nothing;
        Ok(if is_replayed { Exit::SUCCESS } else { exit })
    }

    /// What may be done later, when a hook has failed before the commit.
    pub fn untried(&self) -> Redo {
        self.digest_of_changes().map_or(Redo::Whole, Redo::IfUnchanged)
    }

    fn rest(&self) -> Option<Step<'a>> {
        Some(Step { code: self.halves.as_ref()?.rest.clone()?, ..self.step.clone() })
    }

    fn finish(
        &self,
        execute: impl FnOnce(&Step<'a>) -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        Ok(self.settle(self.rest().as_ref().map_or(Ok(Exit::SUCCESS), execute)?))
    }

    fn settle(&self, exit: Exit) -> Exit {
        if exit.succeeded() && self.rest().is_some() {
            let _ = fs::remove_file(&self.mark);
        }
        exit
    }

    fn redo_rest(&self) -> Redo {
        let words: &[_] = match self.rest().as_ref().map(|rest| rest.code.text()) {
            Some(text) if text.contains_str("push --all") => &["push", "--all"],
            Some(text) if text.contains_str("push") || text.contains_str("sync") => &["push"],
            _ => &["list"],
        };
        Redo::Rest(words.iter().map(Into::into).collect())
    }

    /// Whether an earlier `commit` recorded what is checked out, and did not get to push it.
    fn is_push_due(&self, is_replayed: bool) -> bool {
        let time = |file: PathBuf| file.metadata().and_then(|it| it.modified()).ok();
        let is_marked = time(self.mark.clone())
            .is_some_and(|marked| Some(marked) >= time(self.mark.with_file_name("logs/HEAD")));
        (is_marked || is_replayed) && self.is_head_unpushed() != Some(false)
    }

    /// Works out how far a commit got that had `failed` by this time.
    fn judge(&self, failed: SystemTime) -> Result<Redo, Problem> {
        let has_rest = self.rest().is_some();
        let Some(is_unpushed) = self.is_head_unpushed() else {
            // Where recording needs no network, it is the push that failed.
            let record = self.lookup.command("record")?.map(|it| it.text());
            let is_local =
                |it: &Halves| record.is_some_and(|text| text.trim() == it.recording.text().trim());
            let has_recorded = has_rest && self.halves.as_ref().is_some_and(is_local);
            return Ok(if has_recorded { self.redo_rest() } else { Redo::Whole });
        };
        let top = self.ask_git("rev-parse --show-toplevel").unwrap_or_default();
        let is_newer = |name: &[u8]| {
            let file =
                path::from_bytes(top.trim_end()).join(path::from_bytes(name)).symlink_metadata();
            !name.is_empty()
                && file.and_then(|it| it.modified()).ok().is_none_or(|time| time >= failed)
        };
        let changed = self.ask_git("diff -z --name-only HEAD --").unwrap_or_default();
        match changed.split_str("\0").any(is_newer) {
            _ if is_unpushed && has_rest => Ok(self.redo_rest()),
            true if self.halves.is_some() => Ok(Redo::Nothing),
            true => Err(edited_since()),
            false => Ok(Redo::Whole),
        }
    }

    /// Of files that are tracked. Nothing if the system cannot tell.
    fn has_changes(&self) -> Option<bool> {
        State::read(self.lookup).ok()?.changed().map(|count| count > 0)
    }

    /// Nothing if the system cannot show them without the network.
    fn digest_of_changes(&self) -> Option<String> {
        let diff = self.ask_git("diff --binary --no-ext-diff --no-color HEAD --").or_else(|| {
            let setting = self.lookup.exact(&format!("{}_diff", self.lookup.system().ok()??))?;
            let code = setting.history().find(|it| it.is_shipped())?.code()?;
            let script = Script::new(self.lookup.site(), &code, &[], Errors::Stop).ok()?;
            let (mut command, mut diff) = (script.command(), Vec::new());
            command.current_dir(&self.step.folder).stderr(std::process::Stdio::null());
            let exit = self.lookup.site().consult(command, Output::Stdout(&mut diff)).ok()?;
            // Headers may have the time of day in them.
            let lines = diff.lines().filter(|line| {
                !line.starts_with(b"+++")
                    && !line.starts_with(b"---")
                    && !line.starts_with(b"diff ")
            });
            (exit.succeeded() || !diff.is_empty()).then(|| bstr::join("\n", lines))
        });
        diff.map(|diff| digest(&diff))
    }

    /// Nothing for a system other than git.
    fn is_head_unpushed(&self) -> Option<bool> {
        self.ask_git("rev-list -1 HEAD --not --remotes --").map(|found| !found.is_empty())
    }

    fn ask_git(&self, words: &'static str) -> Option<Vec<u8>> {
        let top = &self.lookup.target.real;
        let own = git_folder_of(top).or_else(|| top.join("HEAD").is_file().then(|| top.clone()))?;
        Git::in_folder(top).with("GIT_DIR", own).call(words).read().ok()
    }
}

fn edited_since() -> Problem {
    Problem::Unsafe(
        "it has been edited since this commit was asked for; commit what you want yourself".into(),
    )
}
