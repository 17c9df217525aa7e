//! The actions that do more than run their steps. Each is a `Behaviour` of a job.

mod checkout;
mod clean;
mod commit;
pub mod status;
mod transfer;

pub use checkout::Cloner;

use super::job::{Job, Plainly};
use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Redo, Step};
use crate::net::ask::Prefetcher;
use crate::os::spool::Spool;

/// What has been found out ahead of a job's turn.
#[derive(Default)]
pub struct Foresight<'s> {
    pub findings: Option<status::Findings>,
    pub prefetcher: Option<&'s Prefetcher<'s>>,
    pub clone: Option<checkout::CloneTurn<'s>>,
}

/// Carries out the `steps` of the job's action. `redo` says what may be done of it, and is left saying
/// what a later run may do.
pub fn follow<'a>(
    job: &Job<'_, 'a>,
    Foresight { findings, prefetcher, clone }: Foresight,
    redo: &mut Redo,
    steps: &[Step<'a>],
    output: &mut Spool,
) -> Result<(), Problem> {
    let (request, repo) = (job.request, job.lookup.repo_context());
    if job.action != "checkout" && steps.iter().any(|step| step.code.constant().is_none()) {
        repo.warn_of_failed_checkout();
    }
    // Half of a fast-forward must be neither committed nor merged with.
    let takes_in_changes = (request.commits() || job.action == "update") && !request.is_asking();
    if takes_in_changes && let Some(repo) = GitRepo::find(&repo.context.runner, &repo.target.real) {
        crate::git::checkout::make_whole(&repo.git(), &repo.git_dir)?;
    }
    match job.action {
        "checkout" => job.follow(&mut checkout::CheckingOut(clone), steps, output),
        "clean" => job.follow(&mut clean::Cleaning, steps, output),
        "status" => job.follow(&mut status::FastStatus(findings), steps, output),
        _ if request.commits() => job.follow(&mut commit::Committing(redo), steps, output),
        _ if request.uses_remotes() => {
            job.follow(&mut transfer::Transferring(prefetcher), steps, output)
        }
        _ => job.follow(&mut Plainly, steps, output),
    }
}
