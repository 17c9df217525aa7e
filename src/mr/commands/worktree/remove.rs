//! `mr worktree remove`: takes away a whole set, or nothing.

use super::member::{self, Member};
use crate::git::cli::Runner;
use crate::git::inventory::Scope;
use crate::mr::action::detector;
use crate::mr::commands::unregister::take_out;
use crate::mr::config::{Config, edit};
use crate::mr::context::Context;
use crate::mr::driver::{Driver, Pace};
use crate::mr::error::{Error, Result};
use crate::mr::report::{RepoResult, changes};
use crate::os::path;
use crate::safety::{Allowed, Deletable, Trash, Verdict};
use crate::state_files::worktree_set;
use bstr::ByteSlice;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

pub fn remove(context: &Context, config: &Config, set: &Path, ignored: bool) -> Result<ExitCode> {
    let file = set.join(".mrconfig");
    let is_ours = fs::read(&file).is_ok_and(|text| worktree_set::is_set_config(&text));
    let mut found = Found::default();
    if is_ours || !file.exists() {
        found.search(&context.runner, set);
    }
    if !is_ours && found.members.iter().all(|it| it.is_finished) && found.trash.is_empty() {
        let message = format!("{} is not a set that `mr worktree add` made", set.display());
        let hint = match set.exists() {
            true => "`mr worktree list` shows where each work tree is",
            false => "if you have deleted it, `git worktree prune` in each repository forgets it",
        };
        return Err(Error::Invalid(message, Some(hint.into())));
    }

    let driver = Driver::new(context, config, "worktree", Pace::SEVERAL)?;
    let members = Vec::from_iter(found.members.iter().map(|it| (it.repo.folder.clone(), it)));
    let trash = found.trash.iter().map(|it| it.path().into());
    let apart = Vec::from_iter(members.iter().map(|(folder, _)| folder.clone()).chain(trash));
    let scope = Scope { apart: &apart, detector: &detector(config) };
    let allowed = Allowed { ignored_files: ignored, missing_files: false };
    let verdicts = driver.map(&members, |(folder, member)| {
        let mut member = Member::clone(member);
        member.repo.runner = driver.runner(folder, Vec::new());
        let around = driver.planner.surroundings(config, folder, &[]);
        match member.judge(context.inspector(), scope, &around, allowed) {
            Verdict::Unknown(reason) => Err(reason),
            verdict => Ok(verdict),
        }
    })?;
    let verdicts = Vec::from_iter(
        verdicts.into_iter().map(|it| it.unwrap_or_else(Verdict::Unknown).into_result()),
    );
    let refusals =
        Vec::from_iter(verdicts.iter().map(|it| it.as_ref().err().cloned().unwrap_or_default()));
    let tokens = verdicts.into_iter().collect::<Result<Vec<_>, _>>();
    let is_safe = tokens.is_ok();
    if let Ok(tokens) = tokens
        && !context.options.dry_run
    {
        found.delete(context, set, tokens)?;
    }
    let reporter = changes::reporter(context);
    for ((folder, _), reasons) in members.iter().zip(&refusals) {
        let result = match reasons[..] {
            _ if is_safe => RepoResult::Removed,
            [] => RepoResult::Unchanged,
            _ => RepoResult::Refused,
        };
        reporter.add(changes::row(context, "worktree", folder, result, &[], reasons))?;
    }
    if is_safe && !context.options.dry_run && set.exists() {
        context.console.warn(format_args!(
            "{} stays, because it holds things that mr did not make",
            set.display()
        ));
    }
    reporter.finish()
}

#[derive(Default)]
struct Found {
    /// The work trees of the set, with outer ones first.
    members: Vec<Member>,
    /// What a `remove` that was killed had already judged.
    trash: Vec<Trash>,
}

impl Found {
    fn search(&mut self, runner: &Runner, folder: &Path) {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut inner = Vec::from_iter(
            entries.filter(|it| it.file_type().is_ok_and(|it| it.is_dir())).map(|it| it.path()),
        );
        inner.sort();
        for place in inner {
            if let Some(trash) = Trash::at(&place) {
                self.trash.push(trash);
                continue;
            }
            // Another set, or a repository of the user's own, is left alone with all that is in it.
            let member = Member::at(runner, &place);
            let is_foreign =
                || path::is_taken(&place.join(".git")) || place.join(".mrconfig").exists();
            if member.is_some() || !is_foreign() {
                self.members.extend(member);
                self.search(runner, &place);
            }
        }
    }

    /// The config goes last, since it is what shows the folder to be a set.
    fn delete(&self, context: &Context, set: &Path, tokens: Vec<Deletable>) -> Result<()> {
        let file = set.join(".mrconfig");
        for trash in &self.trash {
            let member = Member::at(&context.runner, trash.path());
            member.iter().try_for_each(|it| it.dissolve(trash))?;
            trash.empty().map_err(Error::file("remove", trash.path()))?;
        }
        for (member, token) in self.members.iter().zip(tokens).rev() {
            let trash = token.into_trash().map_err(Error::file("remove", &member.repo.folder))?;
            member.dissolve(&trash)?;
        }
        let mut gone = Vec::from_iter(self.members.iter().map(|it| it.repo.folder.clone()));
        // A config that the user has added to stays whole.
        let is_ours = |line: &[u8]| {
            matches!(line.trim(), [] | [b'[', .., b']'] | b"select = all")
                || line.starts_with(b"tags = ")
                || worktree_set::is_heading(line)
        };
        if fs::read(&file).is_ok_and(|text| text.lines().all(is_ours)) {
            edit::update(context, &file, |document| {
                let listed = document.headers().map(|name| set.join(path::from_bytes(name)));
                gone.extend(listed.filter(|place| !place.exists()));
                gone.iter()
                    .try_for_each(|place| take_out(context, document, &file, place).map(drop))
            })?;
            if fs::read(&file).is_ok_and(|text| text.trim().lines().all(worktree_set::is_heading)) {
                fs::remove_file(&file).map_err(Error::file("remove", &file))?;
            }
        }
        gone.iter().map(PathBuf::as_path).chain([set]).for_each(|place| member::prune(place, set));
        Ok(())
    }
}
