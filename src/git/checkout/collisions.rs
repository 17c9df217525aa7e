//! The untracked files that a plain move from HEAD to a known commit would meet.

use crate::git::cli::{Git, GitError, TreeChange, TreeEntry};
use crate::git::work_tree::{WorkTree, name_for, refresh_index};
use bstr::BString;
use std::collections::BTreeSet;

/// The untracked files, ignored or not, where a commit has files.
pub struct Collisions {
    /// The files and folders that the move would replace, from the top of the work tree.
    pub in_the_way: BTreeSet<BString>,
    /// The commit's entries that are blocked by them.
    blocked: Vec<TreeEntry>,
    /// The commit's entries that are on disk already, and so can simply be tracked.
    identical: Vec<TreeEntry>,
}

impl Collisions {
    /// `changes` lead from HEAD to the commit.
    pub fn find(tree: &WorkTree, changes: &[TreeChange]) -> Self {
        let mut colliding = Vec::new();
        let entries = changes.iter().filter_map(|it| it.new.as_ref());
        for entry in entries.filter(|entry| !tree.sparse.surely_leaves_out(&entry.path)) {
            if let Some(obstacle) = tree.obstacle(&name_for(entry)) {
                colliding.push((BString::from(obstacle), entry.clone()));
            }
        }
        let is_identical = |(_, entry): &mut (BString, TreeEntry)| tree.has_on_disk(entry);
        let identical = colliding.extract_if(.., is_identical).map(|(_, entry)| entry).collect();
        let (in_the_way, blocked) = colliding.into_iter().unzip();
        Self { in_the_way, blocked, identical }
    }

    /// The collisions of a move from HEAD to `name`, which may also be a branch that only a remote has yet.
    /// Returns `None` if there is no such commit.
    pub fn on_the_way_to(git: &Git, name: &[u8]) -> Result<Option<Self>, GitError> {
        let to = match git.commit_id(name)? {
            None => git.tip_on_any_remote(name)?,
            local => local,
        };
        let Some(to) = to else { return Ok(None) };
        let tree = WorkTree::of(git)?;
        Ok(Some(Self::find(&tree, &git.changes(tree.head.as_ref().map(|it| &it[..]), &to)?)))
    }

    /// Lets the files in the way stay, as changes to the commit's.
    pub fn keep(&mut self) {
        self.in_the_way.clear();
        self.identical.append(&mut self.blocked);
    }

    /// The files that stay on disk as they are, and become the repository's.
    pub fn taken_in(&self) -> impl Iterator<Item = BString> {
        self.identical.iter().map(|entry| entry.path.clone())
    }

    /// Calls `advance` to make the move, which will take in the identical files. Whatever is in the
    /// way must have been dealt with.
    pub fn admit<T, E: From<GitError>>(
        &self,
        git: &Git,
        advance: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let entries = self.identical.iter().map(TreeEntry::index_info);
        git.call("update-index --add --replace -z --index-info").feed(entries)?;
        if !self.identical.is_empty() {
            refresh_index(git);
        }
        advance().or_else(|error| {
            git.unstage(self.taken_in())?;
            Err(error)
        })
    }
}
