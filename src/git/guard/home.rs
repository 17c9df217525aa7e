//! What else lives in a work tree that is HOME: the other vcsh repositories, and the backups.

use super::error::{GuardError, Result};
use super::work_tree::WorkTree;
use crate::git::cli::{GitError, Runner};
use crate::git::read::tracked_paths;
use crate::os::environment::Environment;
use crate::os::path;
use bstr::BString;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub struct Home {
    /// The folder of vcsh's git dirs.
    pub repositories: PathBuf,
    pub backups: PathBuf,
}

impl Home {
    pub fn read(env: &Environment) -> Self {
        let folder = |name, usual: PathBuf| env.start.join(env.get(name).map_or(usual, Into::into));
        Self {
            repositories: folder("VCSH_REPO_D", env.config_home().join("vcsh/repo.d")),
            backups: folder("XDG_STATE_HOME", env.home.join(".local/state")).join("vcsh"),
        }
    }

    /// Whether `name` is on the way to a repository or to the backups.
    pub fn leads_to_own_files(&self, tree: &WorkTree, name: &[u8]) -> bool {
        let file = tree.disk.path(name);
        let is_step = |step: &Path| {
            let parts = step.parent().zip(step.file_name());
            parts.is_some_and(|(parent, last)| path::real(parent).join(last) == file)
        };
        [&tree.git_dir, &self.repositories, &self.backups].into_iter().any(|place| {
            place.ancestors().any(is_step) && path::is_taken(&file)
                || path::real(place).starts_with(&file)
        })
    }

    /// Refuses to have any of `names` replaced if that would take a repository or the backups along.
    pub fn check_can_go(&self, tree: &WorkTree, names: &BTreeSet<BString>) -> Result<()> {
        let vital = names.iter().find(|name| self.leads_to_own_files(tree, name));
        vital.map_or(Ok(()), |name| Err(GuardError::Vital(path::from_bytes(name).into())))
    }

    /// Tells whether a name is part of a repository or of the backups.
    pub fn own_files(&self, tree: &WorkTree) -> impl Fn(&[u8]) -> bool {
        let places = self.own_places(tree);
        move |name| places.iter().any(|place| tree.disk.path(name).starts_with(place))
    }

    /// Refuses to have `verb` harm any of `names` that is part of a repository or of the backups.
    pub fn check_not_own<'a>(
        &self,
        tree: &WorkTree,
        verb: &str,
        names: impl Iterator<Item = &'a BString>,
    ) -> Result<()> {
        let own = self.own_places(tree);
        let place_of = |name: &BString| own.iter().find(|it| tree.disk.path(name).starts_with(it));
        let places =
            BTreeSet::from_iter(names.filter_map(place_of).map(|it| path::bytes(it).into()));
        if places.is_empty() {
            Ok(())
        } else {
            Err(GuardError::OwnFiles { verb: verb.into(), places })
        }
    }

    fn own_places(&self, tree: &WorkTree) -> Vec<PathBuf> {
        [vec![path::real(&tree.git_dir)], self.places()].concat()
    }

    /// The real paths of the repositories and of the backups.
    pub fn places(&self) -> Vec<PathBuf> {
        self.git_dirs().chain([self.backups.clone()]).map(|it| path::real(&it)).collect()
    }

    pub fn git_dirs(&self) -> impl Iterator<Item = PathBuf> {
        let entries = self.repositories.read_dir().into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).filter(|folder| folder.join("HEAD").exists())
    }

    /// For each other repository, the files of `tree` that it tracks and that are `wanted`.
    pub fn tracked_by_others(
        &self,
        tree: &WorkTree,
        wanted: impl Fn(&[u8]) -> bool,
    ) -> impl Iterator<Item = std::result::Result<Vec<BString>, GitError>> {
        let others = self.git_dirs().filter(|it| path::real(it) != path::real(&tree.git_dir));
        others.map(move |folder| {
            let Some(top) = work_tree_of(&tree.git.runner, &folder) else {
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

/// The files that a git dir tracks in the work tree that its config names.
pub fn tracked_files(runner: &Runner, git_dir: &Path) -> Vec<PathBuf> {
    let Some(top) = work_tree_of(runner, git_dir) else {
        return Vec::new();
    };
    let git = runner.git(&top).with("GIT_DIR", git_dir);
    let names = tracked_paths(git_dir).or_else(|_| git.call("ls-files -z").paths());
    names.unwrap_or_default().iter().map(|name| top.join(path::from_bytes(name))).collect()
}

fn work_tree_of(runner: &Runner, git_dir: &Path) -> Option<PathBuf> {
    let file = git_dir.join("config");
    let read = crate::git::read::config::Config::of_file(&file).ok();
    let setting = read.and_then(|config| config.text("core.worktree").ok()?.map(BString::from));
    let ask =
        || runner.git("/").call("config --includes --file").args([&file]).arg("core.worktree");
    let setting = setting.or_else(|| ask().line().ok())?;
    Some(path::real(&git_dir.join(path::from_bytes(&setting))))
}
