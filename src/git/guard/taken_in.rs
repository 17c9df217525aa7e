//! The identical files that an unfinished merge or the like has taken in. They were the user's before
//! it began, so they stay if it is given up.

use super::command_line::CommandLine;
use crate::git::inventory::operation;
use crate::git::repo::GitRepo;
use crate::git::work_tree::WorkTree;
use crate::os::atomic::Draft;
use crate::os::if_found;
use crate::state_files::{TAKEN_IN, join_fields, split_fields};
use bstr::BString;
use std::collections::BTreeSet;
use std::{fs, io};

pub struct TakenIn(BTreeSet<BString>);

fn is_unfinished(tree: &WorkTree) -> bool {
    operation(&GitRepo::bare(&tree.git.runner, tree.git_dir.clone())).is_some()
}

impl TakenIn {
    /// A record that a `commit` has left behind does not count.
    pub fn read(tree: &WorkTree) -> Self {
        let record = fs::read(tree.git_dir.join(TAKEN_IN)).ok().filter(|_| is_unfinished(tree));
        let names = record.iter().flat_map(|it| split_fields(it));
        Self(names.collect())
    }

    /// The files that must outlast `line`.
    pub fn spared_by(&self, line: &CommandLine) -> impl Iterator<Item = BString> {
        let gives_up = line.verb == "reset" || line.arguments().has("--abort --skip");
        self.0.iter().filter(move |_| gives_up).cloned()
    }

    /// Updates the record after a command that has taken in `more`.
    pub fn save(mut self, more: Vec<BString>, tree: &WorkTree) -> io::Result<()> {
        let file = tree.git_dir.join(TAKEN_IN);
        self.0.extend(more);
        if self.0.is_empty() || !is_unfinished(tree) {
            return if_found(fs::remove_file(file)).map(drop);
        }
        Draft::begin(&tree.git.runner.supervisor, &file, 0o666)?.commit(&join_fields(&self.0))
    }
}
