//! The commands that copy files from a tree or from the index, and those that move or remove them.

use super::paths::{Forecast, Result};
use crate::git::work_tree::{Names, inside, is_within};
use crate::os::path;
use bstr::{BString, ByteSlice};

impl Forecast<'_> {
    pub(super) fn checkout(&mut self) -> Result {
        let operands = self.given.operands.clone();
        let first = operands.first().copied().filter(|_| self.given.before_paths != Some(0));
        let has_paths = operands.len() > usize::from(first.is_some());
        if !has_paths && !self.given.has("-p --patch --pathspec-from-file") {
            return self.switch(first);
        }
        let mut source = first.map_or(Ok(None), |word| self.find(word))?;
        if let (None, Some(word), Some(_)) = (&source, first, self.given.before_paths) {
            source = self.targets(word)?.pop();
        }
        let pathspecs = &operands[usize::from(source.is_some())..];
        self.copy_paths(source, pathspecs, self.given.has("--no-overlay"))
    }

    pub(super) fn switch(&mut self, word: Option<&[u8]>) -> Result {
        let targets = match word {
            Some(word) => self.targets(word)?,
            None if self.line.verb == "switch" && self.given.has("--orphan") => {
                vec![self.tree.git.empty_tree()?]
            }
            None => vec![self.tree.head_tree()?],
        };
        if targets.is_empty() && self.line.verb == "checkout" {
            return self.copy_paths(None, word.as_slice(), false);
        }
        // To merge local changes, git first resets the files to the target.
        let resets = self.overwrites || self.given.has("-m --merge --conflict");
        targets
            .iter()
            .try_for_each(|it| if resets { self.reset_to(it) } else { self.switch_to(it) })
    }

    /// What `checkout` or `switch` takes `word` for. If it is nothing here, git would create that branch from
    /// one of the remote-tracking branches that have its name.
    fn targets(&self, word: &[u8]) -> Result<Vec<BString>> {
        // Unlike other commands, these prefer a branch to a tag of the same name.
        let is_branch = word != b"-" && !self.given.has("-b -B -c -C");
        let branch = if is_branch { self.find(&[b"refs/heads/", word].concat())? } else { None };
        if let Some(target) = branch.map_or_else(|| self.find(word), |it| Ok(Some(it)))? {
            return Ok(vec![target]);
        }
        let list =
            self.tree.git.call("for-each-ref --format=%(objectname):%(refname) refs/remotes");
        let (list, ending) = (list.read()?, [b"/", word].concat());
        let refs = list.lines().filter(|line| line.ends_with(&ending));
        Ok(refs.filter_map(|line| Some(line.split_once_str(":")?.0.into())).collect())
    }

    pub(super) fn restore(&mut self) -> Result {
        let is_staged = self.given.has("-S --staged");
        let word = self.given.values("-s --source").pop().or(is_staged.then_some(b"HEAD"));
        let source = word.map(|word| self.resolve(word)).transpose()?;
        self.copy_paths(source, &self.given.operands.clone(), !self.given.has("--overlay"))
    }

    /// git copies the matching files from the tree `source`, or else from the index. It `removes` those
    /// that the tree lacks. Without `pathspecs`, every file counts as matching.
    pub(super) fn copy_paths(
        &mut self,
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
        if self.given.has("-p --patch") {
            self.possible.extend(std::mem::take(&mut self.written).into_keys());
        }
        Ok(())
    }

    pub(super) fn reset(&mut self) -> Result {
        let target = match self.given.operands.first() {
            Some(word) => self.resolve(word)?,
            None => self.tree.head_tree()?,
        };
        if self.overwrites {
            self.reset_to(&target)
        } else if self.given.has("--keep") {
            self.switch_to(&target)
        } else {
            self.make_index(&target)
        }
    }

    pub(super) fn read_tree(&mut self) -> Result {
        let (tree, operands) = (self.tree, self.given.operands.clone());
        let trees = operands.iter().map(|word| self.resolve(word)).collect::<Result<Vec<_>>>()?;
        match (&trees[..], self.given.values("--prefix").pop()) {
            ([], _) => self.is_open = true,
            ([.., target], Some(prefix)) => {
                for change in tree.git.changes(None, target)? {
                    self.write(inside(prefix, &change.path), None);
                }
            }
            ([.., target], _) if self.overwrites => self.reset_to(target)?,
            ([base, .., target], _) => self.carry(Some(base), target)?,
            ([target], _) => self.make_index(target)?,
        }
        Ok(())
    }

    pub(super) fn checkout_index(&mut self) {
        let named =
            Names::from_iter(self.given.operands.iter().filter_map(|it| self.tree.name_of(it)));
        let prefix = self.given.values("--prefix").pop().unwrap_or_default();
        for name in self.tree.indexed.iter().filter(|it| named.is_empty() || named.contains(*it)) {
            let file = self.tree.disk.path(&[prefix, name].concat());
            self.tree.name_of(path::bytes(&file)).into_iter().for_each(|it| self.write(it, None));
        }
    }

    pub(super) fn rm(&mut self) -> Result {
        let is_reached =
            |name: &BString| self.given.has("--sparse") || !self.tree.left_out.contains(name);
        self.removed =
            self.matching(&self.given.operands, None)?.into_iter().filter(is_reached).collect();
        Ok(())
    }

    pub(super) fn mv(&mut self) {
        let (tree, operands) = (self.tree, self.given.operands.clone());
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
