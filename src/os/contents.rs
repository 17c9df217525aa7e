//! The bytes of a file that never changes once it is written, such as a git pack.

use memmap2::Mmap;
use std::fs::File;
use std::io;
use std::ops::Deref;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Up to this size, copying is cheaper than mapping, whose undoing interrupts every other thread.
const SMALL: u64 = 96 * 1024;

pub enum Contents {
    Copied(Vec<u8>),
    Mapped(Mmap),
}

impl Contents {
    #[allow(unsafe_code)]
    pub fn of(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        if length > SMALL {
            // SAFETY: such files are replaced or removed, never altered, so the mapping stays valid.
            return unsafe { Mmap::map(&file) }.map(Self::Mapped);
        }
        let mut bytes = vec![0; length as usize];
        file.read_exact_at(&mut bytes, 0)?;
        Ok(Self::Copied(bytes))
    }
}

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Copied(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}
