//! Nearly all of `mr status` would be spent starting three gits for each repository to learn that
//! there is nothing to say. So this tries to prove that in process, and starts only the rest.

use crate::git::{Doubt, Layout, Proof, Repository};
use crate::mr::action::{
    Course, Lookup, Plan, Planner, Problem, Processes, Request, Role, Step, Target,
};
use std::process::Command;

/// The lines of the built-in `git_status`, when it has no parameters.
const COMMANDS: [&str; 3] = [
    "status -s",
    "--no-pager log --branches --not --remotes --simplify-by-decoration --decorate --oneline",
    "--no-pager stash list",
];

/// For each of `COMMANDS`, whether it would print nothing.
pub struct Findings([Proof; 3]);

impl Findings {
    pub fn doubts(&self) -> Vec<&Doubt> {
        self.0.iter().filter_map(|proof| proof.as_ref().err()).collect()
    }

    pub fn remaining_commands(&self) -> impl Iterator<Item = Command> {
        COMMANDS.iter().zip(&self.0).filter(|(_, proof)| proof.is_err()).map(|(words, _)| {
            let mut git = Command::new("git");
            git.args(words.split(' '));
            git
        })
    }
}

pub fn concerns(action: &str, step: &Step) -> bool {
    action == "status" && step.role == Role::Action
}

pub fn probe(lookup: &Lookup, step: &Step) -> Result<Findings, Doubt> {
    let built_in = step.setting.name() == "git_status" && step.setting.is_built_in();
    Doubt::unless(built_in, "the command is not git's built-in one")?;
    Doubt::unless(step.parameters.is_empty(), "there are parameters")?;
    Doubt::unless(step.folder == lookup.target.real, "it runs in a subfolder")?;
    Doubt::unless(lookup.has_inert_library(), "lib might change what git does")?;
    let repository =
        Repository::open(lookup.context.git()?, &lookup.target.real, Layout::WorkTree)?;
    Ok(Findings([
        repository.prove_no_changes(),
        repository.prove_all_pushed(),
        repository.prove_no_stashes(),
    ]))
}

pub struct Foreseen<'a> {
    pub plan: Plan<'a>,
    pub findings: Option<Findings>,
}

/// Plans and probes a repository before its turn. There is nothing if it would run a command of the
/// user's, since that might change the repositories after it.
pub fn foresee<'a>(
    planner: &'a Planner,
    target: &'a Target,
    request: &'a Request,
) -> Option<Foreseen<'a>> {
    if request.action != "status" || planner.context.options.interactive {
        return None;
    }
    let lookup = planner.lookup(target, Processes::Forbidden);
    let plan = Plan::make(&lookup, request, &mut |_, _| Err(Problem::NeedsProcess));
    let findings = match &plan.course {
        Err(Problem::NeedsProcess) => return None,
        Ok(Course::Run(steps)) => match &steps[..] {
            [only] => Some(probe(&lookup, only).ok()?),
            _ => return None,
        },
        _ => None,
    };
    Some(Foreseen { plan, findings })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_commands_are_those_of_the_built_in_status() {
        let [status, log, stash] = super::COMMANDS;
        let setting =
            format!("\ngit_status = git {status} \"$@\"\n\tgit {log}\n\tgit {stash}\ngit_");
        assert!(include_str!("../config/systems.mrconfig").contains(&setting));
    }
}
