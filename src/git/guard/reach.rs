//! The names that a command could write, for when no rehearsal tells which it will.

use super::command_line::CommandLine;
use super::effect::arguments;
use super::work_tree::{WorkTree, name_for};
use crate::git::cli::GitError;
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;

pub fn names(tree: &WorkTree, line: &CommandLine) -> Result<BTreeSet<BString>, GitError> {
    match line.verb() {
        "mv" => Ok(destinations(tree, line)),
        "mergetool" => {
            Ok(tree.indexed.iter().map(|it| [it, &b".orig"[..]].concat().into()).collect())
        }
        _ => ever_committed(tree, line),
    }
}

/// Every name in any commit that a ref, a reflog or one of the words leads to.
fn ever_committed(tree: &WorkTree, line: &CommandLine) -> Result<BTreeSet<BString>, GitError> {
    let words = line.words.iter().filter_map(|word| word.to_str());
    let revisions = words.flat_map(|word| word.rsplit('=').next()).flat_map(|it| it.split(".."));
    let revisions = revisions.map(|word| word.trim_start_matches(['^', '.']));
    let queries: String = revisions
        .filter(|word| !word.contains('\n'))
        .chain(["FETCH_HEAD", "ORIG_HEAD"])
        .map(|word| format!("{word}^{{commit}}\n"))
        .collect();
    let answers =
        tree.git.call("cat-file --batch-check=%(objectname)").given(queries.as_bytes())?;
    let answers = answers.read().unwrap_or_default();
    let named = answers.lines_with_terminator().filter(|answer| !answer.contains(&b' '));
    let list = tree.git.call("rev-list --ignore-missing --all --reflog --stdin");
    let commits = list.given(&bstr::concat(named))?.read()?;
    let changes = tree.git.call("diff-tree --stdin -r -m --root --no-renames --no-commit-id -z");
    let records = changes.given(&commits)?.paths()?;
    let new_mode = ":100644 ".len();
    let names = records.as_chunks().0.iter().filter(|[details, _]| !details.ends_with(b"D"));
    Ok(names.map(|[details, name]| name_for(&details[new_mode..], name)).collect())
}

/// Where `git mv` would put its sources.
fn destinations(tree: &WorkTree, line: &CommandLine) -> BTreeSet<BString> {
    let operands = arguments(line).operands();
    let Some((target, sources)) = operands.split_last() else {
        return BTreeSet::new();
    };
    let target = tree.disk.path(&tree.prefix).join(path::from_bytes(target));
    let files = match target.symlink_metadata().is_ok_and(|it| it.is_dir()) {
        true => {
            let names = sources.iter().filter_map(|source| path::from_bytes(source).file_name());
            names.map(|name| target.join(name)).collect()
        }
        false => vec![target],
    };
    files.iter().filter_map(|file| tree.name_of(file)).collect()
}
