//! Where vcsh keeps its repositories and backups, and which files such repositories track.

use super::cli::{GitError, Runner};
use super::read::config::GitConfig;
use super::read::tracked_paths;
use super::work_tree::WorkTree;
use crate::os::environment::Environment;
use crate::os::if_found;
use crate::os::path::{self, Speller};
use crate::os::process::{self, Output};
use crate::text::{encoding, shell};
use bstr::{BString, ByteSlice};
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

#[derive(Clone)]
pub struct Dotfiles {
    /// The folder of vcsh's git dirs.
    pub repositories: PathBuf,
    pub backups: PathBuf,
}

impl Dotfiles {
    /// For vcsh and what it starts, where the config files have been sourced into the environment.
    pub fn from_environment(env: &Environment) -> Self {
        let folder = |name, usual: PathBuf| env.start.join(env.get(name).map_or(usual, Into::into));
        Self {
            repositories: folder("VCSH_REPO_D", env.config_home().join("vcsh/repo.d")),
            backups: folder("XDG_STATE_HOME", env.home.join(".local/state"))
                .join(crate::state_files::BACKUPS),
        }
    }

    /// For mr, which has to source vcsh's config files itself, unless vcsh has started it.
    pub fn locate(env: &Environment, runner: &Runner) -> Result<Self, GitError> {
        let usual = Self::from_environment(env);
        let mut script = BString::default();
        for file in Self::config_files(env).iter().filter(|_| env.get("VCSH_COMMAND").is_none()) {
            let text = if_found(read_config(file)).map_err(GitError::file("read", file))?;
            script.extend(
                text.into_iter().flat_map(|it| [b"eval ", &shell::quote(it)[..], b"\n"].concat()),
            );
        }
        if script.is_empty() {
            return Ok(usual);
        }
        let start = br#": "${XDG_CONFIG_HOME:=$HOME/.config}"; { "#;
        let end =
            br#"} >/dev/null 2>&1; printf '%s.' "${VCSH_REPO_D:-$XDG_CONFIG_HOME/vcsh/repo.d}""#;
        let (mut command, mut folder) =
            (process::shell([start, &script[..], end].concat()), Vec::new());
        command.stdin(Stdio::null());
        process::run(&runner.supervisor, command, Output::Stdout(&mut folder), runner.timeout)?;
        // Without the final dot, a config file has ended the shell.
        let stopped =
            || io::Error::other("it stops before its end, so vcsh's repositories cannot be found");
        let folder = folder.strip_suffix(b".").ok_or_else(stopped);
        let folder = folder.map_err(GitError::file("source", &Self::config_files(env)[1]))?;
        Ok(Self { repositories: env.start.join(path::from_bytes(folder)), ..usual })
    }

    /// The config files that hold for every repository, in the order in which they are sourced.
    pub fn config_files(env: &Environment) -> [PathBuf; 2] {
        ["/etc/vcsh/config".into(), env.config_home().join("vcsh/config")]
    }

    /// The git dir of each repository, sorted.
    pub fn git_dirs(&self) -> Result<Vec<PathBuf>, GitError> {
        let list = || {
            let entries = if_found(self.repositories.read_dir())?.into_iter().flatten();
            entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()
        };
        let mut folders = list().map_err(GitError::file("read", &self.repositories))?;
        folders.retain(|folder| {
            folder.is_dir()
                && (folder.extension().is_some_and(|it| it == "git")
                    || folder.join("HEAD").exists())
        });
        folders.sort();
        Ok(folders)
    }

    /// A new folder for backups from the repository in `git_dir`, named for it and for the time.
    pub fn create_backup_folder(&self, git_dir: &Path) -> Result<PathBuf, GitError> {
        let mut prefix = git_dir.file_stem().unwrap_or_default().to_owned();
        prefix.push(jiff::Timestamp::now().strftime("-%Y-%m-%d-%H%M%S-").to_string());
        let mut builder = tempfile::Builder::new();
        builder.prefix(&prefix).rand_bytes(4).permissions(Permissions::from_mode(0o700));
        let folder =
            fs::create_dir_all(&self.backups).and_then(|()| builder.tempdir_in(&self.backups));
        Ok(folder.map_err(GitError::file("create a folder in", &self.backups))?.keep())
    }

    /// The real paths of the repositories and of the backups.
    pub fn places(&self) -> Vec<PathBuf> {
        // If the repositories cannot be listed, their whole folder stands for them.
        let git_dirs = self.git_dirs().unwrap_or_else(|_| vec![self.repositories.clone()]);
        spellings(git_dirs.into_iter().chain([self.backups.clone()]))
    }

    /// For each other repository, the files of `tree` that it tracks and that are `wanted`.
    pub fn tracked_by_others(
        &self,
        tree: &WorkTree,
        wanted: impl Fn(&[u8]) -> bool,
    ) -> impl Iterator<Item = Result<Vec<BString>, GitError>> {
        let others = self
            .git_dirs()
            .map_or_else(|error| vec![Err(error)], |all| all.into_iter().map(Ok).collect());
        others.into_iter().map(move |folder| {
            let folder = folder?;
            if path::real(&folder) == path::real(&tree.git_dir) {
                return Ok(Vec::new());
            }
            let Some(top) = work_tree_of(&tree.git.runner, &folder)? else {
                return Ok(Vec::new());
            };
            let as_ours = |name: &BString| {
                let file = top.join(path::from_bytes(name));
                let name = path::bytes(file.strip_prefix(&tree.disk.top).ok()?);
                wanted(name).then(|| BString::from(name))
            };
            // Most repositories share nothing, and that can be seen without starting git.
            if tracked_paths(&folder).is_ok_and(|all| all.iter().all(|it| as_ours(it).is_none())) {
                return Ok(Vec::new());
            }
            let other = WorkTree::of(&tree.git.runner.git(&folder).with("GIT_DIR", &folder))?;
            Ok(other.indexed.iter().filter(|name| other.owns(name)).filter_map(as_ours).collect())
        })
    }
}

/// The real path of each of `places`, as it is configured and as the file system spells it.
pub fn spellings(places: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    let mut speller = Speller::default();
    places.into_iter().flat_map(|place| [path::real(&place), speller.on_disk(&place)]).collect()
}

/// The text of one of vcsh's config files or overlays as the shell needs it, even if it was saved on Windows.
pub fn read_config(file: &Path) -> io::Result<Vec<u8>> {
    let text =
        encoding::script(fs::read(file)?).map_err(|why| io::Error::other(why.to_string()))?;
    Ok(text.replace("\r\n", "\n"))
}

/// The real path of the work tree that the config of `git_dir` names.
pub fn work_tree_of(runner: &Runner, git_dir: &Path) -> Result<Option<PathBuf>, GitError> {
    let file = git_dir.join("config");
    let read = GitConfig::of_file(&file).ok();
    let setting =
        match read.and_then(|config| config.text("core.worktree").ok()?.map(BString::from)) {
            Some(setting) => Some(setting),
            // The file is named, because git refuses to open a repository whose work tree has moved.
            None => runner
                .git("/")
                .call("config --includes --file")
                .args([&file])
                .arg("core.worktree")
                .answer()?,
        };
    Ok(setting.map(|setting| path::real(&git_dir.join(path::from_bytes(&setting)))))
}

/// The files that `git_dir` tracks, from the top of its work tree.
pub fn tracked_names(runner: &Runner, git_dir: &Path) -> Result<Vec<BString>, GitError> {
    let git = runner.git(git_dir).with("GIT_DIR", git_dir);
    tracked_paths(git_dir).or_else(|_| git.call("ls-files -z --full-name -- :/").paths())
}
