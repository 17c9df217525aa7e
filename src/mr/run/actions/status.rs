//! Nearly all of `mr status` would be spent starting three gits for each repository to learn that
//! there is nothing to say. So this tries to prove that in process, and starts only the rest.

use crate::git::read::{Doubt, Layout, Proof, RepoReader};
use crate::mr::action::{
    Course, Lookup, Plan, Planner, Problem, Processes, Request, Role, Step, Target, plain_git,
};
use crate::mr::run::job::{Behaviour, Job};
use crate::os::process::Exit;
use crate::os::spool::Spool;

/// For each of the three lines of the built-in `git_status`, whether it would print nothing.
pub struct Findings([Proof; 3]);

impl Findings {
    pub fn doubts(&self) -> Vec<&Doubt> {
        self.0.iter().filter_map(|proof| proof.as_ref().err()).collect()
    }

    pub fn proves_silent(&self, line: usize) -> bool {
        self.0.get(line).is_some_and(Result::is_ok)
    }
}

/// The behaviour of `status`, with whatever was found out ahead of the job's turn.
pub struct FastStatus(pub Option<Findings>);

impl<'a> Behaviour<'a> for FastStatus {
    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        _: bool,
    ) -> Result<Exit, Problem> {
        if step.role != Role::Action || step.code.constant().is_some() {
            return job.execute(step, output);
        }
        let findings = self.0.take().map_or_else(|| probe(job.lookup, step), Ok);
        job.run.report.fast_status(job.lookup.target, findings.as_ref().map(Findings::doubts));
        job.execute_lines(step, output, |line| {
            !findings.as_ref().is_ok_and(|it| it.proves_silent(line))
        })
    }
}

fn probe(lookup: &Lookup, step: &Step) -> Result<Findings, Doubt> {
    plain_git::lines(lookup, step)?;
    Doubt::unless(step.parameters.is_empty(), "there are parameters")?;
    Doubt::unless(step.folder == lookup.target.real, "it runs in a subfolder")?;
    let repository =
        RepoReader::open(lookup.context.git()?, &lookup.target.real, Layout::WorkTree)?;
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
