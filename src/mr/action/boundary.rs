//! Keeps an action inside its repository, and out of the one around it.

use super::{Problem, RepoContext};
use crate::git::read::{git_dir_of, is_git_dir};
use crate::os::path;
use crate::vcs::Detector;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

impl RepoContext<'_> {
    /// git passes over a git dir that is broken, and takes the next one up. This variable stops it.
    pub fn fence(&self) -> Option<(&'static str, OsString)> {
        let folder = &self.target.real;
        let is_bare = || folder.join("objects").is_dir() && folder.join("refs").is_dir();
        let own = match folder.join(".git") {
            // git does not pass over a file.
            own if own.is_file() => return None,
            own if path::is_taken(&own) => own,
            _ if is_bare() => folder.clone(),
            _ => return None,
        };
        let is_head = |text: Vec<u8>| match text.strip_prefix(b"ref:") {
            Some(name) => name.trim_start().starts_with(b"refs/"),
            None => text.get(..40).is_some_and(|id| id.iter().all(u8::is_ascii_hexdigit)),
        };
        let can_enter =
            |name| rustix::fs::access(own.join(name), rustix::fs::Access::EXEC_OK).is_ok();
        if fs::read(own.join("HEAD")).is_ok_and(is_head)
            && can_enter("objects")
            && can_enter("refs")
        {
            return None;
        }
        Some(match folder.parent()? {
            // The list of ceilings is split at colons.
            parent if path::bytes(parent).contains(&b':') => ("GIT_DIR", own.into()),
            parent => ("GIT_CEILING_DIRECTORIES", parent.into()),
        })
    }

    /// Other systems cannot be stopped like that, so their commands must not start.
    pub fn check_vitals(&self, system: &str) -> Result<(), Problem> {
        let Some(vitals) = self.target.settings.get(&format!("{system}_vitals")) else {
            return Ok(());
        };
        let vitals = vitals.text();
        let is_sound = |folder: &Path| {
            let size =
                |name| folder.join(path::from_bytes(name)).metadata().map_or(0, |it| it.len());
            vitals.fields().any(|name| size(name) > 0)
        };
        match self.target.real.ancestors().find(|folder| is_sound(folder)) {
            Some(outer) if outer != self.target.real => Err(Problem::Unsafe(format!(
                "its own {system} files are broken, so {system} would work on {}",
                outer.display()
            ))),
            _ => Ok(()),
        }
    }
}

/// The folder in which the system of the checkout at `top` keeps its own files.
pub fn own_folder(top: &Path, detector: &Detector) -> Option<PathBuf> {
    let bare = is_git_dir(top).then(|| top.into());
    git_dir_of(top).into_iter().chain(detector.metadata_in(top)).chain(bare).find(|it| it.is_dir())
}
