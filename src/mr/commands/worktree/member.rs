//! A linked work tree that `mr worktree add` has made. A file in its git dir says so. While its branch
//! is new, the repository includes that file as settings, so that a push there publishes the branch.

use super::included;
use crate::git::cli::{Git, GitError, Holders, Runner};
use crate::git::inventory::{Depth, Inspector, Inventory, Scope};
use crate::git::set::SetMark;

use crate::git::repo::GitRepo;
use crate::os::path;
use crate::safety::{self, Allowed, LinkedFacts, Surroundings, Trash, Verdict};
use crate::state_files::worktree_set::{self, MEMBER};
use bstr::BString;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct Member {
    pub repo: GitRepo,
    pub mark: SetMark,
    pub is_finished: bool,
}

impl Member {
    pub fn at(runner: &Runner, folder: &Path) -> Option<Self> {
        Self::of(GitRepo::find(runner, folder).filter(|it| it.common_dir() != it.git_dir)?)
    }

    pub fn of(repo: GitRepo) -> Option<Self> {
        let lock = fs::read(repo.git_dir.join("locked")).unwrap_or_default();
        let is_finished = !worktree_set::is_unfinished(&lock);
        let mark = SetMark::read(&repo.git_dir).or((!is_finished).then(SetMark::default))?;
        Some(Self { repo, mark, is_finished })
    }

    /// Marks the work tree that git has just made from `checkout`, which `config` lists. `start` is given
    /// if its `branch` was made too, and `push_remote` if that has no upstream.
    pub fn enrol(
        repo: &GitRepo,
        branch: &[u8],
        start: Option<&BString>,
        push_remote: Option<&BString>,
        [checkout, config]: [&Path; 2],
    ) -> Result<(), GitError> {
        let (git, set) = (repo.git(), |key, value: &[u8]| set_in_mark(repo, key, value));
        set("mr.branch", branch)?;
        start.iter().try_for_each(|start| set("mr.start", start))?;
        set("mr.checkout", path::bytes(checkout))?;
        set("mr.config", path::bytes(config))?;
        set("mr.prepared", b"false")?;
        if let Some(remote) = push_remote {
            set("push.default", b"current")?;
            set("push.autoSetupRemote", b"true")?;
            if remote != "origin" && git.config("remote.pushDefault")?.is_none() {
                set("remote.pushDefault", remote)?;
            }
            let name = Path::new("worktrees")
                .join(repo.git_dir.file_name().unwrap_or_default())
                .join(MEMBER);
            git.set_config(&[&include(branch)[..], b".path"].concat(), path::bytes(&name))?;
        }
        git.call("worktree unlock .").read().map(drop)
    }

    pub fn note_prepared(&self) -> Result<(), GitError> {
        set_in_mark(&self.repo, "mr.prepared", b"true")
    }

    /// Whether the repository would still have all that this work tree holds.
    pub fn judge(
        &self,
        inspector: Inspector,
        scope: Scope,
        around: &Surroundings,
        allowed: Allowed,
    ) -> Verdict {
        let GitRepo { runner, folder, git_dir, .. } = &self.repo;
        // If the folder has been deleted by hand, its git dir may still hold commits.
        let repo = if folder.exists() {
            self.repo.clone()
        } else {
            GitRepo::bare(runner, git_dir.clone())
        };
        let judge = || {
            let copies = self
                .mark
                .checkout
                .iter()
                .flat_map(|it| included::unchanged_copies(runner, it, folder));
            let scope = Scope {
                apart: &Vec::from_iter(copies.chain(scope.apart.iter().cloned())),
                ..scope
            };
            let inventory = Inventory {
                folder: folder.clone(),
                ..inspector.inventory(&repo, Depth::Files(scope))?
            };
            let linked = LinkedFacts {
                is_locked: self.is_finished && git_dir.join("locked").exists(),
                is_copy: GitRepo::folder_of(git_dir).is_some_and(|it| it != *folder && it.exists()),
                has_detached_commit: repo.git().has_unheld_commit(
                    &[b"HEAD", b"--glob=refs/worktree"],
                    Holders::Refs,
                    &[],
                )?,
            };
            let allowed = Allowed { missing_files: !self.is_finished, ..allowed };
            Ok::<_, GitError>(safety::linked_work_tree(&inventory, linked, around, allowed))
        };
        judge().unwrap_or_else(Verdict::unknown)
    }

    /// Has the repository forget the work tree that is now in the `trash`, and deletes that. Its branch goes
    /// too if that was made for it and has gained nothing.
    pub fn dissolve(&self, trash: &Trash) -> Result<(), GitError> {
        self.delete(trash, self.mark.start.as_ref())
    }

    /// Does as `dissolve`, but the branch stays.
    pub fn dissolve_tree(&self, trash: &Trash) -> Result<(), GitError> {
        self.delete(trash, None)
    }

    fn delete(&self, trash: &Trash, start: Option<&BString>) -> Result<(), GitError> {
        let (common, git_dir) =
            (path::real(&self.repo.common_dir()), path::real(&self.repo.git_dir));
        let git = GitRepo::bare(&self.repo.runner, common.clone()).git();
        // git takes a branch for unused once nothing says where this work tree is.
        let _ = fs::remove_file(git_dir.join("gitdir"));
        if let Some(branch) = &self.mark.branch {
            let _ = git.call("config --remove-section").arg(include(branch)).read();
            start.iter().for_each(|start| drop_branch(&git, branch, start));
        }
        trash.empty_with(&git_dir).map_err(GitError::file("remove", trash.path()))?;
        let _ = fs::remove_dir(common.join("worktrees"));
        Ok(())
    }
}

fn set_in_mark(repo: &GitRepo, key: &str, value: &[u8]) -> Result<(), GitError> {
    let call = repo.git().call("config --file").arg(path::bytes(&repo.git_dir.join(MEMBER)));
    call.arg(key).arg(value).read().map(drop)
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
