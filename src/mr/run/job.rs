//! Follows the plan for one repository.

use super::cache::Entry;
use super::checkout;
use super::clean::{self, Cleaning};
use super::commit::Commit;
use super::fast_status::{self, Findings, Foreseen};
use super::fast_update::{self, Scout};
use super::launch::Shared;
use crate::git::repo::GitRepo;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{
    ASKING, Course, Lookup, Plan, Problem, Redo, Request, Role, Step, plain_git,
};
use crate::mr::report::{Ending, Outcome, Streams};
use crate::os::process::{Exit, Output};
use crate::os::spool::Spool;
use std::io::{self, Write};
use std::process::Command;
use std::time::{Duration, Instant};

const PAUSE_BEFORE_RETRY: Duration = Duration::from_millis(500);
/// What a shell gives for a program that it cannot find.
const NOT_FOUND: Exit = Exit::Code(127);

/// What has been found out ahead of a job's turn.
#[derive(Default)]
pub struct Help<'j, 'a> {
    pub foreseen: Option<Foreseen<'a>>,
    pub scout: Option<&'j Scout<'j>>,
}

/// Makes the plan, and has `follow` carry out its steps.
pub fn run<'j, 'a>(
    run: &'j Shared,
    lookup: &'j Lookup<'a>,
    request: &'a Request,
    Help { foreseen, scout }: Help<'j, 'a>,
    follow: impl FnOnce(&mut Job<'j, 'a>, &[Step<'a>], &mut Spool) -> Result<(), Problem>,
) -> Outcome {
    let started = Instant::now();
    let ticket = run.report.starting(lookup.target);
    let job_for = |action| Job {
        run,
        lookup,
        request,
        action,
        findings: None,
        scout,
        redo: request.redo.clone(),
    };
    let mut job = job_for(&request.action);
    let (mut preamble, mut output) = (run.spill.spool(), run.spill.spool());
    let plan = match foreseen {
        Some(Foreseen { plan, findings }) => {
            job.findings = findings;
            plan
        }
        None => Plan::make(lookup, request, &mut |step, action| match job_for(action)
            .execute(&step, &mut preamble)?
        {
            Exit::Code(code) => Ok(code == 0),
            exit => Err(Problem::Command { what: step.name, exit, missing: None }),
        }),
    };
    job.action = plan.action;
    let began = matches!(plan.course, Ok(Course::Run(_)));
    let ending = match plan.course {
        Ok(Course::Run(steps)) => {
            follow(&mut job, &steps, &mut output).map_or_else(Ending::Failed, |()| Ending::Ok)
        }
        Ok(Course::Skip) => Ending::Skipped,
        Ok(Course::LeftOut(reason)) => Ending::LeftOut(reason),
        Err(problem) => Ending::Failed(problem),
    };
    output.rest();
    run.report.finished(ticket, &ending);
    Outcome {
        action: plan.action.into(),
        ending,
        began,
        redo: job.redo,
        preamble,
        output,
        duration: started.elapsed(),
    }
}

pub struct Job<'j, 'a> {
    run: &'j Shared<'j>,
    lookup: &'j Lookup<'a>,
    request: &'j Request,
    pub action: &'j str,
    /// What the fast status has already found out.
    findings: Option<Findings>,
    scout: Option<&'j Scout<'j>>,
    redo: Redo,
}

impl<'a> Job<'_, 'a> {
    pub fn follow(&mut self, steps: &[Step<'a>], output: &mut Spool) -> Result<(), Problem> {
        let (context, target) = (self.lookup.context, self.lookup.target);
        self.run.report.beginning(target, self.action);
        let checks_out = self.action == "checkout";
        if checks_out {
            std::fs::create_dir_all(target.parent())?;
        } else if self.lookup.site().has_failed_after_clone() {
            let advice = "its checkout failed after the clone; `mr update` tries it once more";
            context.console.warn(format_args!("{}: {advice}", target.repo.path.display()));
        }
        let changes_files = self.request.commits() || self.action == "update";
        if changes_files
            && !self.request.is_asking()
            && let Some(repo) = GitRepo::find(&context.runner, &target.real)
        {
            crate::git::checkout::resume(&repo.git(), &repo.git_dir)?;
        }
        let created = || {
            if !checks_out || target.repo.path.is_dir() { Ok(()) } else { Err(Problem::NotCreated) }
        };
        for step in self.left_to_do(steps)? {
            if step.role == Role::Fixups {
                created()?;
            }
            let exit = self.cached(step, output)?;
            if !exit.succeeded() {
                if self.request.commits() && self.redo == Redo::Whole && step.role == Role::Hook {
                    self.redo = Commit::new(self.lookup, step).untried();
                }
                let what = if matches!(step.role, Role::Action | Role::Inquiry) {
                    "command"
                } else {
                    &step.name
                }
                .into();
                let missing = step
                    .program(target.settings)
                    .filter(|name| exit == NOT_FOUND && context.env.find_program(name).is_none());
                return Err(Problem::Command { what, exit, missing });
            }
        }
        created()
    }

    /// All the `steps`, unless they are of a commit that an earlier run got some way with.
    fn left_to_do<'s>(&mut self, steps: &'s [Step<'a>]) -> Result<&'s [Step<'a>], Problem> {
        let action = steps.iter().position(|step| step.role == Role::Action);
        let Some(action) = action.filter(|_| self.request.commits() && self.redo != Redo::Whole)
        else {
            return Ok(steps);
        };
        let commit = Commit::new(self.lookup, &steps[action]);
        self.redo = commit.review(&self.redo)?;
        Ok(match &self.redo {
            Redo::Rest { commits: Some(then), .. } if !commit.has_the_same(then) => {
                for hook in &steps[action + 1..] {
                    let why = "it could publish the commits made since";
                    self.lookup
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

    fn cached(&mut self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        let context = self.lookup.context;
        let options = &context.options;
        let Some(entry) = Entry::of(context, self.lookup.target, &step.name) else {
            return self.persist(step, output);
        };
        if options.uncache {
            entry.remove()?;
        }
        if options.cached
            && let Some(exit) = entry.replay(output)?
        {
            return Ok(exit);
        }
        if !options.cache && !options.cached {
            return self.persist(step, output);
        }
        let mut own = self.run.spill.spool();
        let exit = self.persist(step, &mut own)?;
        own.copy_to(output)?;
        entry.save(&context.supervisor, &own, exit)?;
        Ok(exit)
    }

    /// Executes `step`, and again after a failure if it is the action and `--retry` allows.
    fn persist(&mut self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        let retries = self.lookup.context.options.retry.filter(|_| step.role == Role::Action);
        for _ in 0..retries.unwrap_or(0) {
            match self.attempt(step, output, false)? {
                exit @ (Exit::SUCCESS | Exit::Signal(_)) => return Ok(exit),
                exit if self.redo == Redo::Nothing => return Ok(exit),
                exit => self.pause_after(exit),
            }
        }
        self.attempt(step, output, true)
    }

    pub fn pause_after(&self, failure: Exit) {
        self.run.report.retrying(self.lookup.target, self.action, failure);
        std::thread::sleep(PAUSE_BEFORE_RETRY);
    }

    /// One try at `step`, made so that another can safely follow.
    fn attempt(
        &mut self,
        step: &Step<'a>,
        output: &mut Spool,
        is_last: bool,
    ) -> Result<Exit, Problem> {
        let (lookup, request) = (self.lookup, self.request);
        match (step.role, self.action) {
            (Role::Action, "checkout") => {
                let runner = lookup
                    .context
                    .runner
                    .with_network(self.run.network(lookup.site(), self.action));
                let attempt = checkout::Attempt {
                    lookup,
                    runner,
                    into_existing: request.into_existing,
                    is_last,
                };
                attempt.run(|| self.execute(step, output))
            }
            (Role::Action | Role::Inquiry, "clean") => self.clean(step, output),
            (Role::Action, _) if request.commits() => {
                let mut redo = self.redo.clone();
                let exit =
                    Commit::new(lookup, step).attempt(&mut redo, |it| self.execute(it, output));
                self.redo = redo;
                exit
            }
            (Role::Action, _) if request.uses_remotes() => self.transfer(step, output),
            _ => self.execute(step, output),
        }
    }

    /// Runs a step that reaches a remote, unless it is proved to have nothing to do.
    fn transfer(&mut self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        let (lookup, Shared { report, remotes, .. }) = (self.lookup, self.run);
        let scout = self.scout.filter(|_| fast_update::concerns(step));
        let mut turn = remotes.turn();
        if let Some(scout) = scout {
            lookup.context.console.flush().map_err(io::Error::other)?;
            let settled = scout.settle(lookup, step, &mut turn);
            report.fast_update(lookup.target, settled.as_ref().err());
            if let Ok(text) = settled {
                return Ok(self.print(&text, output).map(|()| Exit::SUCCESS)?);
            }
        }
        let mut exit = self.execute(step, output)?;
        if step.setting.is_built_in() && remotes.sharing.is_to_blame(&lookup.target.real, exit) {
            exit = self.execute(step, output)?;
        }
        scout.inspect(|scout| scout.note_git(lookup));
        Ok(exit)
    }

    fn clean(&mut self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        let (listing, sweep) = match clean::plan(self.lookup, step)? {
            Cleaning::Run(step) => return self.execute(&step, output),
            Cleaning::Sweep(listing, sweep) => (listing, sweep),
        };
        let site = self.lookup.site();
        let script = Script::new(site, &listing.code, &listing.parameters, Errors::Stop)?;
        let (mut command, mut lines, mut swept) = (script.command(), Vec::new(), Vec::new());
        command.current_dir(&listing.folder);
        let exit = site.consult(command, Output::Stdout(&mut lines))?;
        let done = if exit.succeeded() { sweep.over(&lines, &mut swept) } else { Ok(()) };
        self.print(&swept, output)?;
        Ok(done.map(|()| exit)?)
    }

    /// Adds to what the steps have printed.
    fn print(&self, text: &[u8], output: &mut Spool) -> io::Result<()> {
        match self.run.report.streams(self.lookup.target) {
            Streams::Inherited => self.lookup.context.console.print(text).map_err(io::Error::other),
            Streams::Piped | Streams::Terminal => output.write_all(text),
        }
    }

    fn execute(&mut self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        let (report, target) = (&self.run.report, self.lookup.target);
        report.running(target, self.action, step);
        if let Some(succeeds) = step.code.constant() {
            return Ok(Exit::Code((!succeeds).into()));
        }
        let findings = fast_status::concerns(self.action, step).then(|| {
            let findings =
                self.findings.take().map_or_else(|| fast_status::probe(self.lookup, step), Ok);
            report.fast_status(target, findings.as_ref().map(Findings::doubts));
            findings.ok()
        });
        let Ok(lines) = plain_git::commands(self.lookup, step) else {
            let script =
                Script::new(self.lookup.site(), &step.code, &step.parameters, Errors::Stop)?;
            return Ok(self.start(script.command(), step, output)?);
        };
        let findings = findings.flatten();
        let is_needed =
            |(line, _): &(usize, _)| findings.as_ref().is_none_or(|it| !it.settles(*line));
        let mut verdict = Exit::SUCCESS;
        for (_, command) in lines.into_iter().enumerate().filter(is_needed) {
            match self.start(command, step, output)? {
                Exit::SUCCESS => {}
                Exit::TimedOut => return Ok(Exit::TimedOut),
                // A shell would have outlived git, and turned a signal into a status.
                exit => verdict = Exit::Code(exit.status().into()),
            }
        }
        Ok(verdict)
    }

    pub fn start(
        &self,
        mut command: Command,
        step: &Step<'a>,
        sink: &mut Spool,
    ) -> io::Result<Exit> {
        command.envs(self.request.is_asking().then_some((ASKING, "1")));
        self.run.launch(self.lookup.site(), self.action, command, step, sink)
    }
}
