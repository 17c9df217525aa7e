//! Where a repository keeps its git dir.

use crate::os::path;
use bstr::ByteSlice;
use std::path::{Path, PathBuf};

/// What a repository's folder is.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// A work tree with a `.git` in it.
    WorkTree,
    /// A git dir whose work tree is elsewhere and shared, so that untracked files are not its
    /// concern. vcsh makes these.
    Shared,
}

/// The git dir of a work tree, whose `.git` may be a file that points to it.
pub fn git_dir_of(work_tree: &Path) -> Option<PathBuf> {
    let dot_git = work_tree.join(".git");
    if dot_git.metadata().ok()?.is_dir() {
        return Some(dot_git);
    }
    let pointer = std::fs::read(dot_git).ok()?;
    Some(work_tree.join(path::from_bytes(pointer.strip_prefix(b"gitdir: ")?.trim_end())))
}

/// The folder that all of a repository's work trees share: `git_dir`, unless that is a linked one's.
pub fn common_dir_of(git_dir: &Path) -> PathBuf {
    let line = std::fs::read(git_dir.join("commondir"));
    line.map_or(git_dir.into(), |line| git_dir.join(path::from_bytes(line.trim_end())))
}

pub fn is_git_dir(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir()
}
