//! A private temporary folder for the scripts through which the guard watches git.

use super::error::{GuardError, Result};
use crate::os::path;
use crate::os::scratch::Scratch;
use crate::os::supervisor::{Cleanup, Supervisor};
use crate::state_files::GUARD_SCRIPTS;
use rustix::fs::Access;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub struct ShimDir {
    pub path: PathBuf,
    _removal: (Option<Scratch>, Option<Cleanup>),
}

impl ShimDir {
    /// It holds the shell script `text` as the program `name`. It is in `git_dir` only if the
    /// system's temporary folder does not allow programs.
    pub fn with_program(
        name: &str,
        text: impl Fn(&Path) -> Vec<u8>,
        git_dir: &Path,
        supervisor: &Supervisor,
    ) -> Result<Self> {
        let furnish = |workshop: Self| {
            let file = workshop.path.join(name);
            fs::write(&file, [b"#!/bin/sh\n", &text(&workshop.path)[..], b"\n"].concat())?;
            fs::set_permissions(&file, Permissions::from_mode(0o700))?;
            rustix::fs::access(&file, Access::EXEC_OK)?;
            Ok(workshop)
        };
        Self::in_scratch(supervisor)
            .and_then(furnish)
            .or_else(|_| Self::inside(git_dir, supervisor).and_then(furnish))
            .map_err(GuardError::file("put a temporary program in", git_dir))
    }

    fn in_scratch(supervisor: &Supervisor) -> io::Result<Self> {
        let scratch = Scratch::new(supervisor)?;
        Ok(Self { path: scratch.path().into(), _removal: (Some(scratch), None) })
    }

    fn inside(parent: &Path, supervisor: &Supervisor) -> io::Result<Self> {
        if path::bytes(parent).contains(&b':') {
            return Err(io::Error::other("a folder with a colon in its name cannot be on PATH"));
        }
        let _hold = supervisor.hold();
        let private = Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new()
            .prefix(GUARD_SCRIPTS)
            .permissions(private)
            .tempdir_in(parent)?;
        let path = folder.path().into();
        Ok(Self { path, _removal: (None, Some(supervisor.cleanup(move || drop(folder)))) })
    }
}
