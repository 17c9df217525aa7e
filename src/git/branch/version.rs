//! Where HEAD is, compared with the version that a config names for the repository.

use crate::git::cli::{Git, GitError};
use bstr::BString;

/// A config's name for a branch, a tag or a commit. `heads/NAME` can only be a branch.
#[derive(Clone, Copy)]
pub struct PinnedVersion<'a>(pub &'a [u8]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placement {
    /// The version is a branch, and that is checked out.
    OnBranch,
    /// The version is a branch, and something else is checked out.
    OffBranch,
    /// The version is a tag or a commit, and HEAD is there.
    AtCommit,
    /// The version is a tag or a commit, and HEAD is elsewhere.
    OffCommit,
    /// The repository has nothing of that name.
    Missing,
}

impl<'a> PinnedVersion<'a> {
    /// The name that `git switch` takes.
    pub fn name(self) -> &'a [u8] {
        self.only_a_branch().unwrap_or(self.0)
    }

    fn only_a_branch(self) -> Option<&'a [u8]> {
        self.0.strip_prefix(b"heads/").or(self.0.strip_prefix(b"refs/heads/"))
    }

    /// As in `git checkout`, a local branch wins over a tag, and a tag over a remote's branch.
    pub fn placement(self, git: &Git, branch: Option<&BString>) -> Result<Placement, GitError> {
        let name = self.name();
        if branch.is_some_and(|it| it == name) || self.0 == b"HEAD" {
            return Ok(Placement::OnBranch);
        }
        if git.object_id([b"refs/heads/", name].concat())?.is_some() {
            return Ok(Placement::OffBranch);
        }
        if self.only_a_branch().is_none()
            && let Some(commit) = git.commit_id(name)?
        {
            let is_there = git.commit_id("HEAD")? == Some(commit);
            return Ok(if is_there { Placement::AtCommit } else { Placement::OffCommit });
        }
        Ok(git.tip_on_any_remote(name)?.map_or(Placement::Missing, |_| Placement::OffBranch))
    }
}
