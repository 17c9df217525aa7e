//! Fetches from the remotes of one repository, unless asking them shows that there is nothing new.

use crate::git::branch::{Branches, Upstream};
use crate::git::cli::GitError;
use crate::git::read::{Doubt, OrDoubt, RepoReader};
use crate::git::remote::NEW_DEFAULT;
use crate::git::repo::GitRepo;
use crate::git::sync::{RemoteHead, host_of};
use crate::mr::action::Lookup;
use crate::mr::run::launch::Shared;
use crate::net::ask::HostTurn;
use crate::os::lock;
use crate::os::process::Exit;
use bstr::BString;
use std::collections::HashSet;
use std::sync::Mutex;

pub struct Fetcher<'f, 'a> {
    pub run: &'f Shared<'f>,
    pub lookup: &'f Lookup<'a>,
    pub repo: &'f GitRepo,
    /// The hosts that have been given up on. Their other repositories fail at once.
    pub silent_hosts: &'f Mutex<HashSet<BString>>,
}

impl Fetcher<'_, '_> {
    /// The branches afterwards, and a failure that does not concern the one that is checked out.
    pub fn fetch(&self, mut branches: Branches) -> Result<(Branches, Option<GitError>), GitError> {
        let (mut side_failure, mut turn) =
            (None, self.run.driver.remotes.turn(&self.lookup.target.real));
        for remote in self.repo.followed_remotes(&branches)? {
            let doubt = self.prove_fetched(&remote, &mut turn).err();
            self.run.report.fast_update(self.lookup.target, doubt.as_ref());
            let failure = doubt.and_then(|doubt| {
                self.fetch_from(&remote, &mut branches, doubt == NEW_DEFAULT).err()
            });
            self.repo.note_answer(&remote, failure.as_ref())?;
            match failure {
                Some(error) if branches.current.as_ref().is_some_and(|it| it.remote == remote) => {
                    return Err(error);
                }
                failure => side_failure = side_failure.or(failure),
            }
        }
        Ok((branches, side_failure))
    }

    /// In a fork, a gone branch may have landed in a remote that no branch follows.
    pub fn fetch_unfollowed(&self, branches: &mut Branches) -> Result<(), GitError> {
        if branches.all().any(|branch| branch.counts == Upstream::Gone) {
            let followed = self.repo.followed_remotes(branches)?;
            for remote in self.repo.git().remotes()?.iter().filter(|it| !followed.contains(it)) {
                // Such a remote may be long dead, and then it only shows no merge.
                _ = self.fetch_from(remote, branches, false);
            }
        }
        Ok(())
    }

    fn fetch_from(
        &self,
        remote: &[u8],
        branches: &mut Branches,
        has_new_default: bool,
    ) -> Result<(), GitError> {
        let is_any_silent = !lock(self.silent_hosts).is_empty();
        if is_any_silent
            && let Some(host) = host_of(&self.repo.git(), remote)?
            && lock(self.silent_hosts).contains(&host)
        {
            return Err(GitError::Silent(host));
        }
        let head = RemoteHead::read(self.repo, remote)?;
        let fetched = self.fetch_with_retries(remote);
        if let Err(GitError::Silent(host)) = &fetched {
            lock(self.silent_hosts).insert(host.clone());
        }
        // A fetch that refuses one ref still updates the others.
        *branches = self.repo.branches()?;
        fetched?;
        // The branches can be brought forward without knowing the remote's default.
        _ = head.refresh(branches, has_new_default);
        Ok(())
    }

    fn prove_fetched(&self, remote: &[u8], turn: &mut HostTurn) -> Result<(), Doubt> {
        let (remotes, checkout) = (&self.run.driver.remotes, &self.repo);
        let layout = checkout.layout.or_doubt("it is bare")?;
        let repository = RepoReader::open(self.lookup.context.git()?, &checkout.folder, layout)?;
        let expectation = remotes.prover.track(&repository, remote)?;
        drop(repository);
        turn.wait_for(&expectation.transport)?;
        remotes.confirm(&checkout.folder, &expectation)
    }

    /// Fetches, and again as `--retry` allows, or if a shared connection or password has failed.
    fn fetch_with_retries(&self, remote: &[u8]) -> Result<(), GitError> {
        let (driver, target) = (&self.run.driver, self.lookup.target);
        let exit_of = |fetched: &Result<(), GitError>| match fetched {
            Err(GitError::Failed { exit, .. }) => *exit,
            _ => Exit::SUCCESS,
        };
        let fetch = |_| loop {
            let fetched = self.repo.fetch(remote);
            if !driver.owes_another_try(&target.real, exit_of(&fetched), || true) {
                return fetched;
            }
        };
        let failure = |fetched: &Result<(), GitError>| fetched.as_ref().err().map(GitError::brief);
        driver.retrying(&target.repo.path, fetch, failure)
    }
}
