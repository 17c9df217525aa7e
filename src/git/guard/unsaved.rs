//! The files that git counts as its own to discard, though no commit could bring them back: those that
//! have only been added, and whatever a submodule has not committed.

use super::command_line::CommandLine;
use super::disk::is_within;
use super::effect::{Effect, arguments};
use super::reach;
use super::work_tree::WorkTree;
use crate::git::cli::GitError;
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};

type Names = BTreeSet<BString>;

/// Those that `line` might discard. The other commands stop at such a file, or store it.
pub fn at_stake(tree: &WorkTree, line: &CommandLine, effect: Effect) -> Result<Names, GitError> {
    let given = arguments(line);
    let mut files = Names::new();
    match line.verb() {
        "rm" if given.has("--cached") || given.has("-n --dry-run") => {}
        "rm" => files = &added(tree)? | &in_submodules(tree, line, &given.operands()),
        "submodule" => {}
        "mv" => files = &added(tree)? & &reach::names(tree, line)?,
        "checkout" | "reset" => files = added(tree)?,
        _ if given.has("--skip") => files = added(tree)?,
        _ if matches!(effect, Effect::Overwrites | Effect::Unknown) => files = added(tree)?,
        _ => {}
    }
    if effect == Effect::Overwrites {
        files.extend(in_entered_submodules(tree, line));
    }
    files.retain(|name| tree.disk.is_plain_file(name));
    Ok(files)
}

/// What is not committed in the submodules that `line` checks out. Even unforced, git replaces those
/// of these files that are ignored.
pub fn in_entered_submodules(tree: &WorkTree, line: &CommandLine) -> Names {
    let operands = arguments(line).operands();
    match line.verb() {
        "submodule" => in_submodules(tree, line, operands.get(1..).unwrap_or_default()),
        verb if verb != "rm" && recurses(tree, line) => in_submodules(tree, line, &[]),
        _ => Names::new(),
    }
}

fn recurses(tree: &WorkTree, line: &CommandLine) -> bool {
    let setting = line.with_verb("config", ["--bool", "submodule.recurse"]).without_places();
    tree.indexed.iter().any(|name| name.ends_with(b"/"))
        && (arguments(line).has("--recurse-submodules")
            || setting.call(&tree.git).line().is_ok_and(|value| value == "true"))
}

/// The names that the index has and HEAD has not.
pub fn new_names(tree: &WorkTree) -> Names {
    let head = tree.git.call("ls-tree -r -z --name-only HEAD").paths().unwrap_or_default();
    let head: HashSet<_> = head.into_iter().collect();
    let is_new = |name: &&BString| !head.contains(*name) && tree.owns(name);
    tree.indexed.iter().filter(is_new).filter(|name| !name.ends_with(b"/")).cloned().collect()
}

/// Those of the new names whose bytes are in no commit.
fn added(tree: &WorkTree) -> Result<Names, GitError> {
    let mut names = new_names(tree);
    if names.is_empty() {
        return Ok(names);
    }
    let list = "rev-list --objects --no-object-names --missing=allow-any --ignore-missing --all \
        MERGE_HEAD --";
    let committed = tree.git.call(list).read().unwrap_or_default();
    let committed: HashSet<_> = committed.lines().collect();
    let changed = Names::from_iter(tree.git.call("diff --name-only --no-renames -z").paths()?);
    for record in tree.git.call("ls-files -z --stage").paths()? {
        let (details, name) = record.split_once_str("\t").unwrap_or_default();
        let is_committed = details.fields().nth(1).is_some_and(|id| committed.contains(id));
        if is_committed && !changed.contains(name.as_bstr()) {
            names.remove(name.as_bstr());
        }
    }
    Ok(names)
}

/// In the submodules that `pathspecs` match, or in all if there is none.
fn in_submodules(tree: &WorkTree, line: &CommandLine, pathspecs: &[&[u8]]) -> Names {
    let mut submodules = Vec::from_iter(tree.indexed.iter().filter_map(|it| it.strip_suffix(b"/")));
    submodules.retain(|name| tree.disk.occupant(name) == Some(name) && tree.disk.is_folder(name));
    if !submodules.is_empty() && !pathspecs.is_empty() {
        let words = [&[&b"-z"[..], b"--full-name", b"--"], pathspecs].concat();
        let list = line.with_verb("ls-files", words.into_iter().map(path::from_bytes));
        let git = tree.git.in_folder(tree.disk.path(&tree.prefix));
        if let Ok(matched) = list.without_places().call(&git).paths() {
            submodules.retain(|name| matched.iter().any(|it| it == name));
        }
    }
    submodules.into_iter().flat_map(|name| in_submodule(tree, name)).collect()
}

/// Every file of it, if git cannot tell which are as committed.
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
