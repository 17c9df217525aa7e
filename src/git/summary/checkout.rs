//! The layouts of a repository: where its git folder, its files and its other work trees are.

use crate::git::command::Git;
use crate::git::read::config::Config;
use crate::git::read::{Layout, common_folder_of, git_folder_of, is_git_folder, tracked_paths};
use crate::os::path;
use bstr::ByteSlice;
use std::fs;
use std::path::{Path, PathBuf};

/// One work tree with its git folder, or a git folder that has none.
#[derive(Clone)]
pub struct Checkout {
    pub folder: PathBuf,
    pub git_folder: PathBuf,
    /// Nothing if it is bare.
    pub layout: Option<Layout>,
    /// The work tree of a bare repository that is given one by an alias, as dotfiles often are.
    borrowed: Option<PathBuf>,
}

impl Checkout {
    /// Nothing unless `folder` has a `.git` or is a git folder.
    pub fn find(folder: &Path, home: &Path) -> Option<Self> {
        let has_dot_git = path::is_taken(&folder.join(".git"));
        let git_folder = match has_dot_git {
            true => git_folder_of(folder).unwrap_or_else(|| folder.join(".git")),
            false => is_git_folder(folder).then(|| folder.into())?,
        };
        // A linked work tree's own git folder has no config, and is not bare.
        let [own, shared] = ["config.worktree", "config"]
            .map(|name| Config::of_file(&git_folder.join(name)).unwrap_or_default());
        let config = Config { entries: [shared.entries, own.entries].concat() };
        let is_bare = config.boolean("core.bare") == Ok(Some(true));
        let elsewhere = config.text("core.worktree").ok().flatten();
        let elsewhere = elsewhere.map(|it| path::real(&git_folder.join(path::from_bytes(it))));

        let (layout, borrowed) = match (is_bare, elsewhere) {
            (false, _) if has_dot_git => (Some(Layout::WorkTree), None),
            (false, Some(_)) => (Some(Layout::Shared), None),
            (_, elsewhere) => {
                let borrowed = elsewhere.or_else(|| guess_work_tree(&git_folder, home));
                (borrowed.as_ref().map(|_| Layout::Shared), borrowed)
            }
        };
        Some(Self { folder: folder.into(), git_folder, layout, borrowed })
    }

    /// A linked work tree, whose `folder` may be gone.
    pub fn linked_at(folder: &Path, git_folder: PathBuf) -> Self {
        Self { folder: folder.into(), git_folder, layout: Some(Layout::WorkTree), borrowed: None }
    }

    /// A git folder of which only the commits are of interest.
    pub fn bare(git_folder: PathBuf) -> Self {
        Self { folder: git_folder.clone(), git_folder, layout: None, borrowed: None }
    }

    pub fn git(&self) -> Git {
        let git = Git::in_folder(&self.folder).with("GIT_OPTIONAL_LOCKS", "0");
        let named = git.clone().with("GIT_DIR", &self.git_folder);
        match (self.layout, &self.borrowed) {
            // The ceiling stops git from answering for an outer repository when this one is broken.
            (Some(Layout::WorkTree), _) => {
                git.with("GIT_CEILING_DIRECTORIES", self.folder.parent().unwrap_or(&self.folder))
            }
            (_, Some(work_tree)) => named.with("GIT_WORK_TREE", work_tree),
            (Some(Layout::Shared), None) => named,
            // Otherwise git would look for the work tree that a submodule once had.
            (None, None) => named.with("GIT_WORK_TREE", &self.git_folder),
        }
    }

    /// Whether it is bare, and has been used with a work tree that cannot be found.
    pub fn has_lost_work_tree(&self) -> bool {
        self.layout.is_none()
            && self.folder == self.git_folder
            && tracked_paths(&self.git_folder).is_ok_and(|names| !names.is_empty())
    }

    pub fn common_folder(&self) -> PathBuf {
        common_folder_of(&self.git_folder)
    }

    /// The git folders of the linked work trees, whether or not their files are still there.
    pub fn linked(&self) -> Vec<PathBuf> {
        let entries = self.common_folder().join("worktrees").read_dir().into_iter().flatten();
        let mut linked = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        linked.sort();
        linked
    }

    /// Where the linked work tree with this `git_folder` is, or was.
    pub fn folder_of(git_folder: &Path) -> Option<PathBuf> {
        let dot_git = fs::read(git_folder.join("gitdir")).ok()?;
        Some(path::real(git_folder.join(path::from_bytes(dot_git.trim_end())).parent()?))
    }

    /// The repository's other work trees that are there, the main one first.
    pub fn siblings(&self, home: &Path) -> Vec<Self> {
        let (common, linked) = (self.common_folder(), self.linked());
        if linked.is_empty() {
            return Vec::new();
        }
        let common = path::real(&common);
        let main = match common.parent() {
            Some(top) if common.ends_with(".git") => top.into(),
            _ => common.clone(),
        };
        let (own, folders) =
            (path::real(&self.git_folder), linked.iter().filter_map(|it| whereabouts(it)));
        let found =
            [main].into_iter().chain(folders).filter_map(|folder| Self::find(&folder, home));
        found
            .filter(|other| other.layout.is_some() && path::real(&other.git_folder) != own)
            .collect()
    }
}

/// The folder of a linked work tree, also if it has been renamed without git's knowledge.
fn whereabouts(git_folder: &Path) -> Option<PathBuf> {
    let recorded = Checkout::folder_of(git_folder)?;
    let is_it = |folder: &PathBuf| {
        git_folder_of(folder).is_some_and(|it| path::real(&it) == path::real(git_folder))
    };
    let beside =
        recorded.parent().into_iter().filter_map(|it| it.read_dir().ok()).flatten().flatten();
    [recorded.clone()].into_iter().chain(beside.map(|entry| entry.path())).find(is_it)
}

/// A bare repository has an index only if it has been used with a work tree. That is taken to be HOME
/// or the folder above it, if one has any of its files.
fn guess_work_tree(git_folder: &Path, home: &Path) -> Option<PathBuf> {
    let tracked = tracked_paths(git_folder).ok()?;
    let has_any =
        |top: &&Path| tracked.iter().any(|name| path::is_taken(&top.join(path::from_bytes(name))));
    git_folder.parent().into_iter().chain([home]).find(has_any).map(Path::to_owned)
}
