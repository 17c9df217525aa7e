//! Replacing a file so that it is always the old one or the new one, whole, and so that racing
//! writers take turns.
//!
//! The new content is written beside the file under a fixed name, and that file is also the lock.
//! So a writer that is killed blocks nobody, and the next one clears away what it left.

use super::supervisor::{Cleanup, Supervisor};
use super::{if_found, path};
use rustix::fs::{Access, OFlags};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// An empty file that one process at a time can hold. It is removed when dropped.
pub struct Lock {
    // Declared first, so that the name is removed while the file is still locked.
    removal: Cleanup,
    file: File,
    path: PathBuf,
}

impl Lock {
    /// Waits for whoever holds `path`, and creates it with `mode`, less the umask.
    pub fn acquire(supervisor: &Supervisor, path: PathBuf, mode: u32) -> io::Result<Self> {
        let mut options = File::options();
        options.write(true).mode(mode).custom_flags(OFlags::NOFOLLOW.bits() as i32);
        loop {
            let hold = supervisor.hold();
            match options.clone().create_new(true).open(&path) {
                Ok(file) => match file.try_lock() {
                    Ok(()) if is_at(&file, &path)? => {
                        let name = path.clone();
                        let removal = supervisor.cleanup(move || _ = fs::remove_file(name));
                        return Ok(Self { removal, file, path });
                    }
                    // Another process took the new file for an abandoned one.
                    Ok(()) | Err(TryLockError::WouldBlock) => {}
                    Err(TryLockError::Error(error)) => {
                        return fs::remove_file(&path).and(Err(error));
                    }
                },
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    drop(hold);
                    if let Some(theirs) = if_found(options.open(&path))? {
                        theirs.lock()?;
                        if is_at(&theirs, &path)? {
                            fs::remove_file(&path)?;
                        }
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }
}

fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    let open = file.metadata()?;
    let named = if_found(path.symlink_metadata())?;
    Ok(named.is_some_and(|named| (named.dev(), named.ino()) == (open.dev(), open.ino())))
}

/// The next version of a file. Dropping it changes nothing.
pub struct Draft {
    lock: Lock,
    target: PathBuf,
}

impl Draft {
    /// Locks the file that the absolute `path` leads to. It keeps its mode and owner, or gets `mode`
    /// if it is new.
    pub fn begin(supervisor: &Supervisor, path: &Path, mode: u32) -> io::Result<Self> {
        let target = path::real(path);
        let mode = target.metadata().map_or(mode, |old| old.mode() & 0o777 | 0o200);
        let lock = Lock::acquire(supervisor, path::with_suffix(&target, ".mr-new"), mode)?;
        if let Some(old) = if_found(target.metadata())? {
            if !old.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            // A rename would succeed even where the user has made the file read-only.
            rustix::fs::access(&target, Access::WRITE_OK)?;
            // Only root can give a file away; for others the group may still be possible.
            let _ = fchown(&lock.file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&lock.file, None, Some(old.gid())));
            lock.file.set_permissions(old.permissions())?;
        }
        Ok(Self { lock, target })
    }

    /// The file as it is now, if it exists.
    pub fn old(&self) -> io::Result<Option<Vec<u8>>> {
        if_found(fs::read(&self.target))
    }

    /// Adds `rest` to whatever has been written, and makes that the file.
    pub fn commit(mut self, rest: &[u8]) -> io::Result<()> {
        self.write_all(rest)?;
        self.lock.file.sync_all()?;
        self.lock.removal.replace_with(|| fs::rename(&self.lock.path, &self.target))
    }

    /// Removes the file instead of replacing it.
    pub fn delete(self) -> io::Result<()> {
        if_found(fs::remove_file(&self.target)).map(drop)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
