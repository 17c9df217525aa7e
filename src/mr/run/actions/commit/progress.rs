//! Keeps track of how far a commit got, so that doing it again redoes only what failed and never takes
//! in what was edited since.

use super::evidence::Evidence;
use super::readiness;
use crate::git::cli::Holders;
use crate::git::repo::GitRepo;
use crate::mr::action::{Lookup, Problem, Redo, Step, detector, own_folder};
use crate::mr::config::Halves;
use crate::mr::offline_log;
use crate::os::path;
use crate::os::process::Exit;
use crate::state_files;
use crate::text::digest;
use crate::vcs::traits;
use bstr::ByteSlice;
use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

pub struct Commit<'c, 'a> {
    lookup: &'c Lookup<'a>,
    step: &'c Step<'a>,
    seen: Evidence<'c, 'a>,
    halves: Option<Halves>,
    /// A file among the system's own that is there from the record until the rest has succeeded.
    mark: PathBuf,
}

impl<'c, 'a> Commit<'c, 'a> {
    pub fn new(lookup: &'c Lookup<'a>, step: &'c Step<'a>) -> Self {
        let top = &lookup.target.real;
        let own = own_folder(top, &detector(lookup.target.config));
        let for_this_run = || {
            let scratch = lookup.context.scratch().unwrap_or("/dev/null".as_ref());
            scratch.join(digest(path::bytes(top)))
        };
        let mark = own.map_or_else(for_this_run, |own| own.join(state_files::UNPUSHED));
        Self { lookup, step, seen: Evidence(lookup), halves: step.code.halves(), mark }
    }

    /// Does what `redo` allows, and leaves in it what another try may do.
    pub fn attempt(
        &self,
        redo: &mut Redo,
        mut execute: impl FnMut(&Step<'a>) -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        let context = self.lookup.context;
        let is_replayed = context.env.get(offline_log::REPLAYING).is_some();
        let may_be_redone = self.may_be_redone();
        let changes = may_be_redone.then(|| self.seen.digest_of_changes()).flatten();
        match redo {
            Redo::Nothing => return Ok(Exit::SUCCESS),
            Redo::Rest { commits: Some(then), .. } if !self.has_the_same(then) => {
                return self.push_only(then).and_then(|step| {
                    Ok(self.clear_mark_after(step.as_ref().map_or(Ok(Exit::SUCCESS), execute)?))
                });
            }
            Redo::Rest { .. } => return self.finish(execute),
            Redo::IfUnchanged(then)
                if changes.as_ref() != Some(then) && self.seen.has_changes() != Some(false) =>
            {
                return Err(edited_since());
            }
            _ => {}
        }

        let is_shipped = self.step.setting.history().any(|it| it.is_shipped());
        if is_shipped && let Some(repo) = GitRepo::find(&context.runner, &self.lookup.target.real) {
            readiness::check(&repo)?;
        }
        let head = may_be_redone.then(|| self.seen.ask_git("rev-parse -q --verify HEAD"));
        let token = std::process::id().to_string();
        let noting = self.rest().and_then(|_| self.step.code.noting(&self.mark, &token));
        let exit =
            execute(&Step { code: noting.unwrap_or(self.step.code.clone()), ..self.step.clone() })?;
        let has_recorded = fs::read(&self.mark).is_ok_and(|text| text.trim() == token.as_bytes())
            || head.is_some_and(|head| head != self.seen.ask_git("rev-parse -q --verify HEAD"));

        *redo = changes.map_or(Redo::Whole, Redo::IfUnchanged);
        if exit.succeeded() || has_recorded && self.rest().is_some() {
            // After a success, only a hook can still fail.
            *redo = self.redo_rest();
            return Ok(self.clear_mark_after(exit));
        }
        let was_refused = matches!(exit, Exit::Code(_)) && self.halves.is_some() && !has_recorded;
        if !was_refused
            || !(may_be_redone || self.mark.exists())
            || self.seen.has_changes() != Some(false)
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

    /// For before the hooks run again, which may make changes of their own: what `redo` comes to now.
    pub fn review(&self, redo: &Redo) -> Result<Redo, Problem> {
        match redo {
            Redo::Unknown(failed) => self.judge(*failed),
            Redo::IfUnchanged(then) if self.seen.covers_untracked() => {
                match self.seen.digest_of_changes().as_ref() == Some(then) {
                    true => Ok(Redo::Whole),
                    false if self.seen.has_changes() == Some(false) => Ok(redo.clone()),
                    false => Err(edited_since()),
                }
            }
            _ => Ok(redo.clone()),
        }
    }

    /// What may be done later, when a hook has failed before the commit.
    pub fn untried(&self) -> Redo {
        self.seen.digest_of_changes().map_or(Redo::Whole, Redo::IfUnchanged)
    }

    fn may_be_redone(&self) -> bool {
        self.lookup.context.options.retry.is_some()
            || offline_log::file(self.lookup.context).exists()
    }

    /// Whether a push would send the commits that it would have `then`.
    pub fn has_the_same(&self, then: &str) -> bool {
        self.seen.commits().is_none_or(|now| now.split(' ').next() == then.split(' ').next())
    }

    /// Commits have been made since `then`, which nobody has asked to publish. This is the step that
    /// pushes the recorded one alone, unless there is nothing left to push.
    fn push_only(&self, then: &str) -> Result<Option<Step<'a>>, Problem> {
        let refusal = || {
            Problem::Unsafe(
                "its commits have changed since this one was recorded; push what you want yourself"
                    .into(),
            )
        };
        let (Some(git), [_, commit, branch]) =
            (self.seen.git(), &Vec::from_iter(then.split(' '))[..])
        else {
            return self
                .seen
                .ask_system("unsent")
                .filter(Vec::is_empty)
                .map(|_| None)
                .ok_or_else(refusal);
        };
        let is_unpushed =
            |tip: &str| git.has_unheld_commit(&[tip.as_bytes()], Holders::Remotes, &[]);
        if git.commit_id(commit)?.is_none() {
            return Err(refusal());
        }
        if !is_unpushed(commit)? {
            return Ok(None);
        }
        if git.commit_id(branch)?.is_none() {
            return Err(refusal());
        }
        if !is_unpushed(branch)? {
            return Ok(None);
        }
        // A pull may have merged or rebased it, which adds no work.
        let news = git.call("rev-list -1 --no-merges --cherry-pick --right-only --not --remotes --not --end-of-options");
        let has_no_news = news.arg(format!("{commit}...{branch}")).read()?.is_empty();
        let commit = if has_no_news { branch } else { commit };
        // After an amendment, the old commit is no longer wanted.
        if !git.is_ancestor(commit.as_bytes(), branch.as_bytes())? {
            return Err(refusal());
        }
        let remote = git.call("for-each-ref --format=%(push:remotename) --").arg(branch).line()?;
        let remote = if remote.is_empty() { "origin".into() } else { remote };
        let push =
            self.lookup.exact(&format!("{}_push", self.lookup.system()?.unwrap_or_default()));
        let push = push
            .filter(|it| it.is_shipped() && self.step.setting.is_shipped())
            .and_then(|it| it.code()?.taking_parameters());
        let parameters = vec![
            "--".into(),
            path::from_bytes(&remote).into(),
            format!("{commit}:{branch}").into(),
        ];
        Ok(Some(Step { code: push.ok_or_else(refusal)?, parameters, ..self.step.clone() }))
    }

    fn rest(&self) -> Option<Step<'a>> {
        Some(Step { code: self.halves.as_ref()?.rest.clone()?, ..self.step.clone() })
    }

    fn finish(
        &self,
        execute: impl FnOnce(&Step<'a>) -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        Ok(self.clear_mark_after(self.rest().as_ref().map_or(Ok(Exit::SUCCESS), execute)?))
    }

    fn clear_mark_after(&self, exit: Exit) -> Exit {
        if exit.succeeded() && self.rest().is_some() {
            let _ = fs::remove_file(&self.mark);
        }
        exit
    }

    fn redo_rest(&self) -> Redo {
        let rest = self.rest();
        // Of the user's own command, only its text can tell what the nearest action of the original's is.
        let words: &[_] = match rest.as_ref().map(|rest| rest.code.text()) {
            _ if self.step.is_built_in() => {
                traits::push_after_commit(self.step.setting.name()).unwrap_or(&["list"])
            }
            Some(text) if text.contains_str("push --all") => &["push", "--all"],
            Some(text) if text.contains_str("push") || text.contains_str("sync") => &["push"],
            _ => &["list"],
        };
        let commits =
            (self.may_be_redone() && words != ["list"]).then(|| self.seen.commits()).flatten();
        Redo::Rest { words: words.iter().map(Into::into).collect(), commits }
    }

    /// Whether an earlier `commit` recorded what is checked out, and did not get to push it.
    fn is_push_due(&self, is_replayed: bool) -> bool {
        let time = |file: PathBuf| file.metadata().and_then(|it| it.modified()).ok();
        let is_marked = time(self.mark.clone())
            .is_some_and(|marked| Some(marked) >= time(self.mark.with_file_name("logs/HEAD")));
        (is_marked || is_replayed) && self.seen.is_head_unpushed() != Some(false)
    }

    /// Works out how far a commit got that had `failed` by this time.
    fn judge(&self, failed: SystemTime) -> Result<Redo, Problem> {
        let has_rest = self.rest().is_some();
        let Some(is_unpushed) = self.seen.is_head_unpushed() else {
            // Where recording needs no network, it is the push that failed.
            let record = self.lookup.command("record")?.map(|it| it.text());
            let is_local =
                |it: &Halves| record.is_some_and(|text| text.trim() == it.recording.text().trim());
            let has_recorded = has_rest && self.halves.as_ref().is_some_and(is_local);
            return Ok(if has_recorded { self.redo_rest() } else { Redo::Whole });
        };
        let top = self.seen.ask_git("rev-parse --show-toplevel").unwrap_or_default();
        let is_newer = |name: &[u8]| {
            let file =
                path::from_bytes(top.trim_end()).join(path::from_bytes(name)).symlink_metadata();
            !name.is_empty()
                && file.and_then(|it| it.modified()).ok().is_none_or(|time| time >= failed)
        };
        let changed = self.seen.ask_git("diff -z --name-only HEAD --").unwrap_or_default();
        match changed.split_str("\0").any(is_newer) {
            _ if is_unpushed && has_rest => Ok(self.redo_rest()),
            true if self.halves.is_some() => Ok(Redo::Nothing),
            true => Err(edited_since()),
            false => Ok(Redo::Whole),
        }
    }
}

fn edited_since() -> Problem {
    Problem::Unsafe(
        "it has been edited since this commit was asked for; commit what you want yourself".into(),
    )
}
