//! vcsh's own files in a work tree that is HOME: the repositories and the backups.

use super::error::{GuardError, Result};
use crate::git::dotfiles::{Dotfiles, spellings};
use crate::git::work_tree::{Names, WorkTree};
use crate::os::path;
use bstr::BString;
use std::path::{Path, PathBuf};

pub struct VcshFiles<'a> {
    pub dotfiles: &'a Dotfiles,
    tree: &'a WorkTree,
    /// The names of the git dirs and of the folder of backups.
    folders: Names,
}

impl<'a> VcshFiles<'a> {
    pub fn of(dotfiles: &'a Dotfiles, tree: &'a WorkTree) -> Self {
        let places = [spellings([tree.git_dir.clone()]), dotfiles.places()].concat();
        let name = |it: &PathBuf| Some(path::bytes(it.strip_prefix(&tree.disk.top).ok()?).into());
        Self { dotfiles, tree, folders: places.iter().filter_map(name).collect() }
    }

    fn folder_with(&self, name: &[u8]) -> Option<&BString> {
        let holds =
            |folder: &&BString| matches!(name.strip_prefix(&folder[..]), Some([] | [b'/', ..]));
        self.folders.iter().find(holds)
    }

    /// Whether `name` is a repository or the folder of backups, or is inside one.
    pub fn contains(&self, name: &[u8]) -> bool {
        self.folder_with(name).is_some()
    }

    /// Whether `name` is on the way to a repository or to the backups.
    pub fn are_beyond(&self, name: &[u8]) -> bool {
        let file = self.tree.disk.path(name);
        let is_step = |step: &Path| path::is_same_file(step, &file);
        let places = [&self.tree.git_dir, &self.dotfiles.repositories, &self.dotfiles.backups];
        places.into_iter().any(|place| {
            place.ancestors().any(is_step)
                || path::real(place).starts_with(&file)
                || !file.is_symlink() && path::is_within(place, &file)
        })
    }

    /// Refuses to have any of `names` replaced if that would take a repository or the backups along.
    pub fn check_can_go(&self, names: &Names) -> Result<()> {
        let vital = names.iter().find(|name| self.are_beyond(name));
        vital.map_or(Ok(()), |name| Err(GuardError::Vital(path::from_bytes(name).into())))
    }

    /// Refuses to have `verb` harm any of `names` that is part of a repository or of the backups.
    pub fn check_none_in(&self, verb: &str, names: &Names) -> Result<()> {
        let folders = names.iter().filter_map(|name| self.folder_with(name));
        let places =
            Names::from_iter(folders.map(|it| path::bytes(&self.tree.disk.path(it)).into()));
        if places.is_empty() {
            Ok(())
        } else {
            Err(GuardError::OwnFiles { verb: verb.into(), places })
        }
    }
}
