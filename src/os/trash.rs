//! Deleting a folder so that, under its own name, it is whole or gone.

use super::{if_found, path};
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub const SUFFIX: &str = ".mr-removing";

/// Where `folder` is while it is deleted.
pub fn of(folder: &Path) -> PathBuf {
    path::hidden_beside(folder, SUFFIX)
}

pub fn put(folder: &Path) -> io::Result<()> {
    empty(&of(folder))?;
    fs::rename(folder, of(folder))
}

pub fn empty(trash: &Path) -> io::Result<()> {
    let remove = || if_found(fs::remove_dir_all(trash)).map(drop);
    remove().or_else(|_| unlock(trash).and_then(|()| remove()))
}

/// Some build tools make their folders read-only.
fn unlock(folder: &Path) -> io::Result<()> {
    fs::set_permissions(folder, Permissions::from_mode(0o700))?;
    let entries = folder.read_dir()?.flatten();
    entries
        .filter(|it| it.file_type().is_ok_and(|it| it.is_dir()))
        .try_for_each(|it| unlock(&it.path()))
}
