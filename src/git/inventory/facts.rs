//! The inventory itself.

use super::contents::Finding;
use super::remotes::RemoteFacts;
use super::status::Status;
use crate::git::branch::Standings;
use crate::git::sync::Undone;
use bstr::BString;
use std::path::PathBuf;

#[derive(Clone, Default)]
pub struct Inventory {
    pub folder: PathBuf,
    pub is_bare: bool,
    /// The repository has been used with a work tree that cannot be found.
    pub has_lost_work_tree: bool,
    pub status: Status,
    pub stashes: usize,
    /// Commits on any branch, or on the HEAD of any work tree, that no remote had at the last fetch.
    pub local_commits: usize,
    /// How many of the `local_commits` are not among those by which the current branch is ahead.
    pub unpushed: usize,
    /// The `local_commits` that are for the user to push.
    pub to_push: ToPush,
    /// How the branches stand. Those that are known to be level may be left out.
    pub standings: Standings,
    pub undone: Undone,
    /// The repository's other work trees.
    pub work_trees: Vec<OtherWorkTree>,
    /// The submodules that are checked out, and those that once were and are still in the git dir.
    pub submodules: Vec<Self>,
    /// How the files differ from HEAD. `None` means that they have not been read.
    pub findings: Option<Vec<Finding>>,
    /// `None` means that the remotes have not been asked.
    pub remotes: Option<RemoteFacts>,
}

/// Commits that no remote has, without those of a branch that was merged or whose upstream was rewritten.
#[derive(Clone, Default)]
pub struct ToPush {
    pub total: usize,
    /// How many are not among those by which the current branch is ahead.
    pub elsewhere: usize,
    /// The branches, other than the current one, that have any.
    pub branches: Vec<BString>,
}

#[derive(Clone, Default)]
pub struct OtherWorkTree {
    pub folder: PathBuf,
    /// `None` if the folder is missing, or if its status was not needed.
    pub status: Option<Status>,
    pub is_missing: bool,
    pub is_locked: bool,
}

impl Inventory {
    pub fn has_commits_to_push(&self) -> bool {
        self.to_push.total > 0 || self.submodules.iter().any(Self::has_commits_to_push)
    }
}
