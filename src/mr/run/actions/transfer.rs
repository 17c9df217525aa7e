//! `update`, `fetch` and `push`, whose command contacts a remote unless it is proved to have nothing to do.

use crate::mr::action::{Problem, Role, Step};
use crate::mr::run::job::{Behaviour, Job};
use crate::mr::run::prefetch;
use crate::net::ask::Prefetcher;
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
        let prefetcher = self.0.filter(|_| prefetch::concerns(lookup, step));
        let spareable = prefetcher.map(|it| (it, prefetch::transfer(lookup, step)));
        let mut turn = remotes.turn(&lookup.target.real);
        if let Some((prefetcher, transfer)) = &spareable {
            lookup.context.console.flush().map_err(io::Error::other)?;
            let proved = transfer.clone().and_then(|it| prefetcher.prove_no_op(&it, &mut turn));
            job.run.report.fast_update(lookup.target, proved.as_ref().err());
            if let Ok(text) = proved {
                return Ok(job.print(&text, output).map(|()| Exit::SUCCESS)?);
            }
        }
        let exit = job.with_second_try(step, || job.execute(step, output))?;
        match spareable {
            Some((prefetcher, Ok(transfer))) => prefetcher.note_git(&transfer),
            Some((prefetcher, Err(_))) => prefetcher.forget_answers(),
            None => {}
        }
        Ok(exit)
    }
}
