//! The layouts of a repository: where its git dir, its files and its other work trees are.

use crate::git::cli::{Git, Runner};
use crate::git::read::config::GitConfig;
use crate::git::read::{Layout, common_dir_of, git_dir_of, is_git_dir, tracked_paths};
use crate::git::set;
use crate::os::path;
use bstr::ByteSlice;
use std::fs;
use std::path::{Path, PathBuf};

/// One work tree with its git dir, or a git dir that has none.
#[derive(Clone)]
pub struct GitRepo {
    pub runner: Runner,
    pub folder: PathBuf,
    pub git_dir: PathBuf,
    /// The layout is `None` if the repository is bare.
    pub layout: Option<Layout>,
    /// The top of the work tree. For a bare repository that an alias gives one, as dotfiles often have,
    /// this is a guess.
    pub work_tree: Option<PathBuf>,
}

impl GitRepo {
    /// Returns `None` unless `folder` has a `.git` or is a git dir.
    pub fn find(runner: &Runner, folder: &Path) -> Option<Self> {
        let has_dot_git = path::is_taken(&folder.join(".git"));
        let git_dir = match has_dot_git {
            true => git_dir_of(folder).unwrap_or_else(|| folder.join(".git")),
            false => is_git_dir(folder).then(|| folder.into())?,
        };
        // A linked work tree's own git dir has no config, and is not bare.
        let [own, shared] = ["config.worktree", "config"]
            .map(|name| GitConfig::of_file(&git_dir.join(name)).unwrap_or_default());
        let config = GitConfig { entries: [shared.entries, own.entries].concat() };
        let is_bare = config.boolean("core.bare") == Ok(Some(true));
        let elsewhere = config.text("core.worktree").ok().flatten();
        let elsewhere = elsewhere.map(|it| path::real(&git_dir.join(path::from_bytes(it))));

        let (layout, work_tree) = match (is_bare, elsewhere) {
            (false, elsewhere) if has_dot_git => {
                (Some(Layout::WorkTree), elsewhere.or(Some(folder.into())))
            }
            (_, elsewhere) => {
                let work_tree = elsewhere.or_else(|| guess_work_tree(&git_dir, &runner.home));
                (work_tree.as_ref().map(|_| Layout::Shared), work_tree)
            }
        };
        Some(Self { runner: runner.clone(), folder: folder.into(), git_dir, layout, work_tree })
    }

    /// The submodule that is checked out in `folder`, unless a symlink leads there.
    pub fn submodule(runner: &Runner, folder: &Path) -> Option<Self> {
        let is_there = path::is_taken(&folder.join(".git")) && path::real(folder) == folder;
        is_there.then(|| Self::find(runner, folder))?
    }

    /// A linked work tree, whose `folder` may be gone.
    pub fn linked_at(runner: &Runner, folder: &Path, git_dir: PathBuf) -> Self {
        Self {
            runner: runner.clone(),
            folder: folder.into(),
            git_dir,
            layout: Some(Layout::WorkTree),
            work_tree: Some(folder.into()),
        }
    }

    /// A git dir of which only the commits are of interest.
    pub fn bare(runner: &Runner, git_dir: PathBuf) -> Self {
        Self {
            runner: runner.clone(),
            folder: git_dir.clone(),
            git_dir,
            layout: None,
            work_tree: None,
        }
    }

    /// git for the work tree whose `.git` is in `folder`, or is about to be.
    pub fn git_at_top(runner: &Runner, folder: &Path) -> Git {
        // The ceiling stops git from answering for an outer repository when this one is broken.
        let ceiling = folder.parent().unwrap_or(folder);
        runner.git(folder).with("GIT_OPTIONAL_LOCKS", "0").with("GIT_CEILING_DIRECTORIES", ceiling)
    }

    pub fn git(&self) -> Git {
        let git = self.runner.git(&self.folder).with("GIT_OPTIONAL_LOCKS", "0");
        let named = git.with("GIT_DIR", &self.git_dir);
        match (self.layout, &self.work_tree) {
            (Some(Layout::WorkTree), _) => Self::git_at_top(&self.runner, &self.folder),
            (_, Some(work_tree)) => named.with("GIT_WORK_TREE", work_tree),
            // Without `GIT_WORK_TREE`, git would look for the work tree that a submodule once had.
            (_, None) => named.with("GIT_WORK_TREE", &self.git_dir),
        }
    }

    /// Whether it is bare, and has been used with a work tree that cannot be found.
    pub fn has_lost_work_tree(&self) -> bool {
        self.layout.is_none()
            && self.folder == self.git_dir
            && tracked_paths(&self.git_dir).is_ok_and(|names| !names.is_empty())
    }

    /// Whether the git dir is in the folder, and so is any work tree that goes with a `.git`.
    pub fn is_self_contained(&self) -> bool {
        let is_elsewhere = self.layout == Some(Layout::WorkTree)
            && !self.work_tree.iter().any(|it| path::is_same_file(it, &self.folder));
        path::is_within(&self.common_dir(), &self.folder) && !is_elsewhere
    }

    pub fn common_dir(&self) -> PathBuf {
        common_dir_of(&self.git_dir)
    }

    /// Whether `mr worktree add` has made this work tree, so that only its own branch is of interest.
    pub fn is_in_a_set(&self) -> bool {
        set::is_member(&self.git_dir)
    }

    /// The git dirs of the linked work trees, whether or not their files are still there.
    pub fn linked(&self) -> Vec<PathBuf> {
        let entries = self.common_dir().join("worktrees").read_dir().into_iter().flatten();
        let mut linked = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        linked.sort();
        linked
    }

    /// Where the linked work tree with this `git_dir` is, or was.
    pub fn folder_of(git_dir: &Path) -> Option<PathBuf> {
        let dot_git = fs::read(git_dir.join("gitdir")).ok()?;
        Some(path::real(git_dir.join(path::from_bytes(dot_git.trim_end())).parent()?))
    }

    /// The repository's other work trees that are there, the main one first.
    pub fn siblings(&self) -> Vec<Self> {
        let (common, linked) = (self.common_dir(), self.linked());
        if linked.is_empty() {
            return Vec::new();
        }
        let common = path::real(&common);
        let main = match common.parent() {
            Some(top) if common.ends_with(".git") => top.into(),
            _ => common.clone(),
        };
        let (own, folders) =
            (path::real(&self.git_dir), linked.iter().filter_map(|it| whereabouts(it)));
        let found = [main]
            .into_iter()
            .chain(folders)
            .filter_map(|folder| Self::find(&self.runner, &folder));
        found.filter(|other| other.layout.is_some() && path::real(&other.git_dir) != own).collect()
    }
}

/// The folder of a linked work tree, also if it has been renamed without git's knowledge.
fn whereabouts(git_dir: &Path) -> Option<PathBuf> {
    let recorded = GitRepo::folder_of(git_dir)?;
    let is_it = |folder: &PathBuf| {
        git_dir_of(folder).is_some_and(|it| path::real(&it) == path::real(git_dir))
    };
    let beside =
        recorded.parent().into_iter().filter_map(|it| it.read_dir().ok()).flatten().flatten();
    [recorded.clone()].into_iter().chain(beside.map(|entry| entry.path())).find(is_it)
}

/// A bare repository has an index only if it has been used with a work tree. That is taken to be HOME
/// or the folder above it, if one has any of its files.
fn guess_work_tree(git_dir: &Path, home: &Path) -> Option<PathBuf> {
    let tracked = tracked_paths(git_dir).ok()?;
    let has_any =
        |top: &&Path| tracked.iter().any(|name| path::is_taken(&top.join(path::from_bytes(name))));
    git_dir.parent().into_iter().chain([home]).find(has_any).map(Path::to_owned)
}
