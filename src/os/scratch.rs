//! A private temporary folder that is gone when the program ends, however it is asked to.

use super::supervisor::{Cleanup, Supervisor};
use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub struct Scratch {
    path: PathBuf,
    _removal: Cleanup,
}

impl Scratch {
    pub fn new(supervisor: &Supervisor) -> io::Result<Self> {
        // Sockets go in here. Their paths may have about 100 bytes, and ssh cannot escape all others.
        let suits = |folder: &PathBuf| {
            let name = super::path::bytes(folder);
            let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-".contains(byte);
            folder.is_absolute() && name.len() <= 50 && name.iter().all(plain)
        };
        let parent = Some(std::env::temp_dir()).filter(suits).unwrap_or_else(|| "/tmp".into());
        Self::inside(&parent, "mr-", supervisor)
    }

    /// A new folder in `parent`, whose name starts with `prefix`.
    pub fn inside(parent: &Path, prefix: &str, supervisor: &Supervisor) -> io::Result<Self> {
        let _hold = supervisor.hold();
        let private = Permissions::from_mode(0o700);
        let folder =
            tempfile::Builder::new().prefix(prefix).permissions(private).tempdir_in(parent)?;
        Ok(Self { path: folder.path().into(), _removal: supervisor.cleanup(move || drop(folder)) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}
