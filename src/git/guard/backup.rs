//! Copies of the files that a command might take, made before it runs. Afterwards each is dropped,
//! put back, or kept in a dated folder.

use super::disk::Disk;
use super::error::{GuardError, Result};
use super::work_tree::WorkTree;
use crate::git::dotfiles::Dotfiles;
use crate::os::lock;
use crate::os::supervisor::{Cleanup, Supervisor};
use bstr::BString;
use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// A new folder for the backups of `tree`, named for it and for the time.
pub fn create_folder(dotfiles: &Dotfiles, tree: &WorkTree) -> Result<PathBuf> {
    let mut prefix = tree.git_dir.file_stem().unwrap_or_default().to_owned();
    prefix.push(jiff::Timestamp::now().strftime("-%Y-%m-%d-%H%M%S-").to_string());
    let mut builder = tempfile::Builder::new();
    builder.prefix(&prefix).rand_bytes(4).permissions(Permissions::from_mode(0o700));
    let folder =
        fs::create_dir_all(&dotfiles.backups).and_then(|()| builder.tempdir_in(&dotfiles.backups));
    Ok(folder.map_err(GuardError::file("create a folder in", &dotfiles.backups))?.keep())
}

/// The files to look after.
#[derive(Default)]
pub struct BackupSet {
    /// The repository does not track these.
    pub foreign: BTreeSet<BString>,
    /// Those of them that git is about to write as they are, but would refuse to. They make way.
    pub identical: Vec<BString>,
    /// Another repository tracks these too. They may change, but not go.
    pub shared: BTreeSet<BString>,
    /// git may discard these, and no commit has them. None of them is `foreign`.
    pub unsaved: BTreeSet<BString>,
}

/// What became of them.
#[derive(Default)]
pub struct BackupReport {
    pub folder: PathBuf,
    /// These are now only in the folder.
    pub replaced: Vec<BString>,
    /// So are these, and nothing has taken their place.
    pub removed: Vec<BString>,
    /// The shared files that git removed, and that are back.
    pub restored: Vec<BString>,
}

pub struct Backup {
    /// Where the copies are.
    pub store: Disk,
    finishing: Cleanup,
    account: Arc<Mutex<BackupReport>>,
}

impl Backup {
    /// Nothing if nothing is at stake.
    pub fn make(
        stakes: BackupSet,
        tree: &WorkTree,
        dotfiles: &Dotfiles,
        supervisor: &Supervisor,
    ) -> Result<Option<Self>> {
        if stakes.foreign.is_empty() && stakes.shared.is_empty() && stakes.unsaved.is_empty() {
            return Ok(None);
        }
        let hold = supervisor.hold();
        let existing =
            dotfiles.backups.ancestors().find(|folder| folder.exists()).map(Path::to_owned);
        let (disk, store) = (tree.disk.clone(), Disk { top: create_folder(dotfiles, tree)? });
        let filled = fill(&stakes, &disk, &store);
        let account = Arc::<Mutex<BackupReport>>::default();
        let (report, copies) = (account.clone(), store.clone());
        let finishing = supervisor.cleanup(move || {
            *lock(&report) = finish(&stakes, &disk, &store);
            remove_empty_folders(&store, existing.as_deref());
        });
        drop(hold);
        filled.map(|()| Some(Self { store: copies, finishing, account }))
    }

    pub fn finish(self) -> BackupReport {
        drop(self.finishing);
        std::mem::take(&mut lock(&self.account))
    }
}

fn fill(stakes: &BackupSet, disk: &Disk, store: &Disk) -> Result<()> {
    let failure = |name| GuardError::file("back up", disk.path(name));
    for name in &stakes.foreign {
        disk.link_to(store, name).map_err(failure(name))?;
    }
    // A link would change a tracked file's status time, which git takes for a change.
    for name in stakes.shared.union(&stakes.unsaved) {
        disk.copy_to(store, name).map_err(failure(name))?;
    }
    stakes.identical.iter().try_for_each(|it| fs::remove_file(disk.path(it)).map_err(failure(it)))
}

fn finish(stakes: &BackupSet, disk: &Disk, store: &Disk) -> BackupReport {
    let mut account = BackupReport { folder: store.top.clone(), ..BackupReport::default() };
    let tracked = &stakes.shared | &stakes.unsaved;
    for name in stakes.foreign.union(&tracked).filter(|name| store.has_file(name)) {
        let (is_shared, is_unsaved) = (stakes.shared.contains(name), stakes.unsaved.contains(name));
        let is_safe = if disk.occupant(name).is_none() {
            if is_unsaved && !is_shared {
                account.removed.push(name.clone());
                continue;
            }
            let is_back = store.link_to(disk, name).is_ok();
            account.restored.extend((is_shared && is_back).then(|| name.clone()));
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
            false => account.replaced.push(name.clone()),
        }
    }
    account
}

/// Those in `store`, and then it and those above it, up to the one that was `existing` before.
fn remove_empty_folders(store: &Disk, existing: Option<&Path>) {
    let inner = store.contents(b"").into_iter().map(|name| store.path(&name));
    let outer = store.top.ancestors().take_while(|folder| Some(*folder) != existing);
    inner.chain(outer.map(Path::to_owned)).for_each(|folder| _ = fs::remove_dir(folder));
}
