//! The user's changes to tracked files that are in the way of a move.

use crate::git::cli::{Git, GitError, TreeChange};
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};

/// Which changes stop a move.
#[derive(Clone, Copy, PartialEq)]
pub enum Edits {
    /// Only those to a file that the move would write.
    Overlapping,
    /// All of them, because the result is to be exactly the commit.
    Any,
}

/// The files that have a conflict, or a change that stops the move which makes `changes` to reach `to`.
pub fn in_the_way(
    git: &Git,
    changes: &[TreeChange],
    to: &[u8],
    edits: Edits,
) -> Result<BTreeSet<BString>, GitError> {
    let written = HashSet::<_>::from_iter(changes.iter().map(|it| it.path.as_bstr()));
    let status = "status --porcelain -z --untracked-files=no --no-renames --ignore-submodules=all";
    let (mut edited, mut staged) = (BTreeSet::new(), HashSet::new());
    for line in git.call(status).paths()? {
        let (code, path) = line.split_at_checked(3).unwrap_or_default();
        match code {
            [b'U', ..] | [_, b'U', _] | b"AA " | b"DD " => _ = edited.insert(path.into()),
            _ if edits == Edits::Any => _ = edited.insert(path.into()),
            _ if !written.contains(path.as_bstr()) => {}
            [b' ', ..] => _ = edited.insert(path.into()),
            _ => _ = staged.insert(BString::from(path)),
        }
    }
    if !staged.is_empty() {
        // What is staged just as the commit has it is in nobody's way, since git will not write that file.
        let list = git.call("diff-index --cached --name-only -z --no-renames");
        let differing = list.arg(to).arg("--").paths()?;
        edited.extend(differing.into_iter().filter(|path| staged.contains(path)));
    }
    Ok(edited)
}
