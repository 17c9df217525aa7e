//! `update`, `fetch` and `push`, whose command contacts a remote unless it is proved to have nothing to do.

use crate::mr::action::{Problem, Role, Step};
use crate::mr::run::job::{Behaviour, Job};
use crate::mr::run::prefetch::{self, Prefetcher};
use crate::os::process::Exit;
use crate::os::spool::Spool;
use std::io;

pub struct Transferring<'s>(pub Option<&'s Prefetcher<'s>>);

impl<'a> Behaviour<'a> for Transferring<'_> {
    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        _: bool,
    ) -> Result<Exit, Problem> {
        if step.role != Role::Action {
            return job.execute(step, output);
        }
        let (lookup, remotes) = (job.lookup, &job.run.driver.remotes);
        let prefetcher = self.0.filter(|_| prefetch::concerns(step));
        let mut turn = remotes.turn(&lookup.target.real);
        if let Some(prefetcher) = prefetcher {
            lookup.context.console.flush().map_err(io::Error::other)?;
            let proved = prefetcher.prove_no_op(lookup, step, &mut turn);
            job.run.report.fast_update(lookup.target, proved.as_ref().err());
            if let Ok(text) = proved {
                return Ok(job.print(&text, output).map(|()| Exit::SUCCESS)?);
            }
        }
        let mut exit = job.execute(step, output)?;
        if step.setting.is_built_in() && remotes.sharing.is_to_blame(&lookup.target.real, exit) {
            exit = job.execute(step, output)?;
        }
        prefetcher.inspect(|prefetcher| prefetcher.note_git(lookup));
        Ok(exit)
    }
}
