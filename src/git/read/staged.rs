//! Proves that the index is the same as HEAD.

use super::config::GitConfig;
use super::index::{Child, Index};
use super::objects::Objects;
use super::refs::Refs;
use super::{Doubt, OrDoubt, Proof, RepoReader};
use crate::os::folder::Folder;
use gix_hash::ObjectId;
use gix_index::Entry;
use gix_index::extension::Tree as CachedTree;
use gix_object::{CommitRefIter, Kind, TreeRefIter};
use std::path::Path;

const STAGED: &str = "something is staged";
const MOST_LEVELS: usize = 64;

pub fn prove_none(repository: &RepoReader, index: &Index) -> Proof {
    compare(&repository.refs, &repository.objects, index)
}

/// Proves that the index in `git_dir` is the same as HEAD, which no setting has a say in.
pub fn prove_nothing_staged(git_dir: &Path) -> Proof {
    let hash = GitConfig::of_file(&git_dir.join("config"))?.hash()?;
    let folder = Folder::open(git_dir).or_doubt("its git dir cannot be read")?;
    let refs = Refs::read(&folder, &folder, hash)?;
    Doubt::unless(refs.head()?.commit.is_some(), "HEAD is unborn, or is kept in a reftable")?;
    Doubt::unless(refs.tips("refs/replace/")?.is_empty(), "it has replace refs")?;
    let index = Index::read(git_dir, hash, u32::MAX)?;
    compare(&refs, &Objects::at(git_dir.join("objects"), hash), &index)
}

fn compare(refs: &Refs, objects: &Objects, index: &Index) -> Proof {
    let entries = index.0.entries();
    let Some(head) = refs.head()?.commit else {
        return Doubt::unless(entries.is_empty(), STAGED);
    };
    let commit = objects.read(head, Kind::Commit)?;
    let tree =
        CommitRefIter::from_bytes(&commit, head.kind()).tree_id().or_doubt("HEAD is damaged")?;
    IndexComparison { objects, index }.folder(tree, index.0.tree(), entries, 0, 0)
}

struct IndexComparison<'a> {
    objects: &'a Objects,
    index: &'a Index,
}

impl IndexComparison<'_> {
    /// The index remembers the tree of each folder that has not changed, which usually settles it.
    fn folder(
        &self,
        tree: ObjectId,
        cached: Option<&CachedTree>,
        entries: &[Entry],
        depth: usize,
        level: usize,
    ) -> Proof {
        // The top tree is always read, as git reads it, so that damage to it is not missed.
        let is_current =
            |cached: &&CachedTree| level > 0 && cached.num_entries == Some(entries.len() as u32);
        if let Some(cached) = cached.filter(is_current) {
            return Doubt::unless(cached.id == tree, STAGED);
        }
        Doubt::unless(level < MOST_LEVELS, "its folders nest too deeply")?;
        let data = self.objects.read(tree, Kind::Tree)?;
        let mut committed = TreeRefIter::from_bytes(&data, tree.kind());
        for (name, child) in self.index.children(entries, depth) {
            let old = committed.next().and_then(Result::ok).filter(|old| old.filename == name);
            let old = old.or_doubt(STAGED)?;
            match child {
                Child::Leaf(new) => {
                    Doubt::unless(
                        new.id == old.oid && new.mode.bits() == u32::from(old.mode.value()),
                        STAGED,
                    )?;
                }
                Child::Folder(inside) => {
                    let cached = cached
                        .and_then(|cached| cached.children.iter().find(|it| *it.name == *name));
                    self.folder(old.oid.into(), cached, inside, depth + name.len() + 1, level + 1)?;
                }
            }
        }
        Doubt::unless(committed.next().is_none(), STAGED)
    }
}
