//! `.mr-restore-*/unfinished`: `mr restore` makes a new checkout aside and then renames it,
//! so that a folder is either missing or complete.

use crate::os::supervisor::{Cleanup, Supervisor};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub const PREFIX: &str = ".mr-restore-";
const INNER: &str = "unfinished";

pub struct Staging {
    /// An empty folder for the checkout.
    pub folder: PathBuf,
    _removal: Cleanup,
    /// Tells `sweep` that this is in use.
    _lock: File,
}

impl Staging {
    pub fn new(supervisor: &Supervisor, parent: &Path) -> io::Result<Self> {
        let _hold = supervisor.hold();
        let outer = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
        let (lock, folder) = (File::open(&outer)?, outer.path().join(INNER));
        // Where there are no locks, `sweep` gets none either.
        let _ = lock.lock();
        fs::create_dir(&folder)?;
        Ok(Self { folder, _removal: supervisor.cleanup(move || drop(outer)), _lock: lock })
    }

    /// `destination` must be missing or empty.
    pub fn rename(&self, destination: &Path) -> io::Result<()> {
        fs::create_dir_all(destination.parent().unwrap_or(destination))?;
        fs::rename(&self.folder, destination)
    }

    /// For a `destination` that cannot be replaced, because someone's shell is in it.
    pub fn empty_into(&self, supervisor: &Supervisor, destination: &Path) -> io::Result<()> {
        let _hold = supervisor.hold();
        let names = self.folder.read_dir()?.map(|entry| entry.map(|it| it.file_name()));
        let mut names: Vec<_> = names.collect::<io::Result<_>>()?;
        // The one file that may be there already is the one being restored, which stays.
        names.retain(|name| destination.join(name).symlink_metadata().is_err());
        names.iter().try_for_each(|name| fs::rename(self.folder.join(name), destination.join(name)))
    }
}

/// Removes what a killed run has left in `parent`.
pub fn sweep(parent: &Path) {
    let entries = parent.read_dir().into_iter().flatten().flatten();
    for entry in entries.filter(is_staging) {
        if let Ok(lock) = File::open(entry.path())
            && lock.try_lock().is_ok()
        {
            let _ = fs::remove_dir_all(entry.path().join(INNER));
            let _ = fs::remove_dir(entry.path());
        }
    }
}

pub fn is_staging(entry: &fs::DirEntry) -> bool {
    entry.file_name().to_string_lossy().starts_with(PREFIX)
        && entry.file_type().is_ok_and(|kind| kind.is_dir())
}
