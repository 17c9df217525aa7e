//! What `mr sync` can do for the branch that is checked out.

use crate::git::branch::{Merge, RemoteBranch, Standings};
use crate::git::checkout::{Collisions, Edits, HeadUpdate, Move};
use crate::git::cli::GitError;
use crate::git::guard::{Guard, GuardError};
use crate::git::inventory::operation;
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::mr::action::Problem;
use crate::mr::context::Context;
use crate::mr::report::sync::SyncChange;
use crate::os::path;
use crate::safety::{self, Hold};
use bstr::BString;
use std::collections::BTreeSet;

pub enum Prospect {
    Current,
    Held(Hold),
    Ready { planned: Box<Move>, purpose: Purpose },
}

pub enum Purpose {
    /// A fast-forward by this many commits.
    Forward(usize),
    /// The merged branch is left for the branch `to`. That is made if it has a `new_upstream`.
    Leave { to: BString, new_upstream: Option<RemoteBranch>, otherwise: Hold },
}

impl Prospect {
    /// Changes nothing, but may fetch for a submodule. A sync that `prunes` leaves a merged branch.
    pub fn of(repo: &GitRepo, standings: &Standings, prunes: bool) -> Result<Self, GitError> {
        let decision = safety::fast_forward(standings, operation(repo));
        let (branch, commits) = match (&standings.current, decision) {
            (_, Err(Hold::Merged(upstream, merge))) if prunes => {
                let hold = Hold::Merged(upstream, merge.clone());
                return Self::leaving(repo, standings, merge, hold);
            }
            (_, Err(hold)) => return Ok(Self::Held(hold)),
            (Some(branch), Ok(commits @ 1..)) => (branch, commits),
            _ => return Ok(Self::Current),
        };
        let Some(to) = repo.git().commit_id(&branch.upstream)? else {
            return Ok(Self::Held(Hold::Gone {
                upstream: branch.upstream.clone(),
                way_back: None,
            }));
        };
        let head = HeadUpdate::FastForward(branch.name.clone());
        Self::unless_blocked(
            Move::plan(&repo.git(), &to, head, Edits::Overlapping)?,
            Purpose::Forward(commits),
        )
    }

    fn leaving(
        repo: &GitRepo,
        standings: &Standings,
        Merge { into, .. }: Merge,
        hold: Hold,
    ) -> Result<Self, GitError> {
        let holds_home = repo.work_tree.iter().any(|top| path::is_within(&repo.runner.home, top));
        if holds_home || repo.layout == Some(Layout::Shared) {
            return Ok(Self::Held(hold.spared("sync switches no branch in your home folder")));
        }
        if repo.is_in_a_set() {
            return Ok(Self::Held(
                hold.spared("it is in a set, which `mr worktree remove` removes"),
            ));
        }
        let follower = standings.all().find(|(it, _)| it.upstream == into.tracking_ref());
        let local_default =
            follower.or_else(|| standings.all().find(|(it, _)| it.name == into.name));
        let (to, commit, new_upstream) = match local_default {
            Some((branch, standing)) if branch.is_taken || standing.is_gone() => {
                let obstacle =
                    if branch.is_taken { "is in another work tree" } else { "is gone too" };
                return Ok(Self::Held(hold.spared(format!("{} {obstacle}", branch.name))));
            }
            Some((branch, _)) => (branch.name.clone(), branch.commit.clone(), None),
            None => (into.name.clone(), repo.git().commit_id(into.tracking_ref())?, Some(into)),
        };
        let Some(commit) = commit else { return Ok(Self::Held(hold)) };
        let head = if new_upstream.is_some() { HeadUpdate::NewBranch } else { HeadUpdate::Switch };
        let planned = Move::plan(&repo.git(), &commit, head(to.clone()), Edits::Any)?;
        Self::unless_blocked(planned, Purpose::Leave { to, new_upstream, otherwise: hold })
    }

    fn unless_blocked(mut planned: Move, purpose: Purpose) -> Result<Self, GitError> {
        match (planned.submodule_failure.take(), planned.obstacles()) {
            (Some(error), _) => Err(error),
            (None, files) if files.is_empty() => {
                Ok(Self::Ready { planned: planned.into(), purpose })
            }
            (None, files) => Ok(Self::Held(purpose.blocked_by(files))),
        }
    }

    /// The branch that HEAD is to be on in place of the merged one.
    pub fn new_branch(&self) -> Option<&BString> {
        match self {
            Self::Ready { purpose: Purpose::Leave { to, .. }, .. } => Some(to),
            _ => None,
        }
    }

    /// The untracked files in the way of a hold's hint. git overwrites those that are ignored without a word.
    pub fn endangered(&self, repo: &GitRepo) -> BTreeSet<BString> {
        // In a work tree that repositories share, the hint goes through the guard.
        let (Self::Held(hold), Some(Layout::WorkTree)) = (self, repo.layout) else {
            return BTreeSet::new();
        };
        let collisions =
            hold.destination().and_then(|to| Collisions::on_the_way_to(&repo.git(), &to).ok()?);
        collisions.map(|it| it.in_the_way).unwrap_or_default()
    }

    /// Makes the move if it is ready. git may still refuse, and then the branch is held.
    pub fn realise(self, context: &Context, repo: &GitRepo) -> Result<SyncChange, Problem> {
        let Self::Ready { planned, purpose } = self else {
            return Ok(self.into());
        };
        let say = |news: &str| context.console.say(news);
        let dotfiles =
            (repo.layout == Some(Layout::Shared)).then(|| context.dotfiles()).transpose()?;
        let guard = dotfiles.map(|dotfiles| Guard {
            git: repo.git(),
            env: &context.env,
            dotfiles,
            say: &say,
        });
        match planned.make(guard.as_ref()) {
            Ok(()) => {
                if let Purpose::Leave { to, new_upstream: Some(upstream), .. } = &purpose {
                    repo.follow(to, upstream)?;
                }
                Ok(Self::Ready { planned, purpose }.into())
            }
            Err(GuardError::InTheWay { files, .. }) => {
                Ok(SyncChange::Held(purpose.blocked_by(files.into_iter().collect())))
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl Purpose {
    fn blocked_by(self, files: BTreeSet<BString>) -> Hold {
        match self {
            Self::Forward(behind) => Hold::InTheWay { behind, files },
            Self::Leave { otherwise, .. } => otherwise.spared_for(&files),
        }
    }
}

impl From<Prospect> for SyncChange {
    fn from(prospect: Prospect) -> Self {
        match prospect {
            Prospect::Current => Self::None,
            Prospect::Held(hold) => Self::Held(hold),
            Prospect::Ready { planned, purpose: Purpose::Leave { .. } } => {
                Self::Switched { from: planned.from, to: planned.to }
            }
            Prospect::Ready { planned, purpose: Purpose::Forward(commits) } => {
                Self::Updated { from: planned.from, to: planned.to, commits }
            }
        }
    }
}
