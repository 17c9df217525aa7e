//! `update`, `fetch` and `push`, whose command contacts a remote unless it is proved to have nothing to do.

use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Role, Step, plain_git};
use crate::mr::run::job::{Behaviour, Job};
use crate::mr::run::prefetch;
use crate::net::ask::Prefetcher;
use crate::os::process::Exit;
use crate::os::spool::Spool;
use std::io;

/// How git ends when it cannot go on. A push whose refs are rejected ends with 1.
const GIT_FATAL: Exit = Exit::Code(128);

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
        let mut exit = job.execute(step, output)?;
        let (driver, folder) = (&job.run.driver, &lookup.target.real);
        if plain_git::is_known(lookup, step)
            && driver.owes_another_try(folder, exit, || may_be_refusal(job, exit))
        {
            exit = job.execute(step, output)?;
        }
        match spareable {
            Some((prefetcher, Ok(transfer))) => prefetcher.note_git(&transfer),
            Some((prefetcher, Err(_))) => prefetcher.forget_answers(),
            None => {}
        }
        Ok(exit)
    }
}

/// Whether git may have failed because the remote did not let it in, rather than over a merge or a
/// rejected ref. git empties `FETCH_HEAD` before it connects.
fn may_be_refusal(job: &Job, exit: Exit) -> bool {
    let has_fetched =
        |repo: GitRepo| repo.git_dir.join("FETCH_HEAD").metadata().is_ok_and(|it| it.len() > 0);
    match job.action {
        "update" => !GitRepo::find(&job.lookup.context.runner, &job.lookup.target.real)
            .is_some_and(has_fetched),
        "push" => exit == GIT_FATAL,
        _ => true,
    }
}
