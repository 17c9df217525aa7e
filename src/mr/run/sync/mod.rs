//! `mr sync` follows the plan of an update. In a git, vcsh or git-fake-bare repository,
//! a fetch and a fast-forward take the place of the `update` itself.

mod fetcher;
mod prospect;

use super::actions::{self, Foresight};
use super::job::{Job, Plainly};
use super::launch::Shared;
use crate::git::branch::{Branches, Standing, Standings};
use crate::git::checkout;
use crate::git::cli::{GitError, Network, Runner};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::git::sync::{Pruning, Undone};
use crate::mr::action::{Lookup, Plan, Problem, Redo, Request, Role, Step};
use crate::mr::report::sync::{SyncChange, Synced};
use crate::mr::report::{self, Ending, Row};
use crate::mr::state::as_pinned;
use crate::os::spool::Spool;
use crate::os::{lock, path};
use bstr::BString;
use fetcher::Fetcher;
use prospect::Prospect;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub struct Syncer<'a> {
    run: &'a Shared<'a>,
    request: &'a Request,
    prunes: bool,
    silent_hosts: Mutex<HashSet<BString>>,
    /// This lock is held while a work tree that repositories share is checked and changed.
    shared_tree: Mutex<()>,
    /// By common git dir: the work trees of one repository take turns with its refs.
    turns: Mutex<HashMap<PathBuf, Arc<Mutex<()>>>>,
}

impl<'a> Syncer<'a> {
    pub fn new(run: &'a Shared<'a>, request: &'a Request, prunes: bool) -> Self {
        let (silent_hosts, shared_tree, turns) = Default::default();
        Self { run, request, prunes, silent_hosts, shared_tree, turns }
    }

    pub fn visit(&self, lookup: &Lookup<'a>) -> Row {
        let (mut synced, mut printed) = (Synced::default(), Vec::new());
        let ending = if lookup.context.options.dry_run {
            let plan = Plan::make(lookup, self.request, &mut |_, _| Ok(false));
            Ending::of(plan.course, |steps| {
                foresee(lookup, plan.action, steps, self.prunes, &mut synced)
            })
        } else {
            let outcome = Job::run(self.run, lookup, self.request, None, |job, steps, output| {
                self.sync(job, steps, &mut synced, output)
            });
            _ = outcome.output.copy_to(&mut printed);
            outcome.ending
        };
        let ending = match ending {
            // `discover` registers a repository that has no remote, and no other machine can have that.
            Ending::Failed(Problem::NoCommand(action)) if action == "checkout" => {
                Ending::LeftOut("it is not here, and its section has no checkout".into())
            }
            ending => ending,
        };
        report::sync::row(lookup.context, lookup.target, &synced, &ending, &printed)
    }

    fn sync(
        &self,
        job: &Job<'_, 'a>,
        steps: &[Step<'a>],
        synced: &mut Synced,
        output: &mut Spool,
    ) -> Result<(), Problem> {
        let (lookup, runner) = (job.lookup, job.runner());
        if let Some((repo, at)) = own_way(lookup, job.action, steps, &runner)? {
            let turn = lock(&self.turns).entry(path::real(&repo.common_dir())).or_default().clone();
            let _turn = lock(&turn);
            let visit = Visit { syncer: self, job, repo };
            return visit.sync(&steps[..at], &steps[at + 1..], synced, output);
        }
        actions::follow(job, Foresight::default(), &mut Redo::Whole, steps, output)?;
        synced.change = change_by(job.action);
        let current =
            GitRepo::find(&runner, &lookup.target.real).and_then(|it| it.branches().ok()?.current);
        synced.branch = current.map(|branch| branch.name);
        Ok(())
    }
}

/// What a sync would do, going by the last fetch.
fn foresee(
    lookup: &Lookup,
    action: &str,
    steps: &[Step],
    prunes: bool,
    synced: &mut Synced,
) -> Result<(), Problem> {
    let runner = lookup.context.runner.with_network(Network::Off);
    let Some((repo, _)) = own_way(lookup, action, steps, &runner)? else {
        synced.change = change_by(action);
        return Ok(());
    };
    let standings = judge(lookup, &repo, repo.branches()?)?;
    let prospect = Prospect::of(&repo, &standings, prunes)?;
    let current = standings.current.as_ref().map(|branch| &branch.name);
    synced.branch = prospect.new_branch().or(current).cloned();
    synced.stuck = standings.stuck_elsewhere().collect();
    if prunes {
        synced.pruned = [
            repo.renamings(&standings),
            repo.deletions(&standings, prospect.new_branch().is_some()),
        ]
        .concat();
    }
    synced.endangered = prospect.endangered(&repo);
    synced.change = prospect.into();
    Ok(())
}

fn judge(lookup: &Lookup, repo: &GitRepo, branches: Branches) -> Result<Standings, GitError> {
    let current = branches.current.as_ref().map(|branch| branch.name.clone());
    let standings = Standings::read(repo, branches, lookup.context.caching())?;
    as_pinned(lookup, repo, standings, current.as_ref())
}

/// The repository and the step to replace, unless the steps are to be run as they are.
fn own_way(
    lookup: &Lookup,
    action: &str,
    steps: &[Step],
    runner: &Runner,
) -> Result<Option<(GitRepo, usize)>, Problem> {
    let is_replaced = |step: &Step| {
        step.role == Role::Action && lookup.target.settings.own(step.setting.name()).is_none()
    };
    let Some(at) = steps.iter().position(is_replaced).filter(|_| action == "update") else {
        return Ok(None);
    };
    if !matches!(lookup.system()?, Some("git" | "vcsh" | "git_fake_bare")) {
        return Ok(None);
    }
    match lookup.repo_context().fence() {
        Some(_) => Err(Problem::Unsafe("its git folder is broken".into())),
        None => Ok(GitRepo::find(runner, &lookup.target.real).map(|repo| (repo, at))),
    }
}

fn change_by(action: &str) -> SyncChange {
    if action == "checkout" { SyncChange::Cloned } else { SyncChange::Ran }
}

/// The sync of one git repository.
struct Visit<'v, 'j, 'a> {
    syncer: &'v Syncer<'v>,
    job: &'v Job<'j, 'a>,
    repo: GitRepo,
}

impl<'a> Visit<'_, '_, 'a> {
    fn sync(
        &self,
        before: &[Step<'a>],
        after: &[Step<'a>],
        synced: &mut Synced,
        output: &mut Spool,
    ) -> Result<(), Problem> {
        let (repo, Syncer { run, prunes, silent_hosts, .. }) = (&self.repo, self.syncer);
        checkout::resume(&repo.git(), &repo.git_dir)?;
        let branches = repo.branches()?;
        synced.branch = branches.current.as_ref().map(|branch| branch.name.clone());
        // A remote that only another branch follows does not keep this one back.
        let fetcher = Fetcher { run, lookup: self.job.lookup, repo, silent_hosts };
        let (mut branches, side_failure) = fetcher.fetch(branches)?;
        if *prunes {
            fetcher.fetch_unfollowed(&mut branches)?;
            self.prune(repo.renamings(&judge(self.job.lookup, repo, branches)?), synced)?;
            branches = repo.branches()?;
            synced.branch = branches.current.as_ref().map(|branch| branch.name.clone());
        }
        let branches = repo.forward_others(branches)?;
        let has_followers = branches.follow_each_other();

        let is_shared = repo.layout == Some(Layout::Shared);
        let _turn = is_shared.then(|| lock(&self.syncer.shared_tree));
        let mut standings = self.judge(branches)?;
        if let Standing::MissingVersion(name) = &standings.head
            && repo.fetch_tag(name)?
        {
            standings = self.judge(repo.branches()?)?;
        }
        let mut prospect = Prospect::of(repo, &standings, *prunes)?;
        if matches!(prospect, Prospect::Ready { .. }) && !before.is_empty() {
            self.job.follow(&mut Plainly, before, output)?;
            standings = self.judge(repo.branches()?)?;
            prospect = Prospect::of(repo, &standings, *prunes)?;
        }
        let new_branch = prospect.new_branch().cloned();
        synced.endangered = prospect.endangered(repo);
        synced.change = prospect.realise(self.job.lookup.context, repo)?;
        synced.stuck = standings.stuck_elsewhere().collect();
        let has_switched = matches!(synced.change, SyncChange::Switched { .. });
        if has_switched {
            synced.branch = new_branch;
        }
        if *prunes {
            self.prune(repo.deletions(&standings, has_switched), synced)?;
        }
        if has_followers && matches!(synced.change, SyncChange::Updated { .. }) {
            repo.forward_others(repo.branches()?)?;
        }
        self.run_hooks(after, synced, output)?;
        side_failure.map_or(Ok(()), |error| Err(error.into()))
    }

    fn judge(&self, mut branches: Branches) -> Result<Standings, GitError> {
        for other in branches.others.iter_mut().filter(|_| self.syncer.prunes) {
            // A branch whose remote cannot be asked is simply not pruned.
            _ = self.repo.fetch_untracked(other);
        }
        if let Some(current) = &mut branches.current {
            self.repo.fetch_untracked(current)?;
        }
        judge(self.job.lookup, &self.repo, branches)
    }

    fn prune(&self, prunings: Vec<Pruning>, synced: &mut Synced) -> Result<(), GitError> {
        for pruning in prunings {
            if self.repo.prune(&pruning)? {
                synced.pruned.push(pruning);
            }
        }
        Ok(())
    }

    /// Runs the steps that come `after` a move: this one, or an earlier one for which they failed.
    fn run_hooks(
        &self,
        after: &[Step<'a>],
        synced: &mut Synced,
        output: &mut Spool,
    ) -> Result<(), Problem> {
        match synced.change {
            SyncChange::Updated { .. } | SyncChange::Switched { .. } => {
                self.repo.note_hooks(!after.is_empty())?
            }
            SyncChange::None if Undone::read(&self.repo)?.has_pending_hooks => {
                synced.change = SyncChange::Ran
            }
            _ => return Ok(()),
        }
        self.job.follow(&mut Plainly, after, output)?;
        Ok(self.repo.note_hooks(false)?)
    }
}
