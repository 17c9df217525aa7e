//! The identical files that an unfinished merge or the like has taken in. They were the user's before
//! it began, so they stay if it is given up.

use super::command_line::CommandLine;
use super::effect::arguments;
use super::work_tree::WorkTree;
use crate::git::repo::GitRepo;
use crate::git::summary::operation;
use crate::os::atomic::Draft;
use crate::os::if_found;
use crate::os::supervisor::Supervisor;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;
use std::{fs, io};

/// In the git dir. Each name in it ends in a zero byte.
const RECORD: &str = "guard-taken-in";

pub struct TakenIn(BTreeSet<BString>);

fn is_unfinished(tree: &WorkTree) -> bool {
    operation(&GitRepo::bare(&tree.git.runner, tree.git_dir.clone())).is_some()
}

impl TakenIn {
    /// A record that a `commit` has left behind does not count.
    pub fn read(tree: &WorkTree) -> Self {
        let record = fs::read(tree.git_dir.join(RECORD)).ok().filter(|_| is_unfinished(tree));
        let names = record.iter().flat_map(|it| it.split_str("\0")).filter(|it| !it.is_empty());
        Self(names.map(Into::into).collect())
    }

    /// Those that must outlast `line`.
    pub fn spared_by(&self, line: &CommandLine) -> impl Iterator<Item = BString> {
        let gives_up = line.verb == "reset" || arguments(line).has("--abort --skip");
        self.0.iter().filter(move |_| gives_up).cloned()
    }

    /// For after a command, which has taken in `more`.
    pub fn save(mut self, more: Vec<BString>, tree: &WorkTree, by: &Supervisor) -> io::Result<()> {
        let file = tree.git_dir.join(RECORD);
        self.0.extend(more);
        if self.0.is_empty() || !is_unfinished(tree) {
            return if_found(fs::remove_file(file)).map(drop);
        }
        let record = Vec::from_iter(self.0.iter().flat_map(|name| name.bytes().chain([0])));
        Draft::begin(by, &file, 0o666)?.commit(&record)
    }
}
