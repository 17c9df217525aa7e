//! Whether a repository's folder is a checkout. It is not if it only leads to other checkouts, nor while a
//! note says that its checkout failed before there was a whole clone.

use super::RepoContext;
use crate::git::read::{hidden_entries, tracked_paths};
use crate::git::repo::GitRepo;
use crate::os::path;
use crate::state_files::checkout_note::{self, Stage};
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::fs;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Whole,
    Missing,
    /// What an attempt to check it out has left.
    Unfinished,
}

impl RepoContext<'_> {
    pub fn presence(&self) -> Presence {
        let folder = &self.target.real;

        if !folder.is_dir() {
            Presence::Missing
        } else if self.noted_stage().is_some() && !self.has_failed_after_clone() {
            Presence::Unfinished
        } else if self.is_hollow() {
            Presence::Missing
        } else {
            Presence::Whole
        }
    }

    /// Whether the folder is a whole clone, whose `checkout` failed or was cut short in a later line.
    pub fn has_failed_after_clone(&self) -> bool {
        self.noted_stage().is_some_and(|stage| stage == Stage::Cloned || self.is_whole_clone())
    }

    pub fn warn_of_failed_checkout(&self) {
        if self.has_failed_after_clone() {
            let advice = "its checkout failed after the clone; `mr update` tries it once more";
            self.context
                .console
                .warn(format_args!("{}: {advice}", self.target.repo.path.display()));
        }
    }

    /// Whether git has finished writing the work tree. It writes the index last, so this is so if the
    /// index has entries and their files are all there.
    pub fn is_whole_clone(&self) -> bool {
        let check = || {
            let repo = GitRepo::find(&self.context.runner, &self.target.real)?;
            let (top, tracked) = (repo.work_tree?, tracked_paths(&repo.git_dir).ok()?);
            let hidden = HashSet::<_>::from_iter(
                hidden_entries(&repo.git_dir).ok()?.into_iter().map(|it| it.path),
            );
            let is_there = |name: &BString| {
                hidden.contains(name) || path::is_taken(&top.join(path::from_bytes(name)))
            };
            Some(
                !tracked.is_empty()
                    && tracked.iter().all(is_there)
                    && !repo.git_dir.join("index.lock").exists(),
            )
        };
        check() == Some(true)
    }

    /// The stage in the checkout's note. An mr that the checkout itself has started disregards the
    /// note.
    fn noted_stage(&self) -> Option<Stage> {
        let folder = &self.target.real;
        checkout_note::read(folder)
            .filter(|_| self.context.env.get(&checkout_variable(folder)).is_none())
    }

    /// Whether the folder holds nothing but the repositories that are listed inside it, although it
    /// has a checkout that would bring more than a folder.
    pub fn is_hollow(&self) -> bool {
        let target = self.target;
        let inner: Vec<_> = target.config.inside(&target.real).collect();
        let brings_files = || {
            let is_idle = |line: &[u8]| {
                matches!(line.fields().next(), None | Some(b"mkdir" | b"true" | b":" | b"#"))
                    && line.find_byteset("&;").is_none()
            };
            target.settings.get("checkout").is_some_and(|it| !it.text().lines().all(is_idle))
        };
        !inner.is_empty() && leads_only_to(&target.real, &inner) && brings_files()
    }
}

fn leads_only_to(folder: &Path, inner: &[&Path]) -> bool {
    let leads = |entry: fs::DirEntry| {
        let place = entry.path();
        let is_on_the_way = || inner.iter().any(|inner| inner.starts_with(&place));
        inner.iter().any(|inner| *inner == place || checkout_note::path(inner) == place)
            || is_on_the_way() && leads_only_to(&place, inner)
    };
    folder.read_dir().is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(leads)))
}

/// The variable that is set for whatever the checkout of `folder` starts.
pub fn checkout_variable(folder: &Path) -> String {
    format!("_MR_CHECKOUT_{}", crate::text::digest(path::bytes(folder)))
}
