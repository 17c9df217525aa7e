//! Queries about which paths differ between trees, and which ones history has. None of them reads the
//! work tree, so none starts a filter.

use super::listings::parse_changes;
use super::{Git, GitError, TreeChange, TreeEntry};
use bstr::BString;

impl TreeChange {
    /// Whether a file, a symlink or a submodule becomes another of the three.
    pub fn alters_type(&self) -> bool {
        let both = self.old.as_ref().zip(self.new.as_ref());
        both.is_some_and(|(old, new)| old.mode.get(..2) != new.mode.get(..2))
    }

    pub fn is_folder(&self) -> bool {
        self.old.iter().chain(&self.new).any(|entry| entry.mode == "040000")
    }
}

impl Git {
    /// Like `changes`, with a change for each folder too.
    pub fn changes_with_folders(
        &self,
        from: &[u8],
        to: &[u8],
    ) -> Result<Vec<TreeChange>, GitError> {
        let query = self.call("diff-tree -r -t -z --no-renames --ignore-submodules=none");
        Ok(parse_changes(&query.arg(from).arg(to).arg("--").paths()?))
    }

    /// The changes that would turn the index into `tree`. A conflict has no old entry.
    pub fn changes_from_index(&self, tree: &[u8]) -> Result<Vec<TreeChange>, GitError> {
        let query = self.call("diff-index --cached -z --no-renames --ignore-submodules=none");
        let mut changes = parse_changes(&query.arg(tree).arg("--").paths()?);
        changes.iter_mut().for_each(|it| std::mem::swap(&mut it.old, &mut it.new));
        Ok(changes)
    }

    /// The old and new path of each file that is renamed between `from` and `to`, or else the index.
    pub fn renames(&self, from: &[u8], to: Option<&[u8]>) -> Result<Vec<[BString; 2]>, GitError> {
        let query = match to {
            Some(_) => self.call("diff-tree -r"),
            None => self.call("diff-index --cached"),
        };
        // The limit is the one that a merge has.
        let query = query.args(["-z", "-M", "-l7000", "--diff-filter=R"]).arg(from);
        let records = to.into_iter().fold(query, |query, to| query.arg(to)).arg("--").paths()?;
        Ok(records.as_chunks().0.iter().map(|[_, old, new]| [old.clone(), new.clone()]).collect())
    }

    /// Every version of every file in the commits that a ref, a reflog or one of `tips` leads to. A tip
    /// that is not a commit counts for nothing.
    pub fn entries_ever_committed(&self, tips: &[&[u8]]) -> Result<Vec<TreeEntry>, GitError> {
        let mut named = Vec::new();
        for tip in tips {
            named.extend(self.commit_id(tip).ok().flatten().map(|id| format!("{id}\n")));
        }
        let list = self.call("rev-list --ignore-missing --all --reflog --stdin");
        let commits = list.given(named.concat().as_bytes())?.read()?;
        let query = self.call("diff-tree --stdin -r -m --root --no-renames --no-commit-id -z");
        let changes = parse_changes(&query.given(&commits)?.paths()?);
        Ok(changes.into_iter().filter_map(|change| change.new).collect())
    }
}
