//! Finds the pulls and fetches in mr's plans, so that the `Prefetcher` can ask their remotes ahead.

use crate::git::read::{Doubt, Layout, OrDoubt, Proof};
use crate::git::remote::Transfer;
use crate::mr::action::{
    Course, Lookup, Plan, Planner, Problem, Processes, Request, Step, Target, plain_git,
};
use crate::mr::cli::Options;
use crate::net::ask::Outlook;
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use std::ffi::OsString;
use std::io;
use std::process::{Command, Stdio};

/// Whether any remote is to be asked before its turn.
pub fn is_wanted(options: &Options, request: &Request) -> bool {
    // With these, a shell may run between any two repositories, or git may not run at all.
    let is_unforeseeable = options.interactive || options.cached;
    matches!(&*request.action, "update" | "fetch") && !is_unforeseeable
}

/// Whether `step` is one that leaves the fetching to git.
pub fn concerns(lookup: &Lookup, step: &Step) -> bool {
    let known = ["git_update", "git_fetch", "vcsh_update", "vcsh_fetch"];
    step.setting.is_built_in() && known.contains(&step.setting.name())
        || plain_git::transfer(lookup, step).is_some()
}

/// The pull or fetch that is all that `step` would do.
pub fn transfer(lookup: &Lookup, step: &Step) -> Result<Transfer, Doubt> {
    let plain = plain_git::transfer(lookup, step).or_doubt("there are parameters")?;
    plain_git::prove_git_is_git(lookup)?;
    Doubt::unless(step.folder == lookup.target.real, "it runs in a subfolder")?;
    let layout = match &plain.vcsh_arguments {
        Some(arguments) => prove_vcsh_only_runs_git(lookup, arguments).map(|()| Layout::Shared)?,
        None => Layout::WorkTree,
    };
    Ok(Transfer { repository: lookup.target.real.clone(), layout, command: plain.command })
}

/// Asks vcsh whether it would run git in the target, with no hook, overlay or config file that does anything.
fn prove_vcsh_only_runs_git(lookup: &Lookup, arguments: &[OsString]) -> Proof {
    let (context, folder) = (lookup.context, &lookup.target.real);
    let ours = path::real(&context.env.program.with_file_name("vcsh"));
    let is_ours = context.env.find_program("vcsh").is_some_and(|it| path::real(&it) == ours);
    Doubt::unless(is_ours, "the vcsh on PATH is not the one beside mr")?;
    let (mut vcsh, mut answer) = (Command::new(ours), Vec::new());
    vcsh.args(["--internal", "plain-run"]).args(arguments).current_dir(folder).stdin(Stdio::null());
    let output = Output::Apart(&mut answer, &mut io::sink());
    match process::run(&context.supervisor, vcsh, output, context.options.timeout) {
        Ok(Exit::SUCCESS) => Doubt::unless(
            path::real(path::from_bytes(&answer)) == *folder,
            "it is for another repository",
        ),
        Ok(Exit::Code(1)) => Err(Doubt::new(String::from_utf8_lossy(&answer).into_owned())),
        _ => Err(Doubt::new("vcsh cannot be asked")),
    }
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
