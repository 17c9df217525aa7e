//! Nearly all of an update would be spent opening a connection for each repository, to learn that
//! nothing is new. So this asks the remotes ahead, and git runs only where the answer leaves a doubt.

use super::remotes::{HostTurn, Remotes};
use crate::git::read::{Doubt, OrDoubt, Proof};
use crate::git::remote::{Expectation, Transfer};
use crate::os::atomic::Draft;
use crate::os::lock;
use bstr::BString;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

/// How many threads ask ahead, which is enough to keep two hosts busy.
const ASKERS: usize = 16;
/// An answer that has waited this long for its turn is asked for again.
const OLDEST_ANSWER: Duration = Duration::from_secs(30);

/// What is known of a job before its turn.
#[derive(Clone)]
pub struct Outlook {
    /// The pull or fetch with which the job starts.
    pub transfer: Option<Transfer>,
    /// The job may run a command of the user's, so no later job's remote is asked until it has finished.
    pub is_barrier: bool,
}

/// Asks about one list of jobs, as far ahead as no command of the user's could change the answers.
pub struct Prefetcher<'a> {
    remotes: &'a Remotes<'a>,
    /// The next job to look at, and one before it that has to finish first.
    cursor: Mutex<(usize, Option<usize>)>,
    stages: Mutex<Vec<JobStage>>,
    advanced: Condvar,
    /// By a hash of the folder and the expectation, so none is used if the repository has changed.
    answers: Mutex<HashMap<u64, Arc<OnceLock<Answer>>>>,
    hasher: RandomState,
}

/// When a remote was asked, and what came of it.
type Answer = (Instant, Proof);

#[derive(Clone, Copy, PartialEq)]
enum JobStage {
    Waiting,
    Running,
    Finished,
}

impl<'a> Prefetcher<'a> {
    pub fn new(remotes: &'a Remotes<'a>, jobs: usize) -> Self {
        let (cursor, advanced, answers, hasher) = Default::default();
        let stages = Mutex::new(vec![JobStage::Waiting; jobs]);
        Self { remotes, cursor, stages, advanced, answers, hasher }
    }

    /// Asks ahead while `work` runs, which must [`Self::begin`] each job. `outlook` is given a job's position.
    pub fn beside<T>(
        &self,
        outlook: impl Fn(usize) -> Outlook + Sync,
        work: impl FnOnce() -> T,
    ) -> T {
        let askers = ASKERS.min(lock(&self.stages).len().saturating_sub(1));
        thread::scope(|scope| {
            for _ in 0..askers {
                // If no thread can be started, questions are asked in their turn.
                _ = thread::Builder::new().spawn_scoped(scope, || self.ask_ahead(&outlook));
            }
            let result = work();
            lock(&self.stages).fill(JobStage::Finished);
            self.advanced.notify_all();
            result
        })
    }

    /// The job at `index` counts as running until the result is dropped.
    pub fn begin(&self, index: usize) -> RunningJob<'_> {
        lock(&self.stages)[index] = JobStage::Running;
        RunningJob { prefetcher: self, index }
    }

    /// Does all that `transfer` would do, and returns what it would print.
    pub fn prove_no_op(&self, transfer: &Transfer, turn: &mut HostTurn) -> Result<BString, Doubt> {
        let (proof, repository) = (self.remotes.prover.no_op(transfer)?, &transfer.repository);
        for expectation in &proof.expectations {
            turn.wait_for(&expectation.transport)?;
            match self.answer(repository, expectation) {
                (asked, Ok(())) if asked.elapsed() > OLDEST_ANSWER => {
                    self.remotes.confirm(repository, expectation)?
                }
                (_, proof) => proof.inspect_err(|_| self.remotes.reject_refused(repository))?,
            }
        }
        if let Some((file, text)) = proof.writes {
            let draft = Draft::begin(&self.remotes.runner.supervisor, &file, 0o666);
            draft.and_then(|it| it.commit(text.as_bytes())).or_doubt("it cannot be written to")?;
        }
        Ok(proof.prints)
    }

    /// git has made the `transfer`, and may have started a hook.
    pub fn note_git(&self, transfer: &Transfer) {
        let has_answers = !lock(&self.answers).is_empty();
        if has_answers && self.remotes.prover.may_run_hook(transfer) {
            self.forget_answers();
        }
    }

    /// A hook has run, which may have changed any remote.
    pub fn forget_answers(&self) {
        lock(&self.answers).clear();
    }

    /// Whoever wants it first asks.
    fn answer(&self, repository: &Path, expectation: &Expectation) -> Answer {
        let key = self.hasher.hash_one((repository, expectation));
        let slot = lock(&self.answers).entry(key).or_default().clone();
        slot.get_or_init(|| (Instant::now(), self.remotes.confirm_ahead(repository, expectation)))
            .clone()
    }

    fn ask_ahead(&self, outlook: &dyn Fn(usize) -> Outlook) {
        while let Some((index, transfer)) = self.next(outlook) {
            let is_early = || Doubt::unless(self.is_waiting(index), "too late");
            let ask = |expectation: &Expectation| {
                let (repository, address) = (&transfer.repository, &expectation.transport.address);
                self.remotes.wait_for(repository, address, |_| is_early())?;
                is_early().and_then(|()| self.answer(repository, expectation).1)
            };
            let proof = self.remotes.prover.no_op(&transfer);
            _ = proof.and_then(|it| it.expectations.iter().try_for_each(ask));
        }
    }

    /// The next job that starts with a transfer. This waits for each barrier before that job.
    fn next(&self, outlook: &dyn Fn(usize) -> Outlook) -> Option<(usize, Transfer)> {
        let mut cursor = lock(&self.cursor);
        loop {
            let (index, barrier) = *cursor;
            lock(&self.stages).get(index)?;
            let is_held =
                |stages: &mut Vec<_>| barrier.is_some_and(|it| stages[it] != JobStage::Finished);
            drop(self.advanced.wait_while(lock(&self.stages), is_held));

            let Outlook { transfer, is_barrier } = outlook(index);
            *cursor = (index + 1, is_barrier.then_some(index));
            if let Some(transfer) = transfer.filter(|_| self.is_waiting(index)) {
                return Some((index, transfer));
            }
        }
    }

    fn is_waiting(&self, index: usize) -> bool {
        lock(&self.stages)[index] == JobStage::Waiting
    }
}

pub struct RunningJob<'a> {
    prefetcher: &'a Prefetcher<'a>,
    index: usize,
}

impl Drop for RunningJob<'_> {
    fn drop(&mut self) {
        lock(&self.prefetcher.stages)[self.index] = JobStage::Finished;
        self.prefetcher.advanced.notify_all();
    }
}
