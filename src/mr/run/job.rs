//! Follows the plan for one repository: its steps in order, with the cache and the retries.

use super::cache::CacheEntry;
use super::launch::Shared;
use crate::git::cli::Runner;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{ASKING, Course, Lookup, Plan, Problem, Request, Role, Step, plain_git};
use crate::mr::report::{Ending, Outcome, Streams};
use crate::os::process::{Exit, Output};
use crate::os::spool::Spool;
use std::io::{self, Write};
use std::process::Command;
use std::time::Instant;

/// What a shell gives for a program that it cannot find.
const NOT_FOUND: Exit = Exit::Code(127);

/// What one action does besides running its steps as they are.
pub trait Behaviour<'a> {
    /// Prepares for the `steps`, and returns those of them that are to run.
    fn begin<'s>(
        &mut self,
        _job: &Job<'_, 'a>,
        steps: &'s [Step<'a>],
    ) -> Result<&'s [Step<'a>], Problem> {
        Ok(steps)
    }

    /// Makes one try at `step`, in such a way that another can safely follow unless this `is_last`.
    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        _is_last: bool,
    ) -> Result<Exit, Problem> {
        job.execute(step, output)
    }

    /// Whether another try could do any better.
    fn may_retry(&self) -> bool {
        true
    }

    /// Checks what the steps have made. It is called before `fixups`, and at the end.
    fn verify(&self, _job: &Job<'_, 'a>) -> Result<(), Problem> {
        Ok(())
    }
}

/// The behaviour of an action that only runs its steps.
pub struct Plainly;

impl Behaviour<'_> for Plainly {}

pub struct Job<'j, 'a> {
    pub run: &'j Shared<'j>,
    pub lookup: &'j Lookup<'a>,
    pub request: &'a Request,
    /// The requested action, or `checkout` if an update has found nothing to update.
    pub action: &'a str,
}

impl<'j, 'a> Job<'j, 'a> {
    /// Makes the plan unless it is `planned` already, and has `follow` carry out its steps.
    pub fn run(
        run: &'j Shared,
        lookup: &'j Lookup<'a>,
        request: &'a Request,
        planned: Option<Plan<'a>>,
        follow: impl FnOnce(&Self, &[Step<'a>], &mut Spool) -> Result<(), Problem>,
    ) -> Outcome {
        let started = Instant::now();
        let job_for = |action| Job { run, lookup, request, action };
        let (mut preamble, mut output) = (run.spill.spool(), run.spill.spool());
        let mut ask =
            |step: Step<'a>, action| match job_for(action).execute(&step, &mut preamble)? {
                Exit::Code(code) => Ok(code == 0),
                exit => Err(Problem::Command { what: step.name, exit, missing: None }),
            };
        let plan = planned.unwrap_or_else(|| Plan::make(lookup, request, &mut ask));
        let began = matches!(plan.course, Ok(Course::Run(_)));
        let ending =
            Ending::of(plan.course, |steps| follow(&job_for(plan.action), steps, &mut output));
        output.rest();
        let (action, redo) = (plan.action.into(), request.redo.clone());
        Outcome { action, ending, began, redo, preamble, output, duration: started.elapsed() }
    }

    pub fn follow(
        &self,
        behaviour: &mut dyn Behaviour<'a>,
        steps: &[Step<'a>],
        output: &mut Spool,
    ) -> Result<(), Problem> {
        let (context, target) = (self.lookup.context, self.lookup.target);
        self.run.report.beginning(target, self.action);
        for step in behaviour.begin(self, steps)? {
            if step.role == Role::Fixups {
                behaviour.verify(self)?;
            }
            let exit = self.cached(step, output, |output| self.retried(behaviour, step, output))?;
            if !exit.succeeded() {
                let is_action = matches!(step.role, Role::Action | Role::Inquiry);
                let what = if is_action { "command" } else { &step.name }.into();
                let is_missing =
                    |name: &String| exit == NOT_FOUND && context.env.find_program(name).is_none();
                return Err(Problem::Command {
                    what,
                    exit,
                    missing: step.program(target.settings).filter(is_missing),
                });
            }
        }
        behaviour.verify(self)
    }

    fn cached(
        &self,
        step: &Step,
        output: &mut Spool,
        run: impl FnOnce(&mut Spool) -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        let context = self.lookup.context;
        let options = &context.options;
        let Some(entry) = CacheEntry::of(context, self.lookup.target, &step.name) else {
            return run(output);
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
            return run(output);
        }
        let mut own = self.run.spill.spool();
        let exit = run(&mut own)?;
        own.copy_to(output)?;
        entry.save(&context.supervisor, &own, exit)?;
        Ok(exit)
    }

    /// Only the action itself is tried again, and not its hooks.
    fn retried(
        &self,
        behaviour: &mut dyn Behaviour<'a>,
        step: &Step<'a>,
        output: &mut Spool,
    ) -> Result<Exit, Problem> {
        let attempt =
            |is_last| (behaviour.attempt(self, step, output, is_last), behaviour.may_retry());
        let failure = |(exit, may_retry): &(Result<Exit, Problem>, bool)| match exit {
            Ok(exit @ (Exit::Code(1..) | Exit::TimedOut))
                if *may_retry && step.role == Role::Action =>
            {
                Some(format!("the command {exit}"))
            }
            _ => None,
        };
        self.run.driver.retrying(&self.lookup.target.repo.path, attempt, failure).0
    }

    /// Runs `step` once, as it is.
    pub fn execute(&self, step: &Step<'a>, output: &mut Spool) -> Result<Exit, Problem> {
        self.execute_lines(step, output, |_| true)
    }

    /// Runs `step` once. Of a built-in command that is only lines of git, a line runs only if it
    /// `is_needed`.
    pub fn execute_lines(
        &self,
        step: &Step<'a>,
        output: &mut Spool,
        is_needed: impl Fn(usize) -> bool,
    ) -> Result<Exit, Problem> {
        self.run.report.running(self.lookup.target, self.action, step);
        if let Some(succeeds) = step.code.constant() {
            return Ok(Exit::Code((!succeeds).into()));
        }
        let Ok(lines) = plain_git::lines(self.lookup, step) else {
            let script = Script::new(
                self.lookup.repo_context(),
                &step.code,
                &step.parameters,
                Errors::Stop,
            )?;
            return Ok(self.start(script.command(), step, output)?);
        };
        let mut last_failure = Exit::SUCCESS;
        for (_, line) in lines.iter().enumerate().filter(|(number, _)| is_needed(*number)) {
            match self.start(plain_git::command(line, &step.parameters), step, output)? {
                Exit::SUCCESS => {}
                Exit::TimedOut => return Ok(Exit::TimedOut),
                // A shell would have outlived git, and turned a signal into a status.
                exit => last_failure = Exit::Code(exit.status().into()),
            }
        }
        Ok(last_failure)
    }

    /// Runs a command that only lists things, and returns its standard output with its exit status.
    pub fn list(&self, step: &Step<'a>) -> Result<(Exit, Vec<u8>), Problem> {
        let repo = self.lookup.repo_context();
        let script = Script::new(repo, &step.code, &step.parameters, Errors::Stop)?;
        let (mut command, mut lines) = (script.command(), Vec::new());
        command.current_dir(&step.folder);
        repo.consult(command, Output::Stdout(&mut lines)).map(|exit| (exit, lines))
    }

    /// Adds to what the steps have printed.
    pub fn print(&self, text: &[u8], output: &mut Spool) -> io::Result<()> {
        match self.run.report.streams(self.lookup.target) {
            Streams::Inherited => self.lookup.context.console.print(text).map_err(io::Error::other),
            Streams::Piped | Streams::Terminal => output.write_all(text),
        }
    }

    /// The runner for a git that stands in for a built-in step, and so sees that step's variables.
    pub fn runner(&self) -> Runner {
        let variables =
            self.lookup.repo_context().variables().map(|(name, value)| (name, value.into()));
        let variables = variables.into_iter().chain([("MR_ACTION", self.action.into())]);
        self.run.driver.runner(&self.lookup.target.real, variables.collect())
    }

    fn start(&self, mut command: Command, step: &Step<'a>, sink: &mut Spool) -> io::Result<Exit> {
        command.envs(self.request.is_asking().then_some((ASKING, "1")));
        self.run.launch(self.lookup, self.action, command, step, sink)
    }
}
