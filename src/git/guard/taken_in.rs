//! The identical files that an unfinished merge or the like has taken in. They were the user's before
//! it began, so they stay if it is given up.

use super::command_line::CommandLine;
use super::unsaved::added;
use crate::git::cli::GitError;
use crate::git::inventory::operation;
use crate::git::repo::GitRepo;
use crate::git::work_tree::{Names, WorkTree};
use crate::os::atomic::Draft;
use crate::os::if_found;
use crate::state_files::{TAKEN_IN, join_fields, split_fields};
use bstr::BString;
use std::fs;

pub struct TakenIn(Names);

fn is_unfinished(tree: &WorkTree) -> bool {
    operation(&GitRepo::bare(&tree.git.runner, tree.git_dir.clone())).is_some()
}

/// Those of `names` that the index has and HEAD has not. After `merge --squash` or `cherry-pick -n`, git
/// has no operation in progress, but a reset would still remove them.
fn only_staged(mut names: Names, tree: &WorkTree) -> Result<Names, GitError> {
    let staged = added(tree)?;
    names.retain(|name| staged.iter().any(|entry| entry.path == *name));
    Ok(names)
}

impl TakenIn {
    /// A file that has been committed since the record was written does not count.
    pub fn read(tree: &WorkTree) -> Result<Self, GitError> {
        let record = fs::read(tree.git_dir.join(TAKEN_IN)).unwrap_or_default();
        let names = Names::from_iter(split_fields(&record));
        if names.is_empty() || is_unfinished(tree) {
            Ok(Self(names))
        } else {
            only_staged(names, tree).map(Self)
        }
    }

    /// The files that must outlast `line`.
    pub fn spared_by(&self, line: &CommandLine) -> impl Iterator<Item = BString> {
        let gives_up = line.verb == "reset" || line.arguments().has("--abort --skip");
        self.0.iter().filter(move |_| gives_up).cloned()
    }

    /// Updates the record after a command that has taken in `more`.
    pub fn save(mut self, more: Vec<BString>, tree: &WorkTree) -> Result<(), GitError> {
        self.0.extend(more);
        let (mut names, file) = (self.0, tree.git_dir.join(TAKEN_IN));
        if !names.is_empty() && !is_unfinished(tree) {
            // `tree` has the index and HEAD from before the command.
            names = only_staged(names, &WorkTree::of(&tree.git)?)?;
        }
        let saved = match names.is_empty() {
            true => if_found(fs::remove_file(&file)).map(drop),
            false => Draft::begin(&tree.git.runner.supervisor, &file, 0o666)
                .and_then(|draft| draft.commit(&join_fields(&names))),
        };
        saved.map_err(GitError::file("write", &file))
    }
}
