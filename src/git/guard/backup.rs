//! Copies of the files that a command might take, made before it runs. Afterwards each is dropped,
//! put back, or kept in a dated folder.

use crate::git::cli::{GitError, TreeEntry};
use crate::git::dotfiles::Dotfiles;
use crate::git::work_tree::{Disk, Names, WorkTree, folders_of, inside};
use crate::os::lock;
use crate::os::supervisor::Cleanup;
use bstr::BString;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// A new folder for the backups of `tree`, named for it and for the time.
pub fn create_folder(dotfiles: &Dotfiles, tree: &WorkTree) -> Result<PathBuf, GitError> {
    let mut prefix = tree.git_dir.file_stem().unwrap_or_default().to_owned();
    prefix.push(jiff::Timestamp::now().strftime("-%Y-%m-%d-%H%M%S-").to_string());
    let mut builder = tempfile::Builder::new();
    builder.prefix(&prefix).rand_bytes(4).permissions(Permissions::from_mode(0o700));
    let folder =
        fs::create_dir_all(&dotfiles.backups).and_then(|()| builder.tempdir_in(&dotfiles.backups));
    Ok(folder.map_err(GitError::file("create a folder in", &dotfiles.backups))?.keep())
}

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

/// What became of the files.
#[derive(Default)]
pub struct BackupReport {
    pub folder: PathBuf,
    /// The files that git replaced, which are now only in the folder.
    pub replaced: Vec<BString>,
    /// The files that git removed, which are now only in the folder.
    pub removed: Vec<BString>,
    /// The shared files that git removed, and that are back.
    pub restored: Vec<BString>,
}

pub struct Backup {
    /// Where the copies are.
    pub store: Disk,
    finishing: Cleanup,
    report: Arc<Mutex<BackupReport>>,
}

impl Backup {
    /// Returns `None` if the set is empty.
    pub fn make(
        stakes: &BackupSet,
        tree: &WorkTree,
        dotfiles: &Dotfiles,
    ) -> Result<Option<Self>, GitError> {
        if stakes.foreign.is_empty() && stakes.shared.is_empty() && stakes.unsaved.is_empty() {
            return Ok(None);
        }
        let (stakes, supervisor) = (stakes.clone(), &tree.git.runner.supervisor);
        let hold = supervisor.hold();
        let existing =
            dotfiles.backups.ancestors().find(|folder| folder.exists()).map(Path::to_owned);
        let (disk, store) = (tree.disk.clone(), Disk { top: create_folder(dotfiles, tree)? });
        let filled = fill(&stakes, tree, &store);
        let report = Arc::<Mutex<BackupReport>>::default();
        let (filled_in, copies) = (report.clone(), store.clone());
        let finishing = supervisor.cleanup(move || {
            *lock(&filled_in) = finish(&stakes, &disk, &store);
            remove_empty_folders(&store, existing.as_deref());
        });
        drop(hold);
        filled.map(|()| Some(Self { store: copies, finishing, report }))
    }

    /// Drops the copies of `names`, so that those files are neither put back nor reported.
    pub fn forget(&self, names: Names) {
        names.iter().for_each(|name| _ = fs::remove_file(self.store.path(name)));
    }

    /// A filter may have written an identical file with other bytes than the user's, which are put back.
    pub fn undo_filters(&self, identical: &[TreeEntry], tree: &WorkTree) {
        for entry @ TreeEntry { path, .. } in identical {
            if !self.store.agrees_with(&tree.disk, path)
                && tree.has_on_disk(entry)
                && fs::rename(self.store.path(path), tree.disk.path(path)).is_ok()
            {
                // git takes a file of another size for changed, until its entry is set again.
                let listed = tree.git.call("--literal-pathspecs ls-files -z --stage --").arg(path);
                let set = tree.git.call("update-index -z --index-info");
                _ = listed.paths().and_then(|entries| set.feed(entries));
            }
        }
    }

    pub fn finish(self) -> BackupReport {
        drop(self.finishing);
        std::mem::take(&mut lock(&self.report))
    }
}

fn fill(stakes: &BackupSet, tree: &WorkTree, store: &Disk) -> Result<(), GitError> {
    let disk = &tree.disk;
    let failure = |name| GitError::file("back up", disk.path(name));
    for name in &stakes.foreign {
        disk.link_to(store, name).map_err(failure(name))?;
    }
    for name in stakes.shared.union(&stakes.unsaved).filter(|it| !stakes.foreign.contains(*it)) {
        // A link would change a tracked file's status time, which git takes for an edit.
        let is_tracked = tree.owns(name) || folders_of(name).any(|it| tree.owns(&inside(it, b"")));
        let keep = if is_tracked { Disk::copy_to } else { Disk::link_to };
        keep(disk, store, name).map_err(failure(name))?;
    }
    let mut making_way = stakes.identical.iter().map(|entry| &entry.path);
    making_way.try_for_each(|name| fs::remove_file(disk.path(name)).map_err(failure(name)))
}

fn finish(stakes: &BackupSet, disk: &Disk, store: &Disk) -> BackupReport {
    let mut report = BackupReport { folder: store.top.clone(), ..BackupReport::default() };
    let tracked = &stakes.shared | &stakes.unsaved;
    for name in stakes.foreign.union(&tracked).filter(|name| store.has_file(name)) {
        let (is_shared, is_unsaved) = (stakes.shared.contains(name), stakes.unsaved.contains(name));
        let is_safe = if disk.occupant(name).is_none() {
            if is_unsaved && !is_shared {
                report.removed.push(name.clone());
                continue;
            }
            let is_back = store.link_to(disk, name).is_ok();
            report.restored.extend((is_shared && is_back).then(|| name.clone()));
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
            false => report.replaced.push(name.clone()),
        }
    }
    report
}

/// Removes the empty folders in `store` and above it, up to the one that was `existing` before.
fn remove_empty_folders(store: &Disk, existing: Option<&Path>) {
    let inner = store.contents(b"").into_iter().map(|name| store.path(&name));
    let outer = store.top.ancestors().take_while(|folder| Some(*folder) != existing);
    inner.chain(outer.map(Path::to_owned)).for_each(|folder| _ = fs::remove_dir(folder));
}
