//! A linked work tree that `mr worktree add` has made for one task. A file in its git dir marks it.
//! Its repository's other branches, stashes and work trees belong to other tasks.

use super::read::config::GitConfig;
use crate::os::path;
use crate::state_files::worktree_set::MEMBER;
use bstr::BString;
use std::path::{Path, PathBuf};

/// What the file in the git dir says.
#[derive(Clone, Default)]
pub struct SetMark {
    /// The branch that the work tree was added on.
    pub branch: Option<BString>,
    /// The commit at which that started, if it was made for the set.
    pub start: Option<BString>,
    /// The checkout that the work tree was made from, and the config that listed that.
    pub checkout: Option<PathBuf>,
    pub config: Option<PathBuf>,
    /// Whether its files are still to be copied, or `post_worktree` has yet to succeed.
    pub is_unprepared: bool,
}

pub fn is_member(git_dir: &Path) -> bool {
    git_dir.join(MEMBER).exists()
}

impl SetMark {
    pub fn read(git_dir: &Path) -> Option<Self> {
        let file = GitConfig::of_file(&git_dir.join(MEMBER)).ok().filter(|_| is_member(git_dir))?;
        let text = |key| file.text(key).ok().flatten();
        let place = |key| text(key).map(|it| path::from_bytes(it).into());
        Some(Self {
            branch: text("mr.branch").map(BString::from),
            start: text("mr.start").map(BString::from),
            checkout: place("mr.checkout"),
            config: place("mr.config"),
            is_unprepared: file.boolean("mr.prepared") == Ok(Some(false)),
        })
    }
}
