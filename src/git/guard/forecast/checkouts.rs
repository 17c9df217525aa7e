//! The commands that copy files from a tree or from the index, and those that move or remove them.

use super::paths::{Forecast, Result};
use crate::git::guard::arguments::Arguments;
use crate::git::work_tree::{inside, is_within};
use crate::os::path;
use bstr::{BString, ByteSlice};

const MERGES: &str = "-m --merge --conflict";

impl Forecast<'_> {
    pub(super) fn checkout(&mut self, given: &Arguments) -> Result {
        let operands = given.operands();
        let first = operands.first().copied().filter(|_| !given.starts_with_paths());
        let has_paths = operands.len() > usize::from(first.is_some());
        if !has_paths && !given.has("-p --patch --pathspec-from-file") {
            return self.switch(given, first);
        }
        let source = match first {
            Some(word) if given.has_paths() => {
                self.peeled(word, "^{tree}")?.or(self.remote_branches(word)?.pop())
            }
            Some(word) => self.peeled(word, "^{tree}")?,
            None => None,
        };
        let pathspecs = &operands[usize::from(source.is_some())..];
        self.copy_paths(given, source, pathspecs, given.has("--no-overlay"))
    }

    pub(super) fn switch(&mut self, given: &Arguments, word: Option<&[u8]>) -> Result {
        let Some(word) = word else {
            let is_emptied = self.line.verb == "switch" && given.has("--orphan");
            let target =
                if is_emptied { self.tree.git.empty_tree() } else { self.tree.head_tree() };
            return self.switch_or_reset(given, &target?);
        };
        // Unlike other commands, these prefer a branch to a tag of the same name.
        let is_branch = word != b"-" && !given.has("-b -B -c -C");
        let branch = if is_branch { self.commit(&[b"refs/heads/", word].concat())? } else { None };
        let commit = if branch.is_some() { branch } else { self.commit(word)? };
        let targets = commit.map_or_else(|| self.remote_branches(word), |it| Ok(vec![it]))?;
        if targets.is_empty() && self.line.verb == "checkout" {
            return self.copy_paths(given, None, &[word], false);
        }
        targets.iter().try_for_each(|target| self.switch_or_reset(given, target))
    }

    /// To merge local changes, git first resets the files to the target.
    fn switch_or_reset(&mut self, given: &Arguments, target: &[u8]) -> Result {
        let resets = self.overwrites || given.has(MERGES);
        if resets { self.reset_to(target) } else { self.switch_to(target) }
    }

    /// The commits of the remote-tracking branches from which git would create the branch `name`.
    fn remote_branches(&self, name: &[u8]) -> Result<Vec<BString>> {
        let list =
            self.tree.git.call("for-each-ref --format=%(objectname):%(refname) refs/remotes");
        let (list, ending) = (list.read()?, [b"/", name].concat());
        let refs = list.lines().filter(|line| line.ends_with(&ending));
        Ok(refs.filter_map(|line| Some(line.split_once_str(":")?.0.into())).collect())
    }

    pub(super) fn restore(&mut self, given: &Arguments) -> Result {
        let is_staged = given.has("-S --staged");
        let word = given.values("-s --source").pop().or(is_staged.then_some(b"HEAD"));
        match word.map(|word| self.peeled(word, "^{tree}")).transpose()? {
            _ if is_staged && !given.has("-W --worktree") => Ok(()),
            Some(None) => Ok(()),
            source => {
                self.copy_paths(given, source.flatten(), &given.operands(), !given.has("--overlay"))
            }
        }
    }

    /// git copies the matching files from the tree `source`, or else from the index. It `removes` those
    /// that the tree lacks. Without `pathspecs`, every file counts as matching.
    pub(super) fn copy_paths(
        &mut self,
        given: &Arguments,
        source: Option<BString>,
        pathspecs: &[&[u8]],
        removes: bool,
    ) -> Result {
        self.overwrites = self.line.verb != "stash";
        let matching = self.matching(pathspecs, source.as_ref())?;
        let mut changes = source.map_or(Ok(Vec::new()), |it| self.tree.changes_to(&it))?;
        changes.retain(|it| matching.contains(&it.path) && (removes || it.new.is_some()));
        self.apply(&changes);
        self.restored = &matching & &self.tree.indexed;
        if given.has("-p --patch") {
            self.possible.extend(std::mem::take(&mut self.written).into_keys());
        }
        Ok(())
    }

    pub(super) fn reset(&mut self, given: &Arguments) -> Result {
        let target = match given.operands().first() {
            Some(word) => self.commit(word)?,
            None => Some(self.tree.head_tree()?),
        };
        match target {
            Some(target) if self.overwrites => self.reset_to(&target)?,
            Some(target) if given.has("--keep") => self.switch_to(&target)?,
            Some(target) => self.apply(&self.tree.changes_to(&target)?),
            None => {}
        }
        Ok(())
    }

    pub(super) fn read_tree(&mut self, given: &Arguments) -> Result {
        let trees = given
            .operands()
            .into_iter()
            .filter_map(|word| self.peeled(word, "^{tree}").transpose());
        let git = &self.tree.git;
        match (&trees.collect::<Result<Vec<_>>>()?[..], given.values("--prefix").pop()) {
            ([], _) => self.is_open = true,
            ([.., target], Some(prefix)) => {
                for change in git.changes(None, target)? {
                    self.write(inside(prefix, &change.path), None);
                }
            }
            ([.., target], _) if self.overwrites => self.reset_to(target)?,
            ([base, .., target], _) if self.tree.index_file.exists() => {
                self.apply(&git.changes(Some(base), target)?);
            }
            ([.., target], _) => self.apply(&self.tree.changes_to(target)?),
        }
        Ok(())
    }

    pub(super) fn checkout_index(&mut self, given: &Arguments) {
        let named = Vec::from_iter(given.operands().iter().filter_map(|it| self.tree.name_of(it)));
        let prefix = given.values("--prefix").pop().unwrap_or_default();
        for name in self.tree.indexed.iter().filter(|it| named.is_empty() || named.contains(it)) {
            let file = self.tree.disk.path(&[prefix, name].concat());
            self.tree.name_of(path::bytes(&file)).into_iter().for_each(|it| self.write(it, None));
        }
    }

    pub(super) fn rm(&mut self, given: &Arguments) -> Result {
        if !given.has("--cached -n --dry-run") {
            self.removed = self.matching(&given.operands(), None)?;
            self.removed.retain(|name| given.has("--sparse") || !self.tree.left_out.contains(name));
        }
        Ok(())
    }

    pub(super) fn mv(&mut self, given: &Arguments) {
        let (tree, operands) = (self.tree, given.operands());
        let Some((target, sources)) = operands.split_last() else { return };
        let is_into_folder = tree.file_named(target).symlink_metadata().is_ok_and(|it| it.is_dir());
        for source in sources.iter().filter_map(|source| tree.name_of(source)) {
            let last = source.rsplit_str("/").next().unwrap_or_default();
            let destination = if is_into_folder { inside(target, last) } else { (*target).into() };
            tree.name_of(&destination).into_iter().for_each(|name| self.write(name, None));
            self.removed.extend(tree.indexed.iter().filter(|it| is_within(it, &source)).cloned());
        }
    }

    /// `mergetool` keeps each file that it resolves under a second name.
    pub(super) fn mergetool(&mut self) -> Result {
        for name in self.tree.git.unmerged_paths()? {
            self.write([&name[..], b".orig"].concat().into(), None);
            self.removed.insert(name);
        }
        Ok(())
    }
}
