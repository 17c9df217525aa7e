//! An open folder whose entries are read relative to it, which spares the kernel a path lookup for
//! each. Symlinks inside it are never followed.

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Stat};
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;

pub struct Folder(OwnedFd);

const READ: OFlags = OFlags::RDONLY.union(OFlags::CLOEXEC);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::open(path, READ | OFlags::DIRECTORY, Mode::empty())?))
    }

    pub fn enter(&self, name: &[u8]) -> io::Result<Self> {
        let flags = READ | OFlags::DIRECTORY | OFlags::NOFOLLOW;
        Ok(Self(fs::openat(&self.0, name, flags, Mode::empty())?))
    }

    pub fn stat(&self, name: &[u8]) -> io::Result<Stat> {
        Ok(fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    pub fn read(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        let flags = READ | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        super::read_small(fs::openat(&self.0, name, flags, Mode::empty())?.into())
    }

    pub fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(fs::readlinkat(&self.0, name, Vec::new())?.into_bytes())
    }

    /// Calls `visit` with the name and type of each entry. A folder can be listed only once.
    pub fn list(&self, mut visit: impl FnMut(&[u8], FileType)) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        let mut buffer = [std::mem::MaybeUninit::uninit(); 16 * 1024];
        #[cfg(target_os = "linux")]
        let mut entries = fs::RawDir::new(&self.0, &mut buffer);
        #[cfg(not(target_os = "linux"))]
        let mut entries = fs::Dir::read_from(&self.0)?;

        #[allow(clippy::while_let_on_iterator, reason = "RawDir is not an iterator")]
        while let Some(entry) = entries.next() {
            let entry = entry?;
            match (entry.file_name().to_bytes(), entry.file_type()) {
                (b"." | b"..", _) => {}
                (name, FileType::Unknown) => {
                    visit(name, FileType::from_raw_mode(self.stat(name)?.st_mode));
                }
                (name, kind) => visit(name, kind),
            }
        }
        Ok(())
    }
}
