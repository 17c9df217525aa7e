//! Puts back what a move wrote before it was cut short, while HEAD is still at the old commit.
//!
//! Only a file that is exactly the new commit's, or an unfinished copy of that, is taken away. Any other
//! content is an edit made since, and stays. If that edit was made to the new commit's version, the index
//! gets that version too, so that the move can be finished beneath it.

use crate::git::blob;
use crate::git::cli::{GitError, TreeChange, TreeEntry};
use crate::git::work_tree::WorkTree;
use crate::state_files::move_record::MoveRecord;
use bstr::ByteSlice;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::time::Duration;

/// A write that is cut off ends at the edge of a page.
const PAGE: usize = 4096;
/// git locks the index as soon as it starts, which is just after the record is written.
const TIME_TO_LOCK: Duration = Duration::from_secs(10);

pub fn put_back(tree: &WorkTree, record: &MoveRecord) -> Result<(), GitError> {
    unlock_index(tree, record)?;
    let changes = tree.git.changes(record.from.as_ref().map(|it| &it[..]), &record.to)?;
    unstage(tree, &changes)?;

    let taken_in = HashSet::<_>::from_iter(&record.taken_in);
    let is_ours = |it: &&TreeEntry| {
        !it.is_submodule() && !taken_in.contains(&it.path) && !tree.sparse.leaves_out(&it.path)
    };
    let mut edited_since = Vec::new();
    for change in &changes {
        let Some(new) =
            change.new.as_ref().filter(is_ours).filter(|it| tree.disk.is_plain_file(&it.path))
        else {
            continue;
        };
        let file = tree.disk.path(&new.path);
        let content = blob::read(&file).map_err(GitError::file("read", &file))?;
        if was_written(tree, new, &content)? {
            fs::remove_file(&file).map_err(GitError::file("remove", &file))?;
            let mut folders = file.ancestors().skip(1).take_while(|it| *it != tree.disk.top);
            _ = folders.try_for_each(fs::remove_dir);
        } else if builds_on(tree, change.old.as_ref(), new, &content)? {
            edited_since.push(new.index_info());
        }
    }
    tree.git.call("update-index --add --replace -z --index-info").feed(edited_since)?;
    let old = changes.iter().filter_map(|it| it.old.as_ref()).filter(is_ours);
    let missing = old.map(|it| &it.path).filter(|name| tree.disk.occupant(name).is_none());
    tree.git.call("checkout-index -q -u -z --stdin").remote().feed(missing)
}

/// A git that is killed leaves its lock behind, and still empty. Any other lock is not ours to remove.
fn unlock_index(tree: &WorkTree, record: &MoveRecord) -> Result<(), GitError> {
    let lock = tree.git_dir.join("index.lock");
    let age = |file: &fs::Metadata| file.modified().ok()?.duration_since(record.began).ok();
    match lock.metadata() {
        Ok(file) if file.len() == 0 && age(&file).is_some_and(|age| age < TIME_TO_LOCK) => {
            fs::remove_file(&lock).map_err(GitError::file("remove", &lock))
        }
        _ => Ok(()),
    }
}

/// git writes the index after the files and before HEAD, so it may have the new commit's entries.
fn unstage(tree: &WorkTree, changes: &[TreeChange]) -> Result<(), GitError> {
    let index = tree.git.index_entries()?;
    let index = HashMap::<_, _>::from_iter(index.iter().map(|it| (&it.path, it)));
    let staged = changes.iter().filter(|it| index.get(&it.path).copied() == it.new.as_ref());
    tree.git.unstage(staged.map(|it| &it.path))
}

/// Whether the file on disk is `entry`, or the part of it that git had got to.
fn was_written(tree: &WorkTree, entry: &TreeEntry, content: &[u8]) -> Result<bool, GitError> {
    let file = tree.disk.path(&entry.path);
    let is_cleaned =
        || Ok::<_, GitError>(tree.git.call("hash-object --").arg(&entry.path).line()? == entry.id);
    let is_partial = || {
        Ok::<_, GitError>(
            tree.git.call("cat-file blob").arg(&entry.id).read()?.starts_with(content),
        )
    };
    Ok(blob::has_id(content, &entry.id)
        || !file.is_symlink()
            && (content.len().is_multiple_of(PAGE) && is_partial()? || is_cleaned()?))
}

/// Whether `content` has all that changed from `old` to `new`: each line that was added, and none that
/// was removed. Taking it for an edit of `new` then undoes nobody's work.
fn builds_on(
    tree: &WorkTree,
    old: Option<&TreeEntry>,
    new: &TreeEntry,
    content: &[u8],
) -> Result<bool, GitError> {
    let read = |entry: &TreeEntry| tree.git.call("cat-file blob").arg(&entry.id).read();
    let old = old.filter(|it| !it.is_submodule()).map(read).transpose()?.unwrap_or_default();
    let new = read(new)?;
    let mut counts = HashMap::<&[u8], [usize; 3]>::new();
    for (version, text) in [&old[..], &new, content].into_iter().enumerate() {
        text.lines().for_each(|line| counts.entry(line).or_default()[version] += 1);
    }
    let changed = Vec::from_iter(counts.values().filter(|[old, new, _]| old != new));
    let has_change =
        |[old, new, edited]: &&[usize; 3]| if new > old { edited >= new } else { edited <= new };
    // Where lines have only changed places, their counts show nothing.
    Ok(!changed.is_empty() && changed.iter().all(has_change))
}
