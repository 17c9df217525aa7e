//! The states in which `git commit -a` records what the user did not mean. It takes an unmerged file as
//! resolved, whatever is in it, and with no index it takes every file as deleted.

use crate::git::blob;
use crate::git::repo::GitRepo;
use crate::mr::action::Problem;
use crate::os::{if_found, path};
use bstr::ByteSlice;

/// Fails if the files were never checked out, or if an unmerged one still has conflict markers.
pub fn check(repo: &GitRepo) -> Result<(), Problem> {
    let Some(top) = &repo.work_tree else {
        return Ok(());
    };
    if !repo.git_dir.join("index").exists() && !repo.git().head_entries()?.is_empty() {
        let message = "git has not finished checking out its files, so a commit would delete them all; \
            `git reset` makes the index, and `git checkout -- .` then writes every file as it was committed";
        return Err(Problem::Unsafe(message.into()));
    }
    let mut unresolved = Vec::new();
    for name in repo.git().unmerged_paths()? {
        let file = top.join(path::from_bytes(&name));
        let content = if file.is_dir() { None } else { if_found(blob::read(&file))? };
        unresolved.extend(content.is_some_and(|text| has_markers(&text)).then(|| name.to_string()));
    }
    if unresolved.is_empty() {
        return Ok(());
    }
    let names = unresolved.join(", ");
    Err(Problem::Unsafe(format!(
        "conflict markers are still in {names}; resolve them, or `git add` the file if they belong there"
    )))
}

/// A line of equals signs alone does not count, since it also underlines a heading.
fn has_markers(text: &[u8]) -> bool {
    text.lines().any(|line| line.starts_with(b"<<<<<<<") || line.starts_with(b">>>>>>>"))
}
