//! Nearly all of `mr update` would be spent opening a connection for each repository, to learn that
//! nothing is new. So this asks the remotes ahead, and git runs only where the answer leaves a doubt.

use crate::git::read::{Doubt, Layout, OrDoubt, Proof, RepoReader};
use crate::git::remote::{Expectation, NoOpProof};
use crate::mr::action::{
    Course, Lookup, Plan, Planner, Problem, Processes, Request, Step, Target, plain_git,
};
use crate::net::ask::{HostTurn, Remotes};
use crate::os::atomic::Draft;
use crate::os::lock;
use bstr::BString;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Condvar, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

/// How many threads ask ahead, which is enough to keep two hosts busy.
const ASKERS: usize = 16;
/// An answer that has waited this long for its turn is asked for again.
const OLDEST_ANSWER: Duration = Duration::from_secs(30);
/// The hooks that a pull may run.
const HOOKS: &str = "post-checkout post-commit post-merge post-rewrite pre-merge-commit pre-rebase \
    reference-transaction";

/// Whether `step` is one that leaves the fetching to git.
pub fn concerns(step: &Step) -> bool {
    let known = ["git_update", "git_fetch", "vcsh_update", "vcsh_fetch"];
    step.setting.is_built_in() && known.contains(&step.setting.name())
        || plain_git::transfer(step).is_some()
}

/// Asks about one list of targets, as far ahead as no command of the user's could change the answers.
pub struct Prefetcher<'a> {
    remotes: &'a Remotes<'a>,
    planner: &'a Planner<'a>,
    targets: &'a [Target<'a>],
    request: &'a Request,
    askers: usize,
    /// The next target to look at, and one before it that has to finish first.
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
    pub fn new(
        remotes: &'a Remotes<'a>,
        planner: &'a Planner<'a>,
        targets: &'a [Target<'a>],
        request: &'a Request,
    ) -> Self {
        let options = &planner.context.options;
        // With these, a shell may run between any two repositories, or git may not run at all.
        let is_unforeseeable = options.interactive || options.cached;
        let askers = match &*request.action {
            "update" | "fetch" if !is_unforeseeable => ASKERS.min(targets.len().saturating_sub(1)),
            _ => 0,
        };
        let (cursor, advanced, answers, hasher) = Default::default();
        let stages = Mutex::new(vec![JobStage::Waiting; targets.len()]);
        Self {
            remotes,
            planner,
            targets,
            request,
            askers,
            cursor,
            stages,
            advanced,
            answers,
            hasher,
        }
    }

    /// Asks ahead while `work` runs, which must pass each job through [`Self::during`].
    pub fn beside<T>(&self, work: impl FnOnce() -> T) -> T {
        thread::scope(|scope| {
            for _ in 0..self.askers {
                // If no thread can be started, questions are asked in their turn.
                _ = thread::Builder::new().spawn_scoped(scope, || self.ask_ahead());
            }
            let result = work();
            lock(&self.stages).fill(JobStage::Finished);
            self.advanced.notify_all();
            result
        })
    }

    pub fn during<T>(&self, target: &Target, job: impl FnOnce() -> T) -> T {
        let Some(index) = self.targets.element_offset(target).filter(|_| self.askers > 0) else {
            return job();
        };
        let mark = |stage| lock(&self.stages)[index] = stage;
        mark(JobStage::Running);
        let result = job();
        mark(JobStage::Finished);
        self.advanced.notify_all();
        result
    }

    /// Does all that `step` would do, and returns what it would print.
    pub fn prove_no_op(
        &self,
        lookup: &Lookup,
        step: &Step,
        turn: &mut HostTurn,
    ) -> Result<BString, Doubt> {
        let proof = self.proof(lookup, step)?;
        for expectation in &proof.expectations {
            turn.wait_for(&expectation.transport)?;
            match self.answer(lookup.target, expectation) {
                (asked, Ok(())) if asked.elapsed() > OLDEST_ANSWER => {
                    self.remotes.confirm(&lookup.target.real, expectation)?
                }
                (_, proof) => {
                    proof.inspect_err(|_| self.remotes.reject_refused(&lookup.target.real))?
                }
            }
        }
        if let Some((file, text)) = proof.writes {
            let draft = Draft::begin(&lookup.context.supervisor, &file, 0o666);
            draft.and_then(|it| it.commit(text.as_bytes())).or_doubt("it cannot be written to")?;
        }
        Ok(proof.prints)
    }

    /// git has run. If it may have started a hook, that may have changed any remote.
    pub fn note_git(&self, lookup: &Lookup) {
        let has_hook = |it: RepoReader| HOOKS.split(' ').any(|name| it.may_have_hook(name));
        let has_answers = !lock(&self.answers).is_empty();
        if has_answers && open(lookup).map_or(true, has_hook) {
            lock(&self.answers).clear();
        }
    }

    fn proof(&self, lookup: &Lookup, step: &Step) -> Result<NoOpProof, Doubt> {
        let is_vcsh = step.setting.is_built_in() && step.setting.name().starts_with("vcsh_");
        Doubt::unless(!is_vcsh, "vcsh may have hooks to run")?;
        let command = plain_git::transfer(step).or_doubt("there are parameters")?;
        plain_git::prove_git_is_git(lookup)?;
        Doubt::unless(step.folder == lookup.target.real, "it runs in a subfolder")?;
        self.remotes.prover.no_op(&open(lookup)?, command)
    }

    /// Whoever wants it first asks.
    fn answer(&self, target: &Target, expectation: &Expectation) -> Answer {
        let key = self.hasher.hash_one((&target.real, expectation));
        let slot = lock(&self.answers).entry(key).or_default().clone();
        slot.get_or_init(|| (Instant::now(), self.remotes.confirm_ahead(&target.real, expectation)))
            .clone()
    }

    fn ask_ahead(&self) {
        while let Some((index, lookup, step)) = self.next() {
            let is_early =
                || Doubt::unless(lock(&self.stages)[index] == JobStage::Waiting, "too late");
            let ask = |expectation: &Expectation| {
                self.remotes
                    .wait_for(&lookup.target.real, &expectation.transport.address, |_| is_early())
                    .and_then(|()| is_early())?;
                self.answer(lookup.target, expectation).1
            };
            _ = self.proof(&lookup, &step).and_then(|it| it.expectations.iter().try_for_each(ask));
        }
    }

    /// The next target whose first step is a plain pull or fetch. It waits for any other command of the user's before that.
    fn next(&self) -> Option<(usize, Lookup<'a>, Step<'a>)> {
        let mut cursor = lock(&self.cursor);
        loop {
            let (index, barrier) = *cursor;
            let target = self.targets.get(index)?;
            let is_held =
                |stages: &mut Vec<_>| barrier.is_some_and(|it| stages[it] != JobStage::Finished);
            drop(self.advanced.wait_while(lock(&self.stages), is_held));

            let lookup = self.planner.lookup(target, Processes::Forbidden);
            let plan = Plan::make(&lookup, self.request, &mut |_, _| Err(Problem::NeedsProcess));
            let is_gits = |step: &&Step| {
                plain_git::transfer(step).is_some() && plain_git::prove_git_is_git(&lookup).is_ok()
            };
            let (first, is_barrier) = match &plan.course {
                Ok(Course::Run(steps)) => {
                    let first = steps.first().filter(is_gits).cloned();
                    let is_barrier = first.is_none() || steps.len() > 1;
                    (first, is_barrier)
                }
                Ok(Course::Skip | Course::LeftOut(_)) => (None, false),
                // What is wrong now may be put right by its turn.
                Err(_) => (None, true),
            };
            *cursor = (index + 1, is_barrier.then_some(index));
            if let Some(step) = first.filter(|_| lock(&self.stages)[index] == JobStage::Waiting) {
                return Some((index, lookup, step));
            }
        }
    }
}

fn open<'a>(lookup: &Lookup<'a>) -> Result<RepoReader<'a>, Doubt> {
    RepoReader::open(lookup.context.git()?, &lookup.target.real, Layout::WorkTree)
}
