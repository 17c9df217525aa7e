//! `mr sync` follows the plan of an update. In a git or vcsh repository, a fetch and a fast-forward
//! take the place of the `update` itself.

use super::job::{self, Help, Job};
use super::launch::Shared;
use super::prospect::Prospect;
use crate::git::checkout;
use crate::git::cli::{GitError, Network};
use crate::git::read::{Doubt, Layout, OrDoubt, Repository};
use crate::git::repo::GitRepo;
use crate::git::sync::Branches;
use crate::mr::action::{Course, Lookup, Plan, Problem, Request, Role, Step};
use crate::mr::remote::ask::Turn;
use crate::mr::report::sync::{Change, Effect, Synced};
use crate::mr::report::{Ending, Outcome};
use crate::os::process::Exit;
use crate::os::spool::Spool;
use crate::os::{lock, path};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub struct Syncer<'a> {
    run: &'a Shared<'a>,
    request: &'a Request,
    /// Held while a work tree that repositories share is checked and changed.
    shared_tree: Mutex<()>,
    /// By common git dir: the work trees of one repository take turns with its refs.
    turns: Mutex<HashMap<PathBuf, Arc<Mutex<()>>>>,
}

impl<'a> Syncer<'a> {
    pub fn new(run: &'a Shared<'a>, request: &'a Request) -> Self {
        Self { run, request, shared_tree: Mutex::default(), turns: Mutex::default() }
    }

    pub fn visit(&self, lookup: &Lookup<'a>) -> Synced {
        if lookup.context.options.dry_run { self.rehearse(lookup) } else { self.sync(lookup) }
    }

    fn sync(&self, lookup: &Lookup<'a>) -> Synced {
        let mut effect = Effect::default();
        let follow = |job: &mut Job<'_, 'a>, steps: &[Step<'a>], output: &mut Spool| {
            if let Some((repo, at)) = own_way(lookup, job.action, steps, self.network(lookup))? {
                let common = path::real(&repo.common_dir());
                let turn = lock(&self.turns).entry(common).or_default().clone();
                let _turn = lock(&turn);
                let mut visit = Visit { syncer: self, lookup, job, repo };
                return visit.sync(&steps[..at], &steps[at + 1..], &mut effect, output);
            }
            job.follow(steps, output)?;
            effect.change = change_by(job.action);
            let current =
                git_repo(lookup, Network::Off).and_then(|repo| repo.branches().ok()?.current);
            effect.branch = current.map(|branch| branch.name);
            Ok(())
        };
        let Outcome { ending, output, .. } =
            job::run(self.run, lookup, self.request, Help::default(), follow);
        Synced { effect, ending, output }
    }

    fn network(&self, lookup: &Lookup) -> Network {
        self.run.network(lookup.site(), &self.request.action)
    }

    /// What a sync would do, going by the last fetch.
    fn rehearse(&self, lookup: &Lookup<'a>) -> Synced {
        let plan = Plan::make(lookup, self.request, &mut |_, _| Ok(false));
        let mut effect = Effect::default();
        let mut foresee = |steps: &[Step]| {
            let Some((repo, _)) = own_way(lookup, plan.action, steps, Network::Off)? else {
                effect.change = change_by(plan.action);
                return Ok(());
            };
            let branches = repo.branches()?;
            effect.branch = branches.current.as_ref().map(|branch| branch.name.clone());
            effect.change = Prospect::of(&repo, &branches)?.into();
            Ok(())
        };
        let ending = match plan.course {
            Ok(Course::Run(steps)) => foresee(&steps).map_or_else(Ending::Failed, |()| Ending::Ok),
            Ok(Course::Skip) => Ending::Skipped,
            Ok(Course::LeftOut(reason)) => Ending::LeftOut(reason),
            Err(problem) => Ending::Failed(problem),
        };
        Synced { effect, ending, output: self.run.spill.spool() }
    }
}

/// The repository and the step to replace, unless the steps are to be run as they are.
fn own_way(
    lookup: &Lookup,
    action: &str,
    steps: &[Step],
    network: Network,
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
    match lookup.site().fence() {
        Some(_) => Err(Problem::Unsafe("its git folder is broken".into())),
        None => Ok(git_repo(lookup, network).map(|repo| (repo, at))),
    }
}

fn git_repo(lookup: &Lookup, network: Network) -> Option<GitRepo> {
    GitRepo::find(&lookup.context.runner.with_network(network), &lookup.target.real)
}

fn change_by(action: &str) -> Change {
    if action == "checkout" { Change::Cloned } else { Change::Ran }
}

/// The sync of one git repository.
struct Visit<'v, 'j, 'a> {
    syncer: &'v Syncer<'a>,
    lookup: &'v Lookup<'a>,
    job: &'v mut Job<'j, 'a>,
    repo: GitRepo,
}

impl<'a> Visit<'_, '_, 'a> {
    fn sync(
        &mut self,
        before: &[Step<'a>],
        after: &[Step<'a>],
        effect: &mut Effect,
        output: &mut Spool,
    ) -> Result<(), Problem> {
        checkout::resume(&self.repo.git(), &self.repo.git_dir)?;
        let branches = self.repo.branches()?;
        effect.branch = branches.current.as_ref().map(|branch| branch.name.clone());
        // A remote that only another branch follows does not keep this one back.
        let (branches, side_failure) = self.fetch(branches)?;
        let mut branches = self.repo.forward_others(branches)?;

        let is_shared = self.repo.layout == Some(Layout::Shared);
        let _turn = is_shared.then(|| lock(&self.syncer.shared_tree));
        let mut prospect = self.prospect(&mut branches)?;
        if matches!(prospect, Prospect::Ready { .. }) && !before.is_empty() {
            self.job.follow(before, output)?;
            prospect = self.prospect(&mut self.repo.branches()?)?;
        }
        effect.change = prospect.realise(self.lookup.context, &self.repo)?;
        if let Change::Updated { .. } = effect.change {
            if branches.follow_each_other() {
                self.repo.forward_others(self.repo.branches()?)?;
            }
            self.job.follow(after, output)?;
        }
        side_failure.map_or(Ok(()), |error| Err(error.into()))
    }

    fn prospect(&self, branches: &mut Branches) -> Result<Prospect, GitError> {
        self.repo.fetch_untracked(branches)?;
        Prospect::of(&self.repo, branches)
    }

    /// The branches afterwards, and a failure that does not concern the one that is checked out.
    fn fetch(&self, branches: Branches) -> Result<(Branches, Option<GitError>), GitError> {
        let Shared { report, remotes, .. } = self.syncer.run;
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

    fn prove_fetched(&self, remote: &[u8], turn: &mut Turn) -> Result<(), Doubt> {
        let (remotes, checkout) = (&self.syncer.run.remotes, &self.repo);
        let layout = checkout.layout.or_doubt("it is bare")?;
        let repository = Repository::open(self.lookup.context.git()?, &checkout.folder, layout)?;
        let expectation = remotes.prover.track(&repository, remote)?;
        drop(repository);
        turn.wait_for(&expectation.way)?;
        remotes.confirm(&checkout.folder, &expectation)
    }

    /// Fetches, and again as `--retry` allows, or if a shared connection has broken.
    fn persist(&self, remote: &[u8]) -> Result<(), GitError> {
        let (sharing, target) = (&self.syncer.run.remotes.sharing, self.lookup.target);
        let mut retries = self.lookup.context.options.retry.unwrap_or(0);
        loop {
            let fetched = self.repo.fetch(remote);
            let exit =
                if let Err(GitError::Failed { exit, .. }) = fetched { exit } else { Exit::SUCCESS };
            if sharing.is_to_blame(&target.real, exit) {
                continue;
            } else if exit.succeeded() || retries == 0 {
                return fetched;
            }
            retries -= 1;
            self.job.pause_after(exit);
        }
    }
}
