//! `mr sync` follows the plan of an update. In a git or vcsh repository, a fetch and a fast-forward
//! take the place of the `update` itself.

mod prospect;

use super::actions::{self, Foresight};
use super::job::{Job, Plainly};
use super::launch::Shared;
use crate::git::checkout;
use crate::git::cli::{GitError, Network, Runner};
use crate::git::read::{Doubt, Layout, OrDoubt, RepoReader};
use crate::git::repo::GitRepo;
use crate::git::sync::Branches;
use crate::mr::action::{Lookup, Plan, Problem, Redo, Request, Role, Step};
use crate::mr::remote::ask::HostTurn;
use crate::mr::report::sync::{SyncChange, Synced};
use crate::mr::report::{self, Ending, Row};
use crate::os::process::Exit;
use crate::os::spool::Spool;
use crate::os::{lock, path};
use prospect::Prospect;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub struct Syncer<'a> {
    run: &'a Shared<'a>,
    request: &'a Request,
    /// This lock is held while a work tree that repositories share is checked and changed.
    shared_tree: Mutex<()>,
    /// By common git dir: the work trees of one repository take turns with its refs.
    turns: Mutex<HashMap<PathBuf, Arc<Mutex<()>>>>,
}

impl<'a> Syncer<'a> {
    pub fn new(run: &'a Shared<'a>, request: &'a Request) -> Self {
        Self { run, request, shared_tree: Mutex::default(), turns: Mutex::default() }
    }

    pub fn visit(&self, lookup: &Lookup<'a>) -> Row {
        let (mut synced, mut printed) = (Synced::default(), Vec::new());
        let ending = if lookup.context.options.dry_run {
            let plan = Plan::make(lookup, self.request, &mut |_, _| Ok(false));
            Ending::of(plan.course, |steps| foresee(lookup, plan.action, steps, &mut synced))
        } else {
            let outcome = Job::run(self.run, lookup, self.request, None, |job, steps, output| {
                self.sync(job, steps, &mut synced, output)
            });
            _ = outcome.output.copy_to(&mut printed);
            outcome.ending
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
            let visit = Visit { syncer: self, lookup, job, repo };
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
    synced: &mut Synced,
) -> Result<(), Problem> {
    let runner = lookup.context.runner.with_network(Network::Off);
    let Some((repo, _)) = own_way(lookup, action, steps, &runner)? else {
        synced.change = change_by(action);
        return Ok(());
    };
    let branches = repo.branches()?;
    synced.branch = branches.current.as_ref().map(|branch| branch.name.clone());
    synced.change = Prospect::of(&repo, &branches)?.into();
    Ok(())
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
    if !matches!(lookup.system()?, Some("git" | "vcsh")) {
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
    syncer: &'v Syncer<'a>,
    lookup: &'v Lookup<'a>,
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
        checkout::resume(&self.repo.git(), &self.repo.git_dir)?;
        let branches = self.repo.branches()?;
        synced.branch = branches.current.as_ref().map(|branch| branch.name.clone());
        // A remote that only another branch follows does not keep this one back.
        let (branches, side_failure) = self.fetch(branches)?;
        let mut branches = self.repo.forward_others(branches)?;

        let is_shared = self.repo.layout == Some(Layout::Shared);
        let _turn = is_shared.then(|| lock(&self.syncer.shared_tree));
        let mut prospect = self.prospect(&mut branches)?;
        if matches!(prospect, Prospect::Ready { .. }) && !before.is_empty() {
            self.job.follow(&mut Plainly, before, output)?;
            prospect = self.prospect(&mut self.repo.branches()?)?;
        }
        synced.change = prospect.realise(self.lookup.context, &self.repo)?;
        if let SyncChange::Updated { .. } = synced.change {
            if branches.follow_each_other() {
                self.repo.forward_others(self.repo.branches()?)?;
            }
            self.job.follow(&mut Plainly, after, output)?;
        }
        side_failure.map_or(Ok(()), |error| Err(error.into()))
    }

    fn prospect(&self, branches: &mut Branches) -> Result<Prospect, GitError> {
        self.repo.fetch_untracked(branches)?;
        Prospect::of(&self.repo, branches)
    }

    /// The branches afterwards, and a failure that does not concern the one that is checked out.
    fn fetch(&self, branches: Branches) -> Result<(Branches, Option<GitError>), GitError> {
        let (report, remotes) = (&self.syncer.run.report, &self.syncer.run.driver.remotes);
        let (mut has_fetched, mut side_failure, mut turn) = (false, None, remotes.turn());
        for remote in self.repo.followed_remotes(&branches)? {
            let doubt = self.prove_fetched(&remote, &mut turn).err();
            report.fast_update(self.lookup.target, doubt.as_ref());
            if doubt.is_none() {
                continue;
            }
            has_fetched = true;
            match self.persist(&remote) {
                Err(error) if branches.current.as_ref().is_some_and(|it| it.remote == remote) => {
                    return Err(error);
                }
                fetched => side_failure = side_failure.or(fetched.err()),
            }
        }
        Ok((if has_fetched { self.repo.branches()? } else { branches }, side_failure))
    }

    fn prove_fetched(&self, remote: &[u8], turn: &mut HostTurn) -> Result<(), Doubt> {
        let (remotes, checkout) = (&self.syncer.run.driver.remotes, &self.repo);
        let layout = checkout.layout.or_doubt("it is bare")?;
        let repository = RepoReader::open(self.lookup.context.git()?, &checkout.folder, layout)?;
        let expectation = remotes.prover.track(&repository, remote)?;
        drop(repository);
        turn.wait_for(&expectation.transport)?;
        remotes.confirm(&checkout.folder, &expectation)
    }

    /// Fetches, and again as `--retry` allows, or if a shared connection has broken.
    fn persist(&self, remote: &[u8]) -> Result<(), GitError> {
        let (driver, target) = (&self.syncer.run.driver, self.lookup.target);
        let exit_of = |fetched: &Result<(), GitError>| match fetched {
            Err(GitError::Failed { exit, .. }) => *exit,
            _ => Exit::SUCCESS,
        };
        let fetch = |_| loop {
            let fetched = self.repo.fetch(remote);
            if !driver.remotes.sharing.is_to_blame(&target.real, exit_of(&fetched)) {
                return fetched;
            }
        };
        let failure = |fetched: &Result<(), GitError>| fetched.as_ref().err().map(GitError::brief);
        driver.retrying(&target.repo.path, fetch, failure)
    }
}
