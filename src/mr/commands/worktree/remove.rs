//! `mr worktree remove`: takes away a whole set, or nothing.

use super::member::{self, HEADING, Member};
use crate::git::cli::{GitError, Holders, Runner};
use crate::git::loss::{Allowance, Inquiry, Loss};
use crate::git::repo::GitRepo;
use crate::mr::action::detector;
use crate::mr::commands::unregister::take_out;
use crate::mr::config::{Config, edit};
use crate::mr::context::{Context, SEVERAL};
use crate::mr::error::{Error, Result};
use crate::mr::remote::prompts::Prompts;
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::os::{path, trash};
use bstr::ByteSlice;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

/// Returns whether the set is gone.
pub fn remove(context: &Context, config: &Config, set: &Path, ignored: bool) -> Result<bool> {
    let file = set.join(".mrconfig");
    let is_ours = fs::read(&file).is_ok_and(|text| text.starts_with(HEADING.as_bytes()));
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
    let (apart, detector) = ([&folders[..], &found.trash].concat(), detector(config));
    let rows = Rows::new(context, "worktree");
    rows.expect(folders.len());
    let judge = |index: usize| {
        let doomed = &folders[index];
        let allowance = Allowance { ignored, apart: &apart, detector: &detector };
        let mut member = found.members[index].clone();
        member.repo.runner.network = prompts.network(doomed, Vec::new());
        let inquiry = Inquiry { judge: context.judge(), allowance, doomed };
        match rows.during(doomed, || losses(inquiry, &member)) {
            Ok(losses) => Vec::from_iter(losses.iter().map(Loss::to_string)),
            Err(error) => vec![error.to_string()],
        }
    };
    let refusals = schedule::map(folders.iter().cloned(), context.width(SEVERAL), judge);
    let is_safe = refusals.iter().all(Vec::is_empty);
    if is_safe && !context.options.dry_run {
        found.delete(context, set)?;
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

fn losses(inquiry: Inquiry, member: &Member) -> Result<Vec<Loss>, GitError> {
    let GitRepo { folder, git_dir, .. } = &member.repo;
    let (git, mut losses) = (member.repo.git(), inquiry.of_work_tree(&member.repo)?);
    if !member.is_finished {
        // It is expected to lack files.
        losses.retain(|loss| *loss != Loss::Changed(folder.clone()));
    } else if git_dir.join("locked").exists() {
        losses.push(Loss::Other("it is locked; see `git worktree unlock`".into()));
    }
    if GitRepo::folder_of(git_dir).is_some_and(|home| home != *folder && home.exists()) {
        losses.push(Loss::Other("it is a copy of another work tree".into()));
    }
    if git.has_unheld_commit(&[b"HEAD", b"--glob=refs/worktree"], Holders::Refs, &[])? {
        losses.push(Loss::Other("it has a commit that is on no branch".into()));
    }
    Ok(losses)
}

#[derive(Default)]
struct Found {
    /// Outer ones first.
    members: Vec<Member>,
    /// What a `remove` that was killed had already judged.
    trash: Vec<PathBuf>,
}

impl Found {
    fn search(&mut self, runner: &Runner, folder: &Path) {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut inner = Vec::from_iter(
            entries.filter(|it| it.file_type().is_ok_and(|it| it.is_dir())).map(|it| it.path()),
        );
        inner.sort();
        for place in inner {
            if path::bytes(&place).ends_with(trash::SUFFIX.as_bytes()) {
                self.trash.push(place);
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
    fn delete(&self, context: &Context, set: &Path) -> Result<()> {
        let (file, failed) =
            (set.join(".mrconfig"), |error: GitError| Error::invalid(error.to_string()));
        for place in &self.trash {
            Member::at(&context.runner, place)
                .iter()
                .try_for_each(Member::dissolve)
                .map_err(failed)?;
            trash::empty(place).map_err(Error::file("remove", place))?;
        }
        self.members.iter().rev().try_for_each(Member::dissolve).map_err(failed)?;
        let mut gone = Vec::from_iter(self.members.iter().map(|it| it.repo.folder.clone()));
        // One that the user has added to stays whole.
        let is_ours = |line: &[u8]| {
            matches!(line.trim(), [] | [b'[', .., b']'] | b"select = all")
                || line.starts_with(b"tags = ")
                || line == HEADING.trim().as_bytes()
        };
        if fs::read(&file).is_ok_and(|text| text.lines().all(is_ours)) {
            edit::update(context, &file, |document| {
                let listed = document.headers().map(|name| set.join(path::from_bytes(name)));
                gone.extend(listed.filter(|place| !place.exists()));
                gone.iter()
                    .try_for_each(|place| take_out(context, document, &file, place).map(drop))
            })?;
            if fs::read(&file).is_ok_and(|text| text.trim() == HEADING.trim().as_bytes()) {
                fs::remove_file(&file).map_err(Error::file("remove", &file))?;
            }
        }
        gone.iter().map(PathBuf::as_path).chain([set]).for_each(|place| member::prune(place, set));
        Ok(())
    }
}
