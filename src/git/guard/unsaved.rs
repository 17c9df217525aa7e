//! The files that git counts as its own to discard, though no commit could bring them back: those that
//! have only been added, and whatever a submodule has not committed.

use super::forecast::Forecast;
use crate::git::blob;
use crate::git::cli::{GitError, TreeEntry};
use crate::git::work_tree::{Names, WorkTree, below, folders_of, is_within};
use bstr::{BString, ByteSlice};
use std::collections::HashSet;

/// The unsaved files that the command might discard. The other commands stop at such a file, or store it.
pub fn at_stake(forecast: &Forecast) -> Result<Names, GitError> {
    let Forecast { tree, line, written, removed, restored, .. } = forecast;
    let discards = matches!(line.verb(), "checkout" | "read-tree" | "reset" | "rm");
    if !discards && !forecast.overwrites && !forecast.given.has("--skip") {
        return Ok(Names::new());
    }
    let mut files = in_entered_submodules(forecast, true)?;
    let mut as_added = Vec::new();
    for TreeEntry { id, path, .. } in added(tree)? {
        let is_replaced = forecast.is_open
            || written.contains_key(&path)
            || written.range(below(&path)).next().is_some()
            || folders_of(&path).any(|folder| written.contains_key(folder.as_bstr()))
            || removed.contains(&path) && line.verb != "mv";
        if !is_replaced && !restored.contains(&path) {
            continue;
        }
        match blob::read(&tree.disk.path(&path)) {
            Ok(content) if blob::has_id(&content, &id) => {
                as_added.extend(is_replaced.then_some((id, path)));
            }
            _ => _ = files.insert(path),
        }
    }
    if !as_added.is_empty() {
        // A stash of other paths holds every staged file too, but nobody would look for one there.
        let list = "rev-list --objects --no-object-names --missing=allow-any --ignore-missing \
            --exclude=refs/stash --all MERGE_HEAD --";
        let committed = tree.git.call(list).read().unwrap_or_default();
        let committed: HashSet<_> = committed.lines().collect();
        as_added.retain(|(id, _)| !committed.contains(&id[..]));
    }
    files.extend(as_added.into_iter().map(|(_, path)| path));
    files.retain(|name| tree.disk.is_plain_file(name));
    Ok(files)
}

/// The entries that the index has and HEAD has not. One with a conflict has no id.
pub fn added(tree: &WorkTree) -> Result<Vec<TreeEntry>, GitError> {
    let changes = tree.changes_to(&tree.head_tree()?)?.into_iter();
    let changes = changes.filter(|it| it.new.is_none() && tree.owns(&it.path));
    let unknown = |path| TreeEntry { mode: BString::default(), id: BString::default(), path };
    Ok(changes.map(|it| it.old.unwrap_or_else(|| unknown(it.path))).collect())
}

/// What is not committed in the submodules that the command enters, if it `is_forced` or if it is not.
/// Even unforced, git replaces those of these files that are ignored.
pub fn in_entered_submodules(forecast: &Forecast, is_forced: bool) -> Result<Names, GitError> {
    let Forecast { tree, line, given, .. } = forecast;
    let mut submodules = Vec::from_iter(tree.indexed.iter().filter_map(|it| it.strip_suffix(b"/")));
    submodules.retain(|name| tree.disk.occupant(name) == Some(name) && tree.disk.is_folder(name));
    if submodules.is_empty() || is_forced != (forecast.overwrites || line.verb == "rm") {
        return Ok(Names::new());
    }
    let entered = match line.verb() {
        "rm" => forecast.removed.clone(),
        "submodule" => forecast.matching(given.operands.get(1..).unwrap_or_default(), None)?,
        _ if given.has("--recurse-submodules") || forecast.is_set("submodule.recurse")? => {
            submodules.iter().map(|name| BString::from(*name)).collect()
        }
        _ => Names::new(),
    };
    submodules.retain(|name| entered.contains(name.as_bstr()));
    let files = submodules.into_iter().flat_map(|name| in_submodule(tree, name));
    Ok(files.filter(|file| tree.disk.is_plain_file(file)).collect())
}

/// The uncommitted files of the submodule `name`, or all of its files if git cannot tell which those are.
fn in_submodule(tree: &WorkTree, name: &[u8]) -> Vec<BString> {
    let full = |inner: &[u8]| BString::from([name, b"/", inner].concat());
    let folder = tree.disk.path(name);
    let git = tree.git.runner.git(&folder).with("GIT_DIR", folder.join(".git"));
    let git = git.with("GIT_WORK_TREE", &folder);
    let list = |words| git.call(words).paths().map(|it| it.into_iter().map(|it| full(&it)));
    let saved = || -> Result<Names, GitError> {
        let changed = "diff --name-only --no-renames --ignore-submodules=none -z HEAD --";
        let changed = Vec::from_iter(list(changed)?);
        let tracked = list("ls-files -z --recurse-submodules")?;
        Ok(tracked.filter(|file| !changed.iter().any(|it| is_within(file, it))).collect())
    };
    let (saved, git_dir) = (saved().unwrap_or_default(), full(b".git"));
    let mut files = tree.disk.files_in(name);
    // git moves a submodule's repository into the outer one's before it removes the folder.
    files.retain(|file| !saved.contains(file) && !is_within(file, &git_dir));
    files
}
