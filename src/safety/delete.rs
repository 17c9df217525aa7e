//! The only code that deletes a folder of the user's.

use crate::os::if_found;
use crate::state_files;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// Proof that a folder may be deleted. Only the decisions in `safety` make one for a folder that exists.
#[derive(Debug, PartialEq)]
pub struct Deletable(PathBuf);

impl Deletable {
    pub(super) fn new(place: &Path) -> Self {
        Self(place.into())
    }

    /// Makes a new folder, which its maker may then delete again.
    pub fn create(folder: &Path) -> io::Result<Self> {
        fs::create_dir(folder).map(|()| Self::new(folder))
    }

    /// Deletes the folder, or the file, where it is.
    pub fn delete(self) -> io::Result<()> {
        if self.0.is_dir() && !self.0.is_symlink() {
            remove_all(&self.0)
        } else {
            if_found(fs::remove_file(&self.0)).map(drop)
        }
    }

    /// Renames the folder first, so that under its own name it is whole or gone.
    pub fn into_trash(self) -> io::Result<Trash> {
        let trash = Trash::of(&self.0);
        remove_all(&trash.0)?;
        if_found(fs::rename(&self.0, &trash.0)).map(|_| trash)
    }
}

/// A folder that has been judged and renamed, perhaps by an earlier run that was then killed.
pub struct Trash(PathBuf);

impl Trash {
    /// Where `folder` would be after `into_trash`.
    pub fn of(folder: &Path) -> Self {
        Self(state_files::trash(folder))
    }

    /// Returns `None` unless `place` has the name that `into_trash` gives.
    pub fn at(place: &Path) -> Option<Self> {
        state_files::is_trash(place).then(|| Self(place.into()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn empty(&self) -> io::Result<()> {
        remove_all(&self.0)
    }

    /// For a linked work tree, whose own `git_dir` was judged with it. That goes first, because only
    /// the work tree says where it is.
    pub fn empty_with(&self, git_dir: &Path) -> io::Result<()> {
        remove_all(git_dir).and_then(|()| self.empty())
    }
}

fn remove_all(folder: &Path) -> io::Result<()> {
    let remove = || if_found(fs::remove_dir_all(folder)).map(drop);
    remove().or_else(|_| make_writable(folder).and_then(|()| remove()))
}

/// Some build tools make their folders read-only.
fn make_writable(folder: &Path) -> io::Result<()> {
    fs::set_permissions(folder, Permissions::from_mode(0o700))?;
    let entries = folder.read_dir()?.flatten();
    entries
        .filter(|it| it.file_type().is_ok_and(|it| it.is_dir()))
        .try_for_each(|it| make_writable(&it.path()))
}
