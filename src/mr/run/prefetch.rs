//! Finds the pulls and fetches in mr's plans, so that the `Prefetcher` can ask their remotes ahead.

use crate::git::read::{Doubt, Layout, OrDoubt};
use crate::git::remote::Transfer;
use crate::mr::action::{
    Course, Lookup, Plan, Planner, Problem, Processes, Request, Step, Target, plain_git,
};
use crate::mr::cli::Options;
use crate::net::ask::Outlook;

/// Whether any remote is to be asked before its turn.
pub fn is_wanted(options: &Options, request: &Request) -> bool {
    // With these, a shell may run between any two repositories, or git may not run at all.
    let is_unforeseeable = options.interactive || options.cached;
    matches!(&*request.action, "update" | "fetch") && !is_unforeseeable
}

/// Whether `step` is one that leaves the fetching to git.
pub fn concerns(step: &Step) -> bool {
    let known = ["git_update", "git_fetch", "vcsh_update", "vcsh_fetch"];
    step.setting.is_built_in() && known.contains(&step.setting.name())
        || plain_git::transfer(step).is_some()
}

/// The pull or fetch that is all that `step` would do.
pub fn transfer(lookup: &Lookup, step: &Step) -> Result<Transfer, Doubt> {
    let is_vcsh = step.setting.is_built_in() && step.setting.name().starts_with("vcsh_");
    Doubt::unless(!is_vcsh, "vcsh may have hooks to run")?;
    let command = plain_git::transfer(step).or_doubt("there are parameters")?;
    plain_git::prove_git_is_git(lookup)?;
    Doubt::unless(step.folder == lookup.target.real, "it runs in a subfolder")?;
    Ok(Transfer { repository: lookup.target.real.clone(), layout: Layout::WorkTree, command })
}

pub fn outlook(planner: &Planner, target: &Target, request: &Request) -> Outlook {
    let lookup = planner.lookup(target, Processes::Forbidden);
    match Plan::make(&lookup, request, &mut |_, _| Err(Problem::NeedsProcess)).course {
        Ok(Course::Run(steps)) => {
            let transfer = steps.first().and_then(|step| transfer(&lookup, step).ok());
            Outlook { is_barrier: transfer.is_none() || steps.len() > 1, transfer }
        }
        Ok(Course::Skip | Course::LeftOut(_)) => Outlook { transfer: None, is_barrier: false },
        // What is wrong now may be put right by its turn.
        Err(_) => Outlook { transfer: None, is_barrier: true },
    }
}
