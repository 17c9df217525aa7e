//! A linked work tree that `mr worktree add` has made. A file in its git dir says so. While its branch
//! is new, the repository includes that file as settings, so that a push there publishes the branch.

use crate::git::cli::{Git, GitError, Holders, Runner};
use crate::git::read::config::Config;
use crate::git::repo::GitRepo;
use crate::os::{path, trash};
use bstr::{BString, ByteSlice};
use std::fs;
use std::path::{Path, PathBuf};

const MARK: &str = "mr-set";
/// The reason of git's lock on a work tree that is still being made.
pub const UNFINISHED: &str = "mr worktree add has not finished";
/// The first line of a set's config.
pub const HEADING: &str = "# The work trees of one task. `mr worktree remove` takes them away.\n";

#[derive(Clone)]
pub struct Member {
    pub repo: GitRepo,
    /// The branch that it was added on.
    pub branch: Option<BString>,
    /// The commit at which that started, if it was made for it.
    start: Option<BString>,
    pub is_finished: bool,
}

impl Member {
    pub fn at(runner: &Runner, folder: &Path) -> Option<Self> {
        Self::of(GitRepo::find(runner, folder).filter(|it| it.common_dir() != it.git_dir)?)
    }

    pub fn of(repo: GitRepo) -> Option<Self> {
        let file = repo.git_dir.join(MARK);
        let lock = fs::read(repo.git_dir.join("locked")).unwrap_or_default();
        let is_finished = lock.trim_end() != UNFINISHED.as_bytes();
        let mark = Config::of_file(&file).ok().filter(|_| file.exists() || !is_finished)?;
        let text = |key| mark.text(key).ok().flatten().map(BString::from);
        Some(Self { branch: text("mr.branch"), start: text("mr.start"), repo, is_finished })
    }

    /// Marks the work tree that git has just made. `start` is given if its `branch` was made too, and
    /// `remote` if that has no upstream.
    pub fn enrol(
        repo: &GitRepo,
        branch: &[u8],
        start: Option<&[u8]>,
        remote: Option<&[u8]>,
    ) -> Result<(), GitError> {
        let (git, file) = (repo.git(), repo.git_dir.join(MARK));
        let set = |key: &[u8], value: &[u8]| {
            git.call("config --file").arg(path::bytes(&file)).arg(key).arg(value).read()
        };
        set(b"mr.branch", branch)?;
        start.map(|start| set(b"mr.start", start)).transpose()?;
        if let Some(remote) = remote {
            set(b"push.default", b"current")?;
            set(b"push.autoSetupRemote", b"true")?;
            if remote != b"origin" && git.config("remote.pushDefault")?.is_none() {
                set(b"remote.pushDefault", remote)?;
            }
            let name = Path::new("worktrees")
                .join(repo.git_dir.file_name().unwrap_or_default())
                .join(MARK);
            git.set_config(&[&include(branch)[..], b".path"].concat(), path::bytes(&name))?;
        }
        git.call("worktree unlock .").read().map(drop)
    }

    /// Deletes it, whatever is in it, and its branch if that was made for it and has gained nothing.
    pub fn dissolve(&self) -> Result<(), GitError> {
        self.delete(self.start.as_ref())
    }

    /// The same, but the branch stays.
    pub fn dissolve_tree(&self) -> Result<(), GitError> {
        self.delete(None)
    }

    fn delete(&self, start: Option<&BString>) -> Result<(), GitError> {
        let GitRepo { folder, git_dir, .. } = &self.repo;
        let is_trash = path::bytes(folder).ends_with(trash::SUFFIX.as_bytes());
        let (common, git_dir) = (path::real(&self.repo.common_dir()), path::real(git_dir));
        let trash = if is_trash { folder.clone() } else { trash::of(folder) };
        if !is_trash && folder.exists() {
            trash::put(folder)?;
        }
        let git = GitRepo::bare(&self.repo.runner, common.clone()).git();
        // git takes a branch for unused once nothing says where this work tree is.
        let _ = fs::remove_file(git_dir.join("gitdir"));
        if let Some(branch) = &self.branch {
            let _ = git.call("config --remove-section").arg(include(branch)).read();
            start.iter().for_each(|start| drop_branch(&git, branch, start));
        }
        trash::empty(&git_dir)?;
        let _ = fs::remove_dir(common.join("worktrees"));
        Ok(trash::empty(&trash)?)
    }
}

fn include(branch: &[u8]) -> Vec<u8> {
    [b"includeIf.onbranch:", branch].concat()
}

/// Unless it has moved from `start`, is checked out, or is all that now holds that commit.
pub fn drop_branch(git: &Git, branch: &[u8], start: &[u8]) {
    let tip = git.object_id([b"refs/heads/", branch].concat());
    let is_held =
        || matches!(git.has_unheld_commit(&[start], Holders::AllButBranch(branch), &[]), Ok(false));
    if matches!(tip, Ok(Some(tip)) if tip == start) && is_held() {
        let _ = git.call("branch -q -D --").arg(branch).read();
    }
}

/// Removes `folder` and those above it, up to `top`, as far as they are empty.
pub fn prune(folder: &Path, top: &Path) {
    let empty = folder.ancestors().take_while(|it| it.starts_with(top)).filter(|it| it.exists());
    let _ = empty.map(PathBuf::from).try_for_each(fs::remove_dir);
}
