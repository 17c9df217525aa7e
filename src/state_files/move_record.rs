//! `mr-move`, which is in a git dir while its work tree moves from one commit to another.
//!
//! It is a list of fields: the version `1`, the old commit or nothing, the new commit, and the path of
//! each file that was the user's before the move. The process that is moving keeps the file locked.

use super::fields::{join_fields, split_fields};
use crate::os::if_found;
use bstr::BString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub const NAME: &str = "mr-move";
const VERSION: &str = "1";

pub struct MoveRecord {
    /// `None` before the first commit.
    pub from: Option<BString>,
    pub to: BString,
    /// The files that were on disk already and that the move takes in. Undoing the move leaves them.
    pub taken_in: Vec<BString>,
    pub began: SystemTime,
    path: PathBuf,
    _lock: File,
}

impl MoveRecord {
    pub fn create(
        git_dir: &Path,
        from: Option<BString>,
        to: BString,
        taken_in: Vec<BString>,
    ) -> io::Result<Self> {
        let path = git_dir.join(NAME);
        let mut file = File::create_new(&path)?;
        // Some network file systems have no locks.
        let _ = file.lock();
        let start = [VERSION.into(), from.clone().unwrap_or_default(), to.clone()];
        file.write_all(&join_fields(start.iter().chain(&taken_in)))?;
        Ok(Self { from, to, taken_in, began: file.metadata()?.modified()?, path, _lock: file })
    }

    /// Takes over the record of a move that was cut short. Returns `None` if there is no record, or if
    /// the move is still running.
    pub fn take_over(git_dir: &Path) -> io::Result<Option<Self>> {
        let path = git_dir.join(NAME);
        let Some(mut file) = if_found(File::options().read(true).write(true).open(&path))? else {
            return Ok(None);
        };
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists() {
            return Ok(None);
        }
        let mut text = Vec::new();
        file.read_to_end(&mut text)?;
        match &Vec::from_iter(split_fields(&text))[..] {
            [version, from, to, taken_in @ ..] if version == VERSION => Ok(Some(Self {
                from: Some(from.clone()).filter(|from| !from.is_empty()),
                to: to.clone(),
                taken_in: taken_in.into(),
                began: file.metadata()?.modified()?,
                path,
                _lock: file,
            })),
            [_, _, _, ..] => Err(io::Error::other("a later release wrote it")),
            // The record was cut off, so git never started.
            _ => fs::remove_file(path).map(|()| None),
        }
    }

    pub fn remove(self) -> io::Result<()> {
        fs::remove_file(&self.path)
    }
}
