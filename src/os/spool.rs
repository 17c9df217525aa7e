//! Captured output of any size. Past a small buffer it spills into a file that has no name, and
//! which all spools share so that thousands can wait to be printed.

use super::lock;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, Weak};

const BUFFER: usize = 64 * 1024;
/// What a spool may keep in memory while it waits for its turn.
const RESTING_BUFFER: usize = 4 * 1024;
/// A file is freed with the last spool that uses it, so a long run moves on to new ones.
const FILE_SIZE: u64 = 1 << 30;

/// The current spill file and how much of it is taken.
#[derive(Clone, Default)]
pub struct Spill(Arc<Mutex<(Weak<File>, u64)>>);

impl Spill {
    pub fn spool(&self) -> Spool {
        Spool { spill: self.clone(), spilled: Vec::new(), tail: Vec::new() }
    }

    fn store(&self, bytes: &[u8]) -> io::Result<(Arc<File>, Range<u64>)> {
        let (current, taken) = &mut *lock(&self.0);
        let file = match current.upgrade().filter(|_| *taken < FILE_SIZE) {
            Some(file) => file,
            None => {
                let file = Arc::new(tempfile::tempfile()?);
                (*current, *taken) = (Arc::downgrade(&file), 0);
                file
            }
        };
        let start = *taken;
        file.write_all_at(bytes, start)?;
        *taken += bytes.len() as u64;
        Ok((file, start..*taken))
    }
}

pub struct Spool {
    spill: Spill,
    spilled: Vec<(Arc<File>, Range<u64>)>,
    tail: Vec<u8>,
}

impl Spool {
    pub fn is_empty(&self) -> bool {
        self.spilled.is_empty() && self.tail.is_empty()
    }

    /// Gives back most of the memory, because the spool may have a long wait.
    pub fn rest(&mut self) {
        if self.tail.len() > RESTING_BUFFER {
            // If the disk is full, the output is still whole in memory.
            let _ = self.spill_tail();
        }
        self.tail.shrink_to_fit();
    }

    pub fn copy_to(&self, sink: &mut dyn Write) -> io::Result<()> {
        let mut buffer = Vec::new();
        for (file, range) in &self.spilled {
            buffer.resize((range.end - range.start) as usize, 0);
            file.read_exact_at(&mut buffer, range.start)?;
            sink.write_all(&buffer)?;
        }
        sink.write_all(&self.tail)
    }

    fn spill_tail(&mut self) -> io::Result<()> {
        let stored = self.spill.store(&self.tail).map_err(|error| {
            let (folder, cause) = (std::env::temp_dir(), super::describe(&error));
            io::Error::other(format!("cannot store the output in {}: {cause}", folder.display()))
        })?;
        self.spilled.push(stored);
        self.tail.clear();
        Ok(())
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.tail.len() >= BUFFER {
            self.spill_tail()?;
        }
        self.tail.write(&bytes[..bytes.len().min(BUFFER)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interleaved_spools_each_give_back_their_own_bytes() {
        let spill = Spill::default();
        let mut spools = [spill.spool(), spill.spool()];
        let mut expected = [Vec::new(), Vec::new()];
        for round in 0..200_u8 {
            let (side, piece) = (usize::from(round % 2), vec![round; 97 * usize::from(round)]);
            spools[side].write_all(&piece).unwrap();
            expected[side].extend(piece);
        }
        for (spool, expected) in spools.iter_mut().zip(expected) {
            spool.rest();
            let mut copy = Vec::new();
            spool.copy_to(&mut copy).unwrap();
            assert!(copy == expected && spool.tail.len() <= RESTING_BUFFER);
        }
    }
}
