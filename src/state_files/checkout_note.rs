//! `.NAME.mr-checkout`, which lies beside a folder from before its checkout starts until that succeeds.
//!
//! The first line is `mr-checkout 2 STAGE`, and the rest is advice for a person. In version 1 the first
//! line was `-` while the checkout ran or `.` after it had failed, and then the time of the start.

use crate::os::path;
use bstr::ByteSlice;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// The checkout is running, or mr was killed while it ran.
    Running,
    Failed,
    /// The checkout failed after git had written the whole work tree.
    Cloned,
}

const KEYWORDS: [(Stage, &str); 3] =
    [(Stage::Running, "running"), (Stage::Failed, "failed"), (Stage::Cloned, "cloned")];
const START: &str = "mr-checkout 2 ";

pub fn path(folder: &Path) -> PathBuf {
    path::hidden_beside(folder, ".mr-checkout")
}

/// Returns `None` if there is no note. A note also stops counting once someone has made the folder
/// anew, or has finished a stopped `vcsh clone` and so begun the log of its HEAD.
pub fn read(folder: &Path) -> Option<Stage> {
    let file = path(folder);
    let written = file.symlink_metadata().ok()?.modified().ok()?;
    let text = fs::read(file).ok()?;
    let (stage, ended) = match text.lines().next()? {
        // Version 1 was rewritten every moment while the checkout ran.
        [b'-', b'0'..=b'9', ..] => (Stage::Running, Some(written + Duration::from_secs(1))),
        [b'.', b'0'..=b'9', ..] => (Stage::Failed, Some(written)),
        line => {
            let keyword = line.strip_prefix(START.as_bytes())?.trim_end();
            let (stage, _) = KEYWORDS.into_iter().find(|(_, it)| it.as_bytes() == keyword)?;
            (stage, (stage != Stage::Running).then_some(written))
        }
    };
    let is_later = |place: &Path| {
        let made = place.symlink_metadata().and_then(|it| it.created()).ok();
        made.zip(ended).is_some_and(|(made, ended)| made > ended)
    };
    (!is_later(folder) && !is_later(&folder.join("logs/HEAD"))).then_some(stage)
}

/// Whether some mr is checking `folder` out at this moment.
pub fn is_locked(folder: &Path) -> bool {
    File::open(path(folder))
        .is_ok_and(|note| matches!(note.try_lock(), Err(TryLockError::WouldBlock)))
}

/// A note that this process has locked. It is written in place, because a rename would lose the lock.
pub struct CheckoutNote {
    file: File,
    path: PathBuf,
}

impl CheckoutNote {
    /// Fails with `WouldBlock` if another mr has the note.
    pub fn lock(folder: &Path) -> io::Result<Self> {
        let path = path(folder);
        let file =
            File::options().write(true).create(true).custom_flags(libc::O_NOFOLLOW).open(&path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
            // Some network file systems have no locks.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { file, path }),
        }
    }

    /// Every stage has the same length, so one write replaces the last and the note is never empty.
    pub fn write(&self, stage: Stage) -> io::Result<()> {
        let keyword = KEYWORDS.iter().find(|(it, _)| *it == stage).map_or("", |(_, it)| it);
        let text = format!(
            "{START}{keyword:7}\nmr has not finished checking out the folder of this name.\n"
        );
        self.file.write_all_at(text.as_bytes(), 0)?;
        self.file.set_len(text.len() as u64)
    }

    pub fn remove(&self) -> io::Result<()> {
        crate::os::if_found(fs::remove_file(&self.path)).map(drop)
    }
}
