//! Collects the facts from which the standing of each branch is decided.

use super::defaults::{RemoteBranch, TrackingRefs};
use super::listing::{Branch, Branches};
use super::merged::{self, Caching};
use super::rewrites;
use super::standing::{BranchFacts, Detachment, News, Standing, Upstream};
use super::version::{PinnedVersion, Placement};
use crate::git::cli::{Git, GitError, Holders};
use crate::git::repo::GitRepo;
use crate::state_files::sync_notes::{SyncNote, SyncNotes};
use bstr::BString;

/// git abbreviates a commit id to no fewer digits than this by default.
const SHORTEST_ID: usize = 7;

#[derive(Clone, Default)]
pub struct Standings {
    /// How HEAD stands.
    pub head: Standing,
    /// The branch that is checked out, or `None` if HEAD is detached.
    pub current: Option<Branch>,
    pub others: Vec<(Branch, Standing)>,
    /// The name that `git switch` takes to go to the default branch. It is looked for only if HEAD is
    /// detached or its upstream is gone.
    pub way_back: Option<BString>,
    /// The commit of a detached HEAD.
    pub detached_at: Option<BString>,
}

impl Standings {
    pub fn read(
        repo: &GitRepo,
        mut branches: Branches,
        caching: Caching,
    ) -> Result<Self, GitError> {
        let (git, notes) = (repo.git(), SyncNotes::read(&repo.common_dir()));
        for branch in branches.current.iter_mut().chain(&mut branches.others) {
            recall_gone(&git, branch, &notes)?;
        }
        let is_gone = |branch: &&Branch| branch.counts == Upstream::Gone;
        let gone = Vec::from_iter(branches.all().filter(is_gone));
        let is_following = branches.current.as_ref().is_some_and(|it| it.counts != Upstream::None);
        let refs = (!gone.is_empty() || !is_following).then(|| TrackingRefs::read(&git));
        let refs = refs.transpose()?;

        let tips = Vec::from_iter(gone.iter().filter_map(|branch| branch.commit.as_ref()));
        let defaults = refs.iter().flat_map(TrackingRefs::defaults);
        let merges = merged::find(repo, &tips, &Vec::from_iter(defaults), caching)?;
        let judge = |branch: &Branch, news| {
            let new_name = new_name(branch, &branches, &notes);
            Ok::<_, GitError>(Standing::of(BranchFacts {
                upstream: branch.counts,
                rewrite: rewrites::find(repo, branch)?,
                new_name: new_name.filter(|it| refs.iter().any(|refs| refs.tip(it).is_some())),
                merge: branch.commit.as_ref().and_then(|tip| merges.get(tip).cloned()),
                news,
            }))
        };

        let mut standings = Self { current: branches.current.clone(), ..Self::default() };
        match (&branches.current, &refs) {
            // A bare repository has no files that could be out of date.
            _ if repo.layout.is_none() => {}
            (Some(branch), Some(refs)) => {
                standings.head = judge(branch, news(&git, branch, refs)?)?
            }
            (Some(branch), None) => standings.head = judge(branch, None)?,
            (None, _) => {
                standings.head = Standing::Detached(detachment(repo)?);
                standings.detached_at = git.commit_id("HEAD")?;
            }
        }
        for branch in branches.others.iter().filter(|_| !repo.is_in_a_set()) {
            standings.others.push((branch.clone(), judge(branch, None)?));
        }
        standings.way_back = refs.and_then(|refs| way_back(&branches, &refs));
        Ok(standings)
    }

    /// Takes a detached HEAD to be pinned if `command`, which checks the repository out, names its commit.
    pub fn pinned_by(mut self, command: &[u8]) -> Self {
        let mut words = command.split(|byte| !byte.is_ascii_alphanumeric());
        let names_head = |word: &[u8]| {
            word.len() >= SHORTEST_ID && self.detached_at.iter().any(|id| id.starts_with(word))
        };
        if words.any(names_head) {
            self.head = Standing::Detached(Detachment::Pinned);
        }
        self
    }

    /// Judges HEAD by the `version` that the config names. `branch` is the one that is checked out.
    pub fn pinned_to(
        mut self,
        git: &Git,
        version: PinnedVersion,
        branch: Option<&BString>,
    ) -> Result<Self, GitError> {
        match version.placement(git, branch)? {
            Placement::OnBranch => {}
            // People work on branches of their own, and those are synced like any other.
            Placement::OffBranch => {
                self.way_back = Some(version.name().into());
                if self.head == Standing::Detached(Detachment::Pinned) {
                    self.head = Standing::Detached(Detachment::Adrift);
                }
            }
            Placement::AtCommit if branch.is_some() => self.head = Standing::Level,
            Placement::AtCommit => self.head = Standing::Detached(Detachment::Pinned),
            // The way to the version would leave these commits behind.
            Placement::OffCommit if self.head == Standing::Detached(Detachment::WithOwnCommits) => {
            }
            Placement::OffCommit => self.head = Standing::OffVersion(version.name().into()),
            Placement::Missing => self.head = Standing::MissingVersion(version.name().into()),
        }
        Ok(self)
    }

    /// Each branch with its standing, the one that is checked out first.
    pub fn all(&self) -> impl Iterator<Item = (&Branch, &Standing)> {
        let others = self.others.iter().map(|(branch, standing)| (branch, standing));
        self.current.iter().map(|branch| (branch, &self.head)).chain(others)
    }

    pub fn merged(&self) -> impl Iterator<Item = &Branch> {
        let merged = self.all().filter(|(_, standing)| matches!(standing, Standing::Merged(_)));
        merged.map(|(branch, _)| branch)
    }

    /// A phrase for each branch that is not checked out and that no sync can bring forward.
    pub fn stuck_elsewhere(&self) -> impl Iterator<Item = String> {
        let free = self.others.iter().filter(|(branch, _)| !branch.is_taken);
        free.filter_map(|(Branch { name, .. }, standing)| match standing {
            Standing::Diverged { .. } => Some(format!("{name} has diverged")),
            Standing::Rewritten(_) => Some(format!("the upstream of {name} was rewritten")),
            Standing::Renamed(to) => Some(format!("the upstream of {name} is now {to}")),
            _ => None,
        })
    }
}

/// In a single-branch clone, only a sync that has asked the remote knows that an upstream is gone.
fn recall_gone(git: &Git, branch: &mut Branch, notes: &SyncNotes) -> Result<(), GitError> {
    let is_about_it = |note: &SyncNote| {
        matches!(note, SyncNote::Gone { branch: name, commit }
            if *name == branch.name && Some(commit) == branch.commit.as_ref())
    };
    if branch.upstream.is_empty()
        && notes.iter().any(is_about_it)
        && let Some(upstream) = git.branch_setting(&branch.name, "merge")?
    {
        (branch.upstream, branch.counts) = (upstream, Upstream::Gone);
    }
    Ok(())
}

/// A branch cannot take the new name if another has it, and is then merely gone or merged.
fn new_name(branch: &Branch, branches: &Branches, notes: &SyncNotes) -> Option<RemoteBranch> {
    let renamed = notes.iter().find_map(|note| match note {
        SyncNote::Renamed { from, to } if *from == branch.upstream => Some(to),
        _ => None,
    });
    let new = RemoteBranch::tracked_by(&branch.remote, renamed?)?;
    branches.all().all(|it| it.name != new.name || it.name == branch.name).then_some(new)
}

fn news(git: &Git, branch: &Branch, refs: &TrackingRefs) -> Result<Option<News>, GitError> {
    let Some(remote) = refs.home_remote().filter(|_| branch.counts == Upstream::None) else {
        return Ok(None);
    };
    let namesake =
        Some(RemoteBranch::new(remote, &branch.name)).filter(|it| refs.tip(it).is_some());
    let default = || refs.default_of(remote).filter(|_| branch.commit.is_none());
    let Some(on) = namesake.or_else(default) else { return Ok(None) };
    let own = branch.commit.as_deref().map(Vec::as_slice);
    let commits = git.commits_beyond(&on.tracking_ref(), own)?.len();
    Ok((commits > 0).then_some(News { on, commits, is_first: own.is_none() }))
}

fn detachment(repo: &GitRepo) -> Result<Detachment, GitError> {
    let git = repo.git();
    // jj always keeps git's HEAD detached, and a submodule is where its superproject says.
    let is_pinned = repo.folder.join(".jj").is_dir()
        || !git.call("for-each-ref --count=1 --points-at=HEAD refs/tags").read()?.is_empty()
        || !git.call("rev-parse --show-superproject-working-tree").read()?.is_empty();
    Ok(match is_pinned {
        true => Detachment::Pinned,
        false if git.has_unheld_commit(&[b"HEAD"], Holders::Refs, &[])? => {
            Detachment::WithOwnCommits
        }
        false => Detachment::Adrift,
    })
}

fn way_back(branches: &Branches, refs: &TrackingRefs) -> Option<BString> {
    let free = || branches.others.iter().filter(|it| !it.is_taken && it.counts != Upstream::Gone);
    let default = refs.defaults().into_iter().next().map(|(branch, _)| branch);
    let follower = free().find(|it| default.iter().any(|to| it.upstream == to.tracking_ref()));
    let unmade = default.map(|it| it.name).filter(|name| branches.all().all(|it| it.name != *name));
    follower.map(|it| it.name.clone()).or(unmade).or_else(|| Some(free().next()?.name.clone()))
}
