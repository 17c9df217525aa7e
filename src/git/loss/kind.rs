//! One thing that deleting a checkout would lose.

use bstr::BString;
use std::path::PathBuf;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Loss {
    #[error("{} has changes", .0.display())]
    Changed(PathBuf),
    #[error("{} is untracked", .0.display())]
    Untracked(PathBuf),
    #[error("{} is ignored, and goes only with --ignored", .0.display())]
    Ignored(PathBuf),
    #[error("{} is another repository", .0.display())]
    Nested(PathBuf),
    #[error("{} is on another file system", .0.display())]
    Mounted(PathBuf),
    #[error("{} has a {} in progress", .0.display(), .1)]
    Operation(PathBuf, &'static str),
    #[error("{} has a stash", .0.display())]
    Stash(PathBuf),
    #[error("no remote has {} of {}{}", .1, .0.display(), if .1.starts_with(b"refs/remotes/") { "; `git fetch --prune` lets it go" } else { "" })]
    Unpublished(PathBuf, BString),
    #[error("{} is shallow, which can hide that a remote has a commit; `git fetch --unshallow` shows it", .0.display())]
    Shallow(PathBuf),
    #[error("{} is one of its work trees{}", .0.display(), if .0.exists() { "" } else { "; `git worktree prune` forgets it" })]
    WorkTree(PathBuf),
    #[error("{0}")]
    Other(String),
}
