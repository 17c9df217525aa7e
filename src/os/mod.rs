//! The operating system: processes, signals, terminals and files. All `unsafe` code is in here.

pub mod atomic;
mod capture;
pub mod contents;
pub mod environment;
pub mod folder;
pub mod parallel;
pub mod path;
pub mod process;
mod process_table;
mod process_tree;
pub mod question;
pub mod scratch;
pub mod signal;
pub mod spool;
pub mod supervisor;
pub mod terminal;
mod witness;

use std::fs::File;
use std::io::{self, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

// Links the unwinder in. Loading libgcc_s for it costs a tenth of the time of `vcsh REPO log`.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
#[allow(unsafe_code)]
unsafe extern "C" {}

pub const SH: &str = "/bin/sh";

/// Locks `mutex` even if a thread panicked while holding it: tidying up must still happen then.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns "there is no such file" into `None`.
pub fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    use io::ErrorKind::{NotADirectory, NotFound};
    match result {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(None),
        other => other.map(Some),
    }
}

/// All of a file that is likely to be small, without first asking for its size.
pub fn read_small(file: File) -> io::Result<Vec<u8>> {
    let mut content = Vec::with_capacity(512);
    file.take(u64::MAX).read_to_end(&mut content)?;
    Ok(content)
}

/// The system's words for `error`, without the number that Rust adds.
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error ").next().unwrap_or_default().to_owned()
}

/// A buffer that refuses to grow past a limit, with `ErrorKind::FileTooLarge`.
pub struct Bounded {
    pub bytes: Vec<u8>,
    limit: usize,
}

impl Bounded {
    pub fn new(limit: usize) -> Self {
        Self { bytes: Vec::new(), limit }
    }

    pub fn read(mut source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
        let mut buffer = Self::new(limit);
        io::copy(&mut source, &mut buffer)?;
        Ok(buffer.bytes)
    }
}

impl io::Write for Bounded {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + more.len() > self.limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
