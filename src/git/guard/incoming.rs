//! The untracked files that a plain move from HEAD to a known commit would meet. Finding them needs no
//! rehearsal, and so suits a repository of any size.

use super::error::GuardError;
use super::work_tree::{WorkTree, name_for, refresh_index};
use crate::git::cli::{Git, GitError, TreeChange, TreeEntry};
use crate::os::if_found;
use crate::os::scratch::Scratch;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};
use std::path::Path;

/// The untracked files, ignored or not, where a commit has files.
pub struct Collisions {
    /// Those that the move would replace, from the top of the work tree.
    pub in_the_way: BTreeSet<BString>,
    /// The commit's entries that those stand in the way of.
    blocked: Vec<TreeEntry>,
    /// The commit's entries that are on disk already, and so can simply be tracked.
    identical: Vec<TreeEntry>,
}

impl Collisions {
    /// `changes` lead from HEAD to `commit`.
    pub fn find(tree: &WorkTree, changes: &[TreeChange], commit: &[u8]) -> Result<Self, GitError> {
        let mut colliding = Vec::new();
        for entry in changes.iter().filter_map(|it| it.new.as_ref()) {
            let name = name_for(&entry.mode, &entry.path);
            let is_written = !(tree.sparse.is_certain && tree.sparse.leaves_out(&entry.path));
            if let Some(obstacle) = is_written.then(|| tree.obstacle(&name)).flatten() {
                colliding.push((BString::from(obstacle), entry.clone()));
            }
        }
        let differing = match colliding.is_empty() {
            true => HashSet::new(),
            false => differing(&tree.git, commit)?,
        };
        let is_identical = |(obstacle, entry): &mut (BString, TreeEntry)| {
            *obstacle == entry.path && tree.disk.has_file(obstacle) && !differing.contains(obstacle)
        };
        let identical = colliding.extract_if(.., is_identical).map(|(_, entry)| entry).collect();
        let (in_the_way, blocked) = colliding.into_iter().unzip();
        Ok(Self { in_the_way, blocked, identical })
    }

    /// Has the files in the way stay, as changes to the commit's.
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

/// The files of `commit` that are otherwise on disk. git compares them, so its filters apply.
fn differing(git: &Git, commit: &[u8]) -> Result<HashSet<BString>, GitError> {
    let scratch = Scratch::new(&git.runner.supervisor)?;
    let git = git.clone().with("GIT_INDEX_FILE", scratch.path().join("index"));
    git.call("-c core.splitIndex=false -c core.ignoreStat=false read-tree").arg(commit).read()?;
    git.call("-c core.splitIndex=false update-index -q --refresh").read()?;
    Ok(git.call("diff-files --name-only -z").paths()?.into_iter().collect())
}

/// The commit that the last fetch marked for merging, if there is just one.
pub fn sole_commit(record: &Path) -> Result<Option<BString>, GuardError> {
    let text = if_found(std::fs::read(record)).map_err(GuardError::file("read", record))?;
    let text = text.unwrap_or_default();
    let marked: Vec<_> = text.lines().filter_map(|line| line.split_once_str("\t\t")).collect();
    Ok(if let [(commit, _)] = marked[..] { Some(commit.into()) } else { None })
}
