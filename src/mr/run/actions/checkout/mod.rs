//! The action `checkout`. Each try at one is an `attempt`, and plain clones are made `ahead` of their turn.

mod ahead;
mod attempt;
mod batch;
mod inner;
mod leftover;

pub use ahead::{CloneTurn, Cloner};

use crate::mr::action::{Problem, Role, Step};
use crate::mr::run::job::{Behaviour, Job};
use crate::os::process::Exit;
use crate::os::spool::Spool;
use attempt::Attempt;
use std::fs;

/// The behaviour of `checkout`, with the job's place among the clones that are made ahead.
pub struct CheckingOut<'c>(pub Option<CloneTurn<'c>>);

impl<'a> Behaviour<'a> for CheckingOut<'_> {
    fn begin<'s>(
        &mut self,
        job: &Job<'_, 'a>,
        steps: &'s [Step<'a>],
    ) -> Result<&'s [Step<'a>], Problem> {
        fs::create_dir_all(job.lookup.target.parent())?;
        Ok(steps)
    }

    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        is_last: bool,
    ) -> Result<Exit, Problem> {
        if step.role != Role::Action {
            return job.execute(step, output);
        }
        if let Some(exit) = self.0.as_mut().and_then(|turn| turn.replay(job, step, output)) {
            return exit;
        }
        let (lookup, into_existing) = (job.lookup, job.request.into_existing);
        let attempt = Attempt { lookup, runner: job.runner(), into_existing, is_last };
        let exit = job.with_second_try(step, || attempt.run(|| job.execute(step, output)))?;
        self.0.as_ref().inspect(|turn| turn.note_second_try(exit));
        Ok(exit)
    }

    fn verify(&self, job: &Job<'_, 'a>) -> Result<(), Problem> {
        if job.lookup.target.repo.path.is_dir() { Ok(()) } else { Err(Problem::NotCreated) }
    }
}
