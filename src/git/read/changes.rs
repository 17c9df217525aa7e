//! Proves that a repository has no changes: the index is HEAD, and the work tree is the index.

use super::index::Index;
use super::{Proof, Repository, staged, worktree};

impl Repository<'_> {
    /// Proves that `git status --short` would print nothing.
    pub fn prove_no_changes(&self) -> Proof {
        let index = Index::read_for_status(&self.git_folder, self.hash)?;
        staged::prove_none(self, &index)?;
        worktree::prove_unchanged(self, &index)
    }
}
