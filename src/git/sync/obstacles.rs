//! What a move from HEAD to another commit would change, and whose work is in its way.

use crate::git::cli::GitError;
use crate::git::guard::WorkTree;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};

pub struct Difference {
    paths: HashSet<BString>,
    /// Each submodule that both commits have, with its two commits.
    pub submodules: Vec<[BString; 3]>,
}

impl Difference {
    pub fn of(tree: &WorkTree, from: Option<&BString>, to: &[u8]) -> Result<Self, GitError> {
        let nothing = || tree.git.empty_tree();
        let from = from.cloned().map_or_else(nothing, Ok)?;
        let list = tree.git.call("diff-tree -r -z --no-renames --ignore-submodules=none");
        let (mut paths, mut submodules) = (HashSet::new(), Vec::new());
        for [details, path] in list.arg(from).arg(to).paths()?.as_chunks().0 {
            match Vec::from_iter(details.fields())[..] {
                [b":160000", b"160000", old, new, _] => {
                    submodules.push([path.clone(), old.into(), new.into()])
                }
                _ => _ = paths.insert(path.clone()),
            }
        }
        Ok(Self { paths, submodules })
    }

    /// The tracked files that have a conflict, or a change that the move to `commit` would replace.
    pub fn edited(&self, tree: &WorkTree, commit: &[u8]) -> Result<BTreeSet<BString>, GitError> {
        let status =
            "status --porcelain -z --untracked-files=no --no-renames --ignore-submodules=all";
        let (mut edited, mut staged) = (BTreeSet::new(), HashSet::new());
        for line in tree.git.call(status).paths()? {
            let (code, path) = line.split_at_checked(3).unwrap_or_default();
            match code {
                [b'U', ..] | [_, b'U', _] | b"AA " | b"DD " => _ = edited.insert(path.into()),
                _ if !self.paths.contains(path.as_bstr()) => {}
                [_, b' ', _] => _ = staged.insert(BString::from(path)),
                _ => _ = edited.insert(path.into()),
            }
        }
        if !staged.is_empty() {
            // What is staged just as the commit has it is in nobody's way.
            let list = tree.git.call("diff-index --cached --name-only -z --no-renames");
            let differing = list.arg(commit).arg("--").paths()?;
            edited.extend(differing.into_iter().filter(|path| staged.contains(path)));
        }
        Ok(edited)
    }
}
