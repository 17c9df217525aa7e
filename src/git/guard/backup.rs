//! Copies of the files that a command might take, made before it runs. Afterwards each is dropped,
//! put back, or kept in a dated folder.

use super::blame::Blame;
use super::error::listing;
use crate::git::cli::{GitError, TreeEntry};
use crate::git::dotfiles::Dotfiles;
use crate::git::work_tree::{Disk, Names, WorkTree, folders_of, inside, refresh_index};
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::supervisor::Cleanup;
use bstr::BString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

/// The files to look after.
#[derive(Clone, Default)]
pub struct BackupSet {
    /// The files that are not the repository's. If git only removes one, it is put back.
    pub foreign: Names,
    /// The names that git may or may not write, each with the foreign files that are in its way.
    pub possible: Vec<(BString, Vec<BString>)>,
    /// The entries that git is about to write where a foreign file is the same. Those files make way.
    pub identical: Vec<TreeEntry>,
    /// The files that another repository tracks too. They may change, but not go.
    pub shared: Names,
    /// The files that git may discard, though no commit has them. None of them is `foreign`.
    pub unsaved: Names,
}

impl BackupSet {
    /// A new link changes a file's status time, which git takes for an edit if the file is tracked.
    fn links_tracked_file(&self, tree: &WorkTree) -> bool {
        self.foreign.iter().any(|name| tree.owns(name))
    }
}

pub struct Backup<'a> {
    set: BackupSet,
    tree: &'a WorkTree,
    /// Where the copies are.
    store: Disk,
    blame: Blame<'a>,
    /// Deals with the copies when it is dropped or vcsh is ended, and leaves its messages in `news`.
    finishing: Cleanup,
    news: mpsc::Receiver<Vec<String>>,
}

impl<'a> Backup<'a> {
    /// Returns `None` if the set is empty.
    pub fn make(
        set: BackupSet,
        tree: &'a WorkTree,
        dotfiles: &Dotfiles,
    ) -> Result<Option<Self>, GitError> {
        if set.foreign.is_empty() && set.shared.is_empty() && set.unsaved.is_empty() {
            return Ok(None);
        }
        let supervisor = &tree.git.runner.supervisor;
        let hold = supervisor.hold();
        let existing =
            dotfiles.backups.ancestors().find(|folder| folder.exists()).map(Path::to_owned);
        let store = Disk { top: dotfiles.create_backup_folder(&tree.git_dir)? };
        let filled = fill(&set, tree, &store);
        let (sender, news) = mpsc::channel();
        let (files, disk, copies) = (set.clone(), tree.disk.clone(), store.clone());
        let finishing = supervisor.cleanup(move || {
            _ = sender.send(keep_or_put_back(&files, &disk, &copies));
            remove_empty_folders(&copies, existing.as_deref());
        });
        drop(hold);
        filled?;
        if set.links_tracked_file(tree) {
            refresh_index(&tree.git);
        }
        Ok(Some(Self { set, tree, store, blame: Blame::start(tree), finishing, news }))
    }

    /// The copy of the user's git config, if that file has made way. git still needs its settings.
    pub fn user_config(&self, env: &Environment) -> Option<PathBuf> {
        let usual = [env.home.join(".gitconfig"), env.config_home().join("git/config")]
            .map(|it| path::real(&it));
        let entry =
            self.set.identical.iter().find(|it| usual.contains(&self.tree.disk.path(&it.path)))?;
        env.raw("GIT_CONFIG_GLOBAL").is_none().then(|| self.store.path(&entry.path))
    }

    /// Deals with the copies after git has run, and returns what the user must be told.
    pub fn finish(self) -> Vec<String> {
        // A file counts as git's doing unless the opposite can be shown.
        let not_by_git = self.blame.changed_by_others(&self.set.possible, &self.store);
        not_by_git.iter().flatten().for_each(|name| _ = fs::remove_file(self.store.path(name)));
        self.undo_filters();
        drop(self.finishing);
        if self.set.links_tracked_file(self.tree) || !self.set.identical.is_empty() {
            refresh_index(&self.tree.git);
        }
        self.news.try_recv().unwrap_or_default()
    }

    /// A filter may have written an identical file with other bytes than the user's, which are put back.
    fn undo_filters(&self) {
        let Self { set, tree, store, .. } = self;
        for entry @ TreeEntry { path, .. } in &set.identical {
            if !store.agrees_with(&tree.disk, path)
                && tree.has_on_disk(entry)
                && fs::rename(store.path(path), tree.disk.path(path)).is_ok()
            {
                // git takes a file of another size for changed, until its entry is set again.
                let listed = tree.git.call("--literal-pathspecs ls-files -z --stage --").arg(path);
                let set = tree.git.call("update-index -z --index-info");
                _ = listed.paths().and_then(|entries| set.feed(entries));
            }
        }
    }
}

fn fill(set: &BackupSet, tree: &WorkTree, store: &Disk) -> Result<(), GitError> {
    let disk = &tree.disk;
    let failure = |name| GitError::file("back up", disk.path(name));
    for name in &set.foreign {
        disk.link_to(store, name).map_err(failure(name))?;
    }
    for name in set.shared.union(&set.unsaved).filter(|it| !set.foreign.contains(*it)) {
        // A link would change a tracked file's status time, which git takes for an edit.
        let is_tracked = tree.owns(name) || folders_of(name).any(|it| tree.owns(&inside(it, b"")));
        let keep = if is_tracked { Disk::copy_to } else { Disk::link_to };
        keep(disk, store, name).map_err(failure(name))?;
    }
    let mut making_way = set.identical.iter().map(|entry| &entry.path);
    making_way.try_for_each(|name| fs::remove_file(disk.path(name)).map_err(failure(name)))
}

/// Drops or puts back each copy that need not stay in `store`, and returns the messages about the rest.
fn keep_or_put_back(set: &BackupSet, disk: &Disk, store: &Disk) -> Vec<String> {
    let (mut replaced, mut removed, mut restored) = (Vec::new(), Vec::new(), Vec::new());
    let tracked = &set.shared | &set.unsaved;
    for name in set.foreign.union(&tracked).filter(|name| store.has_file(name)) {
        let (is_shared, is_unsaved) = (set.shared.contains(name), set.unsaved.contains(name));
        let is_safe = if disk.occupant(name).is_none() {
            if is_unsaved && !is_shared {
                removed.push(name);
                continue;
            }
            let is_back = store.link_to(disk, name).is_ok();
            restored.extend((is_shared && is_back).then_some(name));
            is_back
        } else if is_unsaved {
            disk.agrees_with(store, name)
        } else if is_shared {
            disk.has_file(name)
        } else {
            let is_same = store.is_kept_in(disk, name);
            // git's copy of the file has neither its permissions nor its other links.
            if is_same && disk.is_executable(name) == store.is_executable(name) {
                _ = fs::rename(store.path(name), disk.path(name));
            }
            is_same
        };
        match is_safe {
            true => _ = fs::remove_file(store.path(name)),
            false => replaced.push(name),
        }
    }
    let folder = store.top.display();
    let news = [
        (format!("git has replaced these, and the old ones are in {folder}"), replaced),
        (format!("git has removed these, and copies are in {folder}"), removed),
        ("keeping these, which another repository tracks too".into(), restored),
    ];
    let news = news.into_iter().filter(|(_, files)| !files.is_empty());
    news.map(|(heading, files)| format!("{heading}:{}", listing(files))).collect()
}

/// Removes the empty folders in `store` and above it, up to the one that was `existing` before.
fn remove_empty_folders(store: &Disk, existing: Option<&Path>) {
    let inner = store.contents(b"").into_iter().map(|name| store.path(&name));
    let outer = store.top.ancestors().take_while(|folder| Some(*folder) != existing);
    inner.chain(outer.map(Path::to_owned)).for_each(|folder| _ = fs::remove_dir(folder));
}
