//! A temporary folder in the git dir. Unlike TMPDIR, that is surely there and is as private as the files.

use crate::os::supervisor::{Cleanup, Supervisor};
use crate::state_files::GUARD_SCRATCH;
use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub struct PrivateDir {
    pub path: PathBuf,
    _removal: Cleanup,
}

impl PrivateDir {
    pub fn inside(parent: &Path, supervisor: &Supervisor) -> io::Result<Self> {
        let _hold = supervisor.hold();
        let mut builder = tempfile::Builder::new();
        builder.prefix(GUARD_SCRATCH).permissions(Permissions::from_mode(0o700));
        let folder = builder.tempdir_in(parent)?;
        Ok(Self { path: folder.path().into(), _removal: supervisor.cleanup(move || drop(folder)) })
    }
}
