//! Proves that a repository has no changes: the index is HEAD, and the work tree is the index.

use super::index::Index;
use super::{Layout, Proof, RepoReader, settings, staged, worktree};

impl RepoReader<'_> {
    /// Proves that `git status --short` would print nothing.
    pub fn prove_no_changes(&self) -> Proof {
        settings::prove_no_branch_line(&self.config)?;
        self.prove_clean(
            self.layout == Layout::WorkTree && settings::lists_untracked(&self.config)?,
        )
    }

    /// Proves that no tracked file has changed. Untracked files do not count.
    pub fn prove_nothing_uncommitted(&self) -> Proof {
        self.prove_clean(false)
    }

    fn prove_clean(&self, lists_untracked: bool) -> Proof {
        let index = Index::read_for_status(&self.git_dir, self.hash)?;
        staged::prove_none(self, &index)?;
        worktree::prove_unchanged(self, &index, lists_untracked)
    }
}
