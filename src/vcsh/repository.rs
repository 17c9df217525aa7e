//! One repository: its name, its git dir, and what it tracks.

use super::error::{Error, Result};
use super::settings::VcshSettings;
use crate::git::cli::{Call, Git, Runner};
use crate::git::dotfiles;
use crate::os::path;
use bstr::BString;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct Repository {
    runner: Runner,
    pub name: OsString,
    pub git_dir: PathBuf,
}

/// Anything with a slash in it is a path, which is how mr names a repository.
pub fn is_path(word: &OsStr) -> bool {
    path::bytes(word).contains(&b'/')
}

pub fn name_of(word: &OsStr) -> OsString {
    let last = Path::new(word).file_name().filter(|_| is_path(word)).map(path::bytes);
    last.map_or(word, |last| {
        path::from_bytes(last.strip_suffix(b".git").unwrap_or(last)).as_os_str()
    })
    .into()
}

impl Repository {
    /// The repository that `word` names, which need not exist.
    pub fn named(runner: &Runner, word: &OsStr, settings: &VcshSettings, start: &Path) -> Self {
        let git_dir = match is_path(word) {
            true => start.join(word).components().collect(),
            false => path::with_suffix(&settings.dotfiles.repositories.join(word), ".git"),
        };
        Self { runner: runner.clone(), name: name_of(word), git_dir }
    }

    /// In the order of their folders' names. Hidden ones are included.
    pub fn every(runner: &Runner, settings: &VcshSettings) -> Result<Vec<Self>> {
        let mut folders = settings.dotfiles.git_dirs()?;
        folders.retain(|folder| folder.extension().is_some_and(|it| it == "git"));
        Ok(folders
            .into_iter()
            .map(|git_dir| Self {
                runner: runner.clone(),
                name: name_of(git_dir.as_ref()),
                git_dir,
            })
            .collect())
    }

    /// Those that commands go through: all whose names do not start with a dot.
    pub fn listed(runner: &Runner, settings: &VcshSettings) -> Result<Vec<Self>> {
        Ok(Self::every(runner, settings)?
            .into_iter()
            .filter(|repository| !repository.label().starts_with(b"."))
            .collect())
    }

    pub fn label(&self) -> &[u8] {
        path::bytes(&self.name)
    }

    /// git for this repository alone, run where its own files are.
    pub fn git(&self) -> Git {
        self.runner.git(&self.git_dir).with("GIT_DIR", &self.git_dir)
    }

    /// From the top of the work tree.
    pub fn tracked(&self) -> Result<Vec<BString>> {
        Ok(dotfiles::tracked_names(&self.runner, &self.git_dir)?)
    }

    /// The real path of the work tree that the repository itself names, whatever `VCSH_BASE` is now.
    pub fn work_tree(&self) -> Option<PathBuf> {
        dotfiles::work_tree_of(&self.runner, &self.git_dir).ok()?
    }

    pub fn setting(&self, key: &str) -> Option<PathBuf> {
        Some(path::from_bytes(&self.config_file().arg("--includes").arg(key).line().ok()?).into())
    }

    pub fn configure(&self, key: &str, value: impl AsRef<OsStr>) -> Result<()> {
        Ok(self.config_file().arg("--").arg(key).args([value]).read().map(drop)?)
    }

    /// By file, because git refuses to open a repository whose work tree has moved.
    fn config_file(&self) -> Call {
        self.runner.git("/").call("config --file").args([self.git_dir.join("config")])
    }

    /// Refuses what `delete` and `rename` must not touch: anything but a git dir, the git dir of
    /// an ordinary repository, and one that the work tree is inside.
    pub fn check_is_vcsh(&self, settings: &VcshSettings) -> Result<()> {
        let has = |name| self.git_dir.join(name).exists();
        let holds = |inner: &Path| path::real(inner).starts_with(path::real(&self.git_dir));
        let is_ours = match self.work_tree() {
            Some(work_tree) => {
                !holds(&work_tree)
                    && (self.git_dir.extension().is_some_and(|it| it == "git")
                        || work_tree == path::real(&settings.base))
            }
            None => self.git_dir.parent() == Some(&settings.dotfiles.repositories),
        };
        if has("HEAD") && has("objects") && has("refs") && is_ours && !holds(&settings.base) {
            Ok(())
        } else {
            Err(Error::NotARepository(self.git_dir.clone()))
        }
    }
}
