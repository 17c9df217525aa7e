//! Takes an inventory. What the in-process reader cannot prove to be zero, git counts.

use super::commits::{Published, stranded};
use super::contents::Comparison;
use super::facts::{Inventory, OtherWorkTree, ToPush};
use super::remotes::RemoteFacts;
use super::status::Status;
use crate::git::branch::{Caching, Standings, Upstream};
use crate::git::cli::GitError;
use crate::git::read::{Installation, Layout, RepoReader, is_git_dir};
use crate::git::repo::GitRepo;
use crate::git::sync::Undone;
use crate::os::{if_found, path};
use crate::vcs::Detector;
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub enum Depth<'a> {
    /// What git's status and the last fetch show. No file is read in full, and no remote is asked.
    Cached,
    /// One work tree, with every file compared. Its submodules are taken to the depth `Remotes`, because
    /// their git dirs would be deleted with it.
    Files(Scope<'a>),
    /// All that `Files` has, and also the git dir, with every ref compared with what the remotes have
    /// now.
    Remotes(Scope<'a>),
}

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// What is left out: folders that get an inventory of their own, and files that are known to be copies.
    pub apart: &'a [PathBuf],
    pub detector: &'a Detector<'a>,
}

#[derive(Clone, Copy)]
pub struct Inspector<'a> {
    /// `None` if the in-process reader is off.
    pub installation: Option<&'a Installation>,
    pub caching: Caching,
}

impl<'a> Inspector<'a> {
    pub fn inventory(self, repo: &GitRepo, depth: Depth) -> Result<Inventory, GitError> {
        let has_lost_work_tree = repo.has_lost_work_tree();
        Ok(Inventory { has_lost_work_tree, ..self.collect(repo, depth, Vec::new())? })
    }

    /// The commits in `tips` count as well as those that the refs lead to.
    fn collect(
        self,
        repo: &GitRepo,
        depth: Depth,
        tips: Vec<BString>,
    ) -> Result<Inventory, GitError> {
        let mut inventory = Inventory {
            folder: repo.folder.clone(),
            is_bare: repo.layout.is_none(),
            ..Inventory::default()
        };
        match depth {
            Depth::Cached => self.add_cached(&mut inventory, repo, tips)?,
            Depth::Files(scope) => self.add_files(&mut inventory, repo, scope)?,
            Depth::Remotes(scope) => {
                inventory.stashes = count_stashes(repo, None)?;
                inventory.work_trees = Vec::from_iter(repo.linked().iter().map(linked_work_tree));
                inventory.remotes = Some(RemoteFacts::read(repo, &tips)?);
                // The files come last, so that little time passes between reading and deleting them.
                self.add_files(&mut inventory, repo, scope)?;
            }
        }
        Ok(inventory)
    }

    fn add_cached(
        self,
        inventory: &mut Inventory,
        repo: &GitRepo,
        mut tips: Vec<BString>,
    ) -> Result<(), GitError> {
        let (reader, is_in_a_set) = (self.reader(repo), repo.is_in_a_set());
        let (linked, siblings) =
            if is_in_a_set { Default::default() } else { (repo.linked(), repo.siblings()) };
        let status = Status::read(repo, reader.as_ref())?;
        if reader.as_ref().is_none_or(|reader| reader.prove_no_stashes().is_err()) {
            inventory.stashes =
                count_stashes(repo, status.branch.as_ref().filter(|_| is_in_a_set))?;
        }

        if reader.as_ref().is_none_or(|reader| reader.prove_branches_level().is_err()) {
            inventory.standings = Standings::read(repo, repo.branches()?, self.caching)?;
        }
        inventory.undone = Undone::read(repo)?;

        let is_proved =
            |it: &RepoReader| it.prove_all_pushed().and(it.prove_remotes_exist()).is_ok();
        let has_more = status.branch.is_none() || !linked.is_empty() || !tips.is_empty();
        if has_more || !reader.as_ref().is_some_and(is_proved) {
            let head_of = |it: &PathBuf| {
                [b"worktrees/", path::bytes(it.file_name().unwrap_or_default()), b"/HEAD"]
                    .concat()
                    .into()
            };
            tips.push("HEAD".into());
            tips.extend(
                ["--branches", "main-worktree/HEAD"]
                    .map(BString::from)
                    .into_iter()
                    .filter(|_| !is_in_a_set),
            );
            tips.extend(linked.iter().map(head_of));
            let published = Published::read(repo)?.assuming_fresh_clone(repo);
            count_local_commits(inventory, &published, &tips, status.upstream)?;
        }

        inventory.submodules = self.cached_submodules(repo, &status)?;
        inventory.status = status;
        for sibling in siblings {
            let status = Status::read(&sibling, self.reader(&sibling).as_ref())?;
            inventory.submodules.extend(self.cached_submodules(&sibling, &status)?);
            let (folder, status) = (sibling.folder, Some(status));
            inventory.work_trees.push(OtherWorkTree { folder, status, ..OtherWorkTree::default() });
        }
        inventory.work_trees.extend(linked.iter().map(linked_work_tree).filter(|it| it.is_missing));
        Ok(())
    }

    fn cached_submodules(
        self,
        repo: &GitRepo,
        status: &Status,
    ) -> Result<Vec<Inventory>, GitError> {
        let collect = |inner: &GitRepo| self.collect(inner, Depth::Cached, stranded(inner, repo)?);
        submodules(repo, status)?.iter().map(collect).collect()
    }

    fn add_files(
        self,
        inventory: &mut Inventory,
        repo: &GitRepo,
        scope: Scope,
    ) -> Result<(), GitError> {
        inventory.status = Status::read(repo, None)?;
        let (git, submodules) = (repo.git(), submodules(repo, &inventory.status)?);
        // In a work tree that repositories share, the files are not deleted with the git dir.
        let has_own_files = repo.layout == Some(Layout::WorkTree);
        let committed = if has_own_files { git.head_entries()? } else { Vec::new() };
        for inner in &submodules {
            let is_inner = |name: &[u8]| repo.folder.join(path::from_bytes(name)) == inner.folder;
            let recorded = committed.iter().find(|it| it.is_submodule() && is_inner(&it.path));
            let mut tips = Vec::from_iter(recorded.map(|it| it.id.clone()));
            tips.extend(stranded(inner, repo)?);
            tips.dedup();
            inventory.submodules.push(self.collect(inner, Depth::Remotes(scope), tips)?);
        }
        let apart = submodules.into_iter().map(|it| it.folder).chain(scope.apart.iter().cloned());
        inventory.findings = Some(match has_own_files {
            true => Comparison::run(&git, committed, &Vec::from_iter(apart), scope.detector)?,
            false => Vec::new(),
        });
        Ok(())
    }

    fn reader(self, repo: &GitRepo) -> Option<RepoReader<'a>> {
        RepoReader::open(self.installation?, &repo.folder, repo.layout?).ok()
    }
}

fn count_local_commits(
    inventory: &mut Inventory,
    published: &Published,
    tips: &[BString],
    upstream: Upstream,
) -> Result<(), GitError> {
    // The result is the total, and how many of those the current branch is not ahead by.
    let count = |except: &[&[u8]]| {
        let total = published.count_beyond(tips, except)?;
        let ahead = match upstream {
            Upstream::Tracked { ahead: 1.., .. } => {
                published.count_beyond(&["HEAD".into()], &[except, &[b"@{u}"]].concat())?
            }
            _ => 0,
        };
        Ok::<_, GitError>((total, total.saturating_sub(ahead)))
    };
    let strict = count(&[])?;
    (inventory.local_commits, inventory.unpushed) = strict;

    let settled = inventory.standings.all().filter(|(_, it)| it.has_nothing_to_push());
    let settled =
        Vec::from_iter(settled.filter_map(|(branch, _)| Some(&branch.commit.as_ref()?[..])));
    let (total, elsewhere) = if settled.is_empty() { strict } else { count(&settled)? };
    let mut branches = Vec::new();
    if elsewhere > 0 && matches!(upstream, Upstream::Tracked { .. }) {
        let unpublished = published
            .tips(&[&settled[..], &[b"HEAD"]].concat())?
            .into_iter()
            .filter(|tip| !tip.is_published);
        branches.extend(unpublished.map(|tip| tip.branch));
    }
    inventory.to_push = ToPush { total, elsewhere, branches };
    Ok(())
}

/// Counts the stashes that were made on `branch`, or else all of them.
fn count_stashes(repo: &GitRepo, branch: Option<&BString>) -> Result<usize, GitError> {
    let git = repo.git();
    if git.object_id("refs/stash")?.is_none() {
        return Ok(0);
    }
    let subjects =
        git.call("log --walk-reflogs --no-show-signature --format=%s refs/stash --").read()?;
    // The ref is a stash even if its log has been lost.
    let Some(branch) = branch else { return Ok(subjects.lines().count().max(1)) };
    let starts = [&b"WIP on "[..], b"On "].map(|start| [start, branch, b":"].concat());
    Ok(subjects.lines().filter(|subject| starts.iter().any(|it| subject.starts_with(it))).count())
}

fn linked_work_tree(git_dir: impl AsRef<Path>) -> OtherWorkTree {
    let git_dir = git_dir.as_ref();
    let folder = GitRepo::folder_of(git_dir).unwrap_or_else(|| git_dir.into());
    let (is_missing, is_locked) = (!folder.exists(), git_dir.join("locked").exists());
    OtherWorkTree { folder, status: None, is_missing, is_locked }
}

/// The submodules that are checked out, and those that once were and are still in the git dir.
fn submodules(repo: &GitRepo, status: &Status) -> Result<Vec<GitRepo>, GitError> {
    let mut found = Vec::from_iter(
        status.submodules.iter().filter_map(|it| GitRepo::submodule(&repo.runner, it)),
    );
    let mut pending = vec![repo.git_dir.join("modules")];
    while let Some(folder) = pending.pop() {
        let entries = if_found(folder.read_dir()).map_err(GitError::file("read", &folder))?;
        for entry in entries.into_iter().flatten() {
            let inner = entry.map_err(GitError::file("read", &folder))?.path();
            if !is_git_dir(&inner) {
                pending.extend((!inner.is_symlink()).then_some(inner));
            } else if found.iter().all(|it| path::real(&it.git_dir) != path::real(&inner)) {
                found.push(GitRepo::bare(&repo.runner, inner));
            }
        }
    }
    Ok(found)
}
