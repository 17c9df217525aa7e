//! What else lives in a work tree that is HOME: the other vcsh repositories, and the backups.

use super::error::{GuardError, Result};
use crate::git::cli::GitError;
use crate::git::dotfiles::{Dotfiles, work_tree_of};
use crate::git::read::tracked_paths;
use crate::git::work_tree::{Names, WorkTree, inside};
use crate::os::path::{self, Speller};
use bstr::BString;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

impl Dotfiles {
    /// Whether `name` is on the way to a repository or to the backups.
    pub fn leads_to_own_files(&self, tree: &WorkTree, name: &[u8]) -> bool {
        let file = tree.disk.path(name);
        let is_step = |step: &Path| path::is_same_file(step, &file);
        [&tree.git_dir, &self.repositories, &self.backups].into_iter().any(|place| {
            place.ancestors().any(is_step)
                || path::real(place).starts_with(&file)
                || !file.is_symlink() && path::is_within(place, &file)
        })
    }

    /// Refuses to have any of `names` replaced if that would take a repository or the backups along.
    pub fn check_can_go(&self, tree: &WorkTree, names: &BTreeSet<BString>) -> Result<()> {
        let vital = names.iter().find(|name| self.leads_to_own_files(tree, name));
        vital.map_or(Ok(()), |name| Err(GuardError::Vital(path::from_bytes(name).into())))
    }

    /// Tells whether a name is part of a repository or of the backups.
    pub fn own_files(&self, tree: &WorkTree) -> impl Fn(&[u8]) -> bool {
        let folder = |place: &PathBuf| {
            Some(inside(path::bytes(place.strip_prefix(&tree.disk.top).ok()?), b""))
        };
        let folders = Names::from_iter(self.own_places(tree).iter().filter_map(folder));
        move |name| folders.iter().any(|folder| name.starts_with(folder))
    }

    /// Refuses to have `verb` harm any of `names` that is part of a repository or of the backups.
    pub fn check_not_own<'a>(
        &self,
        tree: &WorkTree,
        verb: &str,
        names: impl Iterator<Item = &'a BString>,
    ) -> Result<()> {
        let mut names = names.peekable();
        let own = if names.peek().is_some() { self.own_places(tree) } else { Vec::new() };
        let place_of = |name: &BString| own.iter().find(|it| tree.disk.path(name).starts_with(it));
        let places =
            BTreeSet::from_iter(names.filter_map(place_of).map(|it| path::bytes(it).into()));
        if places.is_empty() {
            Ok(())
        } else {
            Err(GuardError::OwnFiles { verb: verb.into(), places })
        }
    }

    fn own_places(&self, tree: &WorkTree) -> Vec<PathBuf> {
        [spellings([tree.git_dir.clone()]), self.places()].concat()
    }

    /// The real paths of the repositories and of the backups.
    pub fn places(&self) -> Vec<PathBuf> {
        // If the repositories cannot be listed, their whole folder stands for them.
        let git_dirs = self.git_dirs().unwrap_or_else(|_| vec![self.repositories.clone()]);
        spellings(git_dirs.into_iter().chain([self.backups.clone()]))
    }

    /// For each other repository, the files of `tree` that it tracks and that are `wanted`.
    pub fn tracked_by_others(
        &self,
        tree: &WorkTree,
        wanted: impl Fn(&[u8]) -> bool,
    ) -> impl Iterator<Item = std::result::Result<Vec<BString>, GitError>> {
        let others = self
            .git_dirs()
            .map_or_else(|error| vec![Err(error)], |all| all.into_iter().map(Ok).collect());
        others.into_iter().map(move |folder| {
            let folder = folder?;
            if path::real(&folder) == path::real(&tree.git_dir) {
                return Ok(Vec::new());
            }
            let Some(top) = work_tree_of(&tree.git.runner, &folder)? else {
                return Ok(Vec::new());
            };
            let as_ours = |name: &BString| {
                let file = top.join(path::from_bytes(name));
                let name = path::bytes(file.strip_prefix(&tree.disk.top).ok()?);
                wanted(name).then(|| BString::from(name))
            };
            // Most repositories share nothing, and that can be seen without starting git.
            if tracked_paths(&folder).is_ok_and(|all| all.iter().all(|it| as_ours(it).is_none())) {
                return Ok(Vec::new());
            }
            let other = WorkTree::of(&tree.git.runner.git(&folder).with("GIT_DIR", &folder))?;
            Ok(other.indexed.iter().filter(|name| other.owns(name)).filter_map(as_ours).collect())
        })
    }
}

/// The real path of each of `places`, as it is configured and as the file system spells it.
fn spellings(places: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    let mut speller = Speller::default();
    places.into_iter().flat_map(|place| [path::real(&place), speller.on_disk(&place)]).collect()
}
