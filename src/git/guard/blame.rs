//! Tells whether it was git that changed a file while a command ran, or a hook or some other program.

use crate::git::cli::GitError;
use crate::git::work_tree::{Disk, Names, WorkTree, below};
use bstr::{BString, ByteSlice};
use std::fs;

pub struct Blame<'a> {
    /// The work tree as it was before the command.
    before: &'a WorkTree,
    /// The length that the reflog of HEAD had then, or `None` if git keeps no such file.
    reflog_length: Option<usize>,
}

impl<'a> Blame<'a> {
    pub fn start(before: &'a WorkTree) -> Self {
        let reflog = before.git_dir.join("logs/HEAD").metadata();
        Self { before, reflog_length: reflog.ok().map(|it| it.len() as usize) }
    }

    /// Of the files in `store`, those that have changed although git wrote none of the `possible` names
    /// that they were in the way of.
    pub fn changed_by_others(
        &self,
        possible: &[(BString, Vec<BString>)],
        store: &Disk,
    ) -> Result<Names, GitError> {
        let (mut by_git, mut by_others) = (Names::new(), Names::new());
        for (name, files) in possible {
            let changed = files.iter().filter(|file| !store.agrees_with(&self.before.disk, file));
            let changed = Vec::from_iter(changed.cloned());
            if !changed.is_empty() {
                if self.git_wrote(name)? { &mut by_git } else { &mut by_others }.extend(changed);
            }
        }
        Ok(&by_others - &by_git)
    }

    /// Whether `name` is or was in the index, is in a commit that HEAD has passed through, or now has the
    /// contents of one of git's objects.
    fn git_wrote(&self, name: &BString) -> Result<bool, GitError> {
        let (git, after) = (&self.before.git, WorkTree::of(&self.before.git)?);
        let is_in = |tree: &WorkTree| {
            tree.indexed.contains(name) || tree.indexed.range(below(name)).next().is_some()
        };
        let reflog = fs::read(after.git_dir.join("logs/HEAD")).unwrap_or_default();
        let news = self.reflog_length.and_then(|length| reflog.get(length..));
        let Some(news) = news.filter(|_| !is_in(self.before) && !is_in(&after)) else {
            return Ok(true);
        };
        let commits = news.lines().filter_map(|entry| entry.fields().nth(1));
        let mut objects = Vec::from_iter(commits.map(|commit| [commit, b":", name].concat()));
        objects.extend(after.id_on_disk(name)?.map(Vec::from));
        Ok(objects.iter().any(|object| git.call("cat-file -e").arg(object).read().is_ok()))
    }
}
