//! What a three-way merge writes: the other side's changes, and the files that git gives new names.

use super::paths::{Forecast, Result};
use crate::git::cli::TreeChange;
use crate::git::work_tree::{Names, below, inside, is_within, name_for};
use bstr::{BString, ByteSlice};

impl Forecast<'_> {
    /// git merges the changes from `base` to `theirs` into the commit `ours`, or else into the index.
    pub(super) fn three_way(&mut self, base: &[u8], ours: Option<&[u8]>, theirs: &[u8]) -> Result {
        let git = &self.tree.git;
        let (folders, files): (Vec<_>, Vec<_>) =
            git.changes_with_folders(base, theirs)?.into_iter().partition(TreeChange::is_folder);
        let missing = files.iter().filter(|it| it.old.is_some() && !self.is_indexed(&it.path));
        let missing = Names::from_iter(missing.map(|it| it.path.clone()));
        // If our side has renamed a file, their change to it is written under the new name.
        let mut renamed = if missing.is_empty() { Vec::new() } else { git.renames(base, ours)? };
        renamed.retain(|[from, _]| missing.contains(from));
        renamed.iter().for_each(|[_, to]| self.write(to.clone(), None));
        let mut relocated = Names::new();
        for folder in folders.iter().filter(|it| it.old.is_some() && it.new.is_some()) {
            // If our side has renamed the folder, the files that they add to it follow.
            let added =
                files.iter().filter(|it| it.old.is_none() && is_within(&it.path, &folder.path));
            let added = Names::from_iter(added.map(|it| it.path.clone()));
            if !added.is_empty() && self.indexed_in(&folder.path).is_empty() {
                let renames = [git.renames(base, ours)?, self.renames.clone()].concat();
                self.follow_folder(&folder.path, &added, &renames);
                relocated.extend(added);
            }
        }
        let removals = files.iter().filter(|it| it.new.is_none() && self.is_indexed(&it.path));
        self.apply(Vec::from_iter(removals));
        if folders.iter().any(|it| it.new.is_none()) {
            // If their side has renamed a folder, the files that we have added to it follow.
            let renames = git.renames(base, Some(theirs))?;
            for folder in folders.iter().filter(|it| it.new.is_none()) {
                self.follow_folder(&folder.path, &self.indexed_in(&folder.path), &renames);
            }
            self.renames.extend(renames);
        }
        self.note_conflict_names(&folders, &files);
        files.iter().try_for_each(|change| self.merge_file(change, &renamed))?;
        self.index.extend(relocated.into_iter().map(|name| (name, None)));
        Ok(())
    }

    fn merge_file(&mut self, change: &TreeChange, renamed: &[[BString; 2]]) -> Result {
        let (tree, TreeChange { path, old, new }) = (self.tree, change);
        let Some(new) = new else { return Ok(()) };
        if tree.obstacle(&name_for(new)).is_some() {
            // git does not follow a rename with a change of type, such as from a symlink to a file.
            let is_renamed = !change.alters_type() && renamed.iter().any(|[from, _]| from == path);
            // The change goes to the file's new name, or beside the folder that has this one.
            if is_renamed || !self.indexed_in(path).is_empty() {
                self.possible.insert(path.clone());
                return Ok(());
            }
            // git writes a conflict or a stashed file even where a sparse checkout leaves it out.
            if tree.sparse.leaves_out(path) {
                let indexed = || tree.git.object_id([b":0:", &path[..]].concat());
                let id = self.index.get(path).cloned().map_or_else(indexed, Ok)?;
                let sides = [old.as_ref().map(|old| &old.id), Some(&new.id)];
                if !sides.contains(&id.as_ref()) || self.line.verb == "stash" {
                    self.write(path.clone(), None);
                }
            }
        }
        self.apply([change]);
        Ok(())
    }

    /// git moves the `names` in `folder` to wherever the `renames` have taken the folder's other files.
    fn follow_folder(&mut self, folder: &[u8], names: &Names, renames: &[[BString; 2]]) {
        let folder = inside(folder, b"");
        let new_folder = |[from, to]: &[BString; 2]| {
            let inner = parent(from.strip_prefix(&folder[..])?);
            parent(to).strip_suffix(inner).map(BString::from)
        };
        for new_folder in Names::from_iter(renames.iter().filter_map(new_folder)) {
            for name in names {
                self.write(inside(&new_folder, &name[folder.len()..]), None);
                if self.is_indexed(name) {
                    self.apply([&TreeChange { path: name.clone(), old: None, new: None }]);
                }
            }
        }
    }

    /// Where a file meets a folder or a symlink, git writes one of them as `NAME~BRANCH`.
    fn note_conflict_names(&mut self, folders: &[TreeChange], files: &[TreeChange]) {
        let changed = Names::from_iter(folders.iter().chain(files).map(|it| it.path.clone()));
        let is_conflict_name = |name: &BString| {
            name.find_iter("~")
                .any(|at| at + 1 < name.len() && changed.contains(name[..at].as_bstr()))
        };
        for folder in Names::from_iter(changed.iter().map(|name| parent(name).into())) {
            self.possible.extend(self.tree.disk.children(&folder).filter(is_conflict_name));
        }
    }

    /// Whether the index has `name` after the steps so far.
    pub(super) fn is_indexed(&self, name: &BString) -> bool {
        self.index.get(name).map_or_else(|| self.tree.indexed.contains(name), Option::is_some)
    }

    /// The names in `folder` that the index has after the steps so far.
    fn indexed_in(&self, folder: &[u8]) -> Names {
        let changed = self.index.range(below(folder)).map(|(name, _)| name);
        let names = self.tree.indexed.range(below(folder)).chain(changed);
        names.filter(|name| self.is_indexed(name)).cloned().collect()
    }
}

/// The folder of `name` with its final slash, which is empty at the top.
fn parent(name: &[u8]) -> &[u8] {
    &name[..name.rfind_byte(b'/').map_or(0, |slash| slash + 1)]
}
