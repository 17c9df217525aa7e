//! `mr worktree remove`: takes away a whole set, or nothing.

use super::member::{self, Member};
use crate::git::cli::{GitError, Runner};
use crate::git::inventory::Scope;
use crate::mr::action::{Planner, detector};
use crate::mr::commands::unregister::take_out;
use crate::mr::config::{Config, edit};
use crate::mr::context::{Context, SEVERAL};
use crate::mr::error::{Error, Result};
use crate::mr::remote::prompts::Prompts;
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::os::path;
use crate::safety::{Allowed, Deletable, Trash};
use crate::state_files::worktree_set;
use bstr::ByteSlice;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

/// Returns whether the set is gone.
pub fn remove(context: &Context, config: &Config, set: &Path, ignored: bool) -> Result<bool> {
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

    let prompts =
        Prompts::serve(context, true).map_err(Error::file("prepare to ask", "the remotes"))?;
    let folders = Vec::from_iter(found.members.iter().map(|it| it.repo.folder.clone()));
    let trash = found.trash.iter().map(|it| it.path().into());
    let apart = Vec::from_iter(folders.iter().cloned().chain(trash));
    let (planner, detector) = (Planner::new(context), detector(config));
    let rows = Rows::new(context, "worktree");
    rows.expect(folders.len());
    let judge = |index: usize| {
        let doomed = &folders[index];
        let mut member = found.members[index].clone();
        member.repo.runner.network = prompts.network(doomed, Vec::new());
        let (scope, around) = (
            Scope { apart: &apart, detector: &detector },
            planner.surroundings(config, doomed, &[]),
        );
        let allowed = Allowed { ignored_files: ignored, missing_files: false };
        rows.during(doomed, || member.judge(context.inspector(), scope, &around, allowed))
            .into_result()
    };
    let verdicts = schedule::map(folders.iter().cloned(), context.width(SEVERAL), judge);
    let refusals =
        Vec::from_iter(verdicts.iter().map(|it| it.as_ref().err().cloned().unwrap_or_default()));
    let tokens = verdicts.into_iter().collect::<Result<Vec<_>, _>>();
    let is_safe = tokens.is_ok();
    if let Ok(tokens) = tokens
        && !context.options.dry_run
    {
        found.delete(context, set, tokens)?;
    }
    for (folder, reasons) in folders.iter().zip(&refusals) {
        let result = if is_safe {
            "removed"
        } else if reasons.is_empty() {
            "unchanged"
        } else {
            "refused"
        };
        rows.print(folder, result, Value::Null, reasons)?;
    }
    if is_safe && !context.options.dry_run && set.exists() {
        context.console.warn(format_args!(
            "{} stays, because it holds things that mr did not make",
            set.display()
        ));
    }
    Ok(is_safe)
}

#[derive(Default)]
struct Found {
    /// Outer ones first.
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
        let (file, failed) =
            (set.join(".mrconfig"), |error: GitError| Error::invalid(error.to_string()));
        for trash in &self.trash {
            let member = Member::at(&context.runner, trash.path());
            member.iter().try_for_each(|it| it.dissolve(trash)).map_err(failed)?;
            trash.empty().map_err(Error::file("remove", trash.path()))?;
        }
        for (member, token) in self.members.iter().zip(tokens).rev() {
            let trash = token.into_trash().map_err(Error::file("remove", &member.repo.folder))?;
            member.dissolve(&trash).map_err(failed)?;
        }
        let mut gone = Vec::from_iter(self.members.iter().map(|it| it.repo.folder.clone()));
        // One that the user has added to stays whole.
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
