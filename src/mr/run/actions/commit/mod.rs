//! `commit` and `record`. Doing one again redoes only what failed, and never takes in what was edited since.

mod evidence;
mod progress;
mod readiness;

use crate::mr::action::{Problem, Redo, Role, Step};
use crate::mr::run::job::{Behaviour, Job};
use crate::os::process::Exit;
use crate::os::spool::Spool;
use progress::Commit;

/// The behaviour of a commit, with what may still be done of it.
pub struct Committing<'r>(pub &'r mut Redo);

impl<'a> Behaviour<'a> for Committing<'_> {
    /// Leaves out the hooks that are wrong for a commit that an earlier run got some way with.
    fn begin<'s>(
        &mut self,
        job: &Job<'_, 'a>,
        steps: &'s [Step<'a>],
    ) -> Result<&'s [Step<'a>], Problem> {
        let action = steps.iter().position(|step| step.role == Role::Action);
        let Some(action) = action.filter(|_| *self.0 != Redo::Whole) else {
            return Ok(steps);
        };
        let commit = Commit::new(job.lookup, &steps[action]);
        *self.0 = commit.review(self.0)?;
        Ok(match self.0 {
            Redo::Rest { commits: Some(then), .. } if !commit.has_the_same(then) => {
                for hook in &steps[action + 1..] {
                    let why = "it could publish the commits made since";
                    job.lookup
                        .context
                        .console
                        .warn(format_args!("leaving out {}: {why}", hook.name));
                }
                &steps[action..=action]
            }
            // A hook that prepares the commit would now take in later edits.
            Redo::Rest { .. } | Redo::Nothing => &steps[action..],
            _ => steps,
        })
    }

    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        _: bool,
    ) -> Result<Exit, Problem> {
        if step.role == Role::Action {
            let commit = Commit::new(job.lookup, step);
            return job
                .with_second_try(step, || commit.attempt(self.0, |it| job.execute(it, output)));
        }
        let exit = job.execute(step, output)?;
        if !exit.succeeded() && step.role == Role::Hook && *self.0 == Redo::Whole {
            *self.0 = Commit::new(job.lookup, step).untried();
        }
        Ok(exit)
    }

    fn may_retry(&self) -> bool {
        *self.0 != Redo::Nothing
    }
}
