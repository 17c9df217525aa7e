//! Runs an action across the chosen repositories.

mod cache;
mod checkout;
mod clean;
mod commit;
mod fast_status;
mod fast_update;
mod job;
pub mod schedule;

use super::action::{Plan, Planner, Problem, Processes, Request, Target};
use super::config::{Config, Loader};
use super::context::Context;
use super::error::{Error, Result, status_of};
use super::remote::{ask::Remotes, prompts::Prompts, ssh::Sharing};
use super::report::{Ending, Outcome, Report};
use super::{offline_log, select};
use crate::os::process::{self, Exit};
use crate::os::spool::Spill;
use crate::os::{describe, parallel};
use crate::text::leading_number;
use fast_update::Scout;
use job::{Help, Job};
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::atomic::Ordering::Relaxed;

const GIT_USAGE: Exit = Exit::Code(129);

/// One action, from the first repository to the totals.
pub struct Run<'a> {
    context: &'a Context,
    shared: job::Shared<'a>,
    /// How many repositories are worked on at once.
    width: usize,
}

impl<'a> Run<'a> {
    /// `title` is the action as the closing line names it.
    pub fn new(context: &'a Context, config: &Config, title: &'a str) -> Result<Self> {
        let options = &context.options;
        let jobs = options.jobs.unwrap_or_else(|| configured_jobs(context, config));
        let report = Report::new(context, title, jobs != 1);
        let is_muted = report.is_parallel() || report.shows_progress();
        let hides_editors = || report.may_capture() && context.supervisor.has_terminal();
        let prompts = (!options.dry_run && (is_muted || hides_editors())).then(|| {
            Prompts::serve(context, is_muted).inspect_err(|error| {
                context
                    .console
                    .warn(format_args!("jobs cannot ask for passwords: {}", describe(error)))
            })
        });
        let prompts = prompts.and_then(std::io::Result::ok);
        let remotes = Remotes::new(context, Sharing::new(context, config)?);
        let width = if jobs == 0 { usize::MAX } else { jobs }.min(process::most_at_once());
        let shared = job::Shared {
            report,
            prompts,
            remotes,
            spill: Spill::default(),
            is_alone: false.into(),
        };
        Ok(Self { context, shared, width })
    }

    /// Works on the `wanted` repositories around `folder`, and on those that their checkouts chain to.
    pub fn all(
        &self,
        loader: &mut Loader,
        folder: &Path,
        request: &Request,
        wanted: impl Fn(&Target) -> bool,
    ) -> Result<()> {
        let mut known = 0;
        loop {
            let config = &loader.config;
            let mut targets = match known {
                0 => select::around(self.context, config, folder)?,
                _ => select::below(self.context, config, folder, known),
            };
            targets.retain(&wanted);
            self.over(&select::narrow(self.context, config, targets)?, request)?;
            known = config.repos.len();
            if request.checks_out() {
                loader.wake_chains()?;
            }
            if loader.config.repos.len() == known {
                return Ok(());
            }
        }
    }

    pub fn over(&self, targets: &[Target], request: &Request) -> Result<()> {
        let planner = Planner::new(self.context);
        if self.context.options.dry_run {
            return targets.iter().try_for_each(|target| self.rehearse(&planner, target, request));
        }
        self.shared.report.expect(targets.len());
        self.shared.is_alone.store(targets.len() == 1, Relaxed);
        if request.uses_remotes() {
            self.shared.remotes.sharing.expect(targets.iter().map(|target| &*target.real));
        }
        let scout = Scout::new(&self.shared.remotes, &planner, targets, request);
        scout.beside(|| self.work_through(targets, request, &planner, &scout))
    }

    fn work_through(
        &self,
        targets: &[Target],
        request: &Request,
        planner: &Planner,
        scout: &Scout,
    ) -> Result<()> {
        let work = |target: &Target, foreseen| {
            let (lookup, help) =
                (planner.lookup(target, Processes::Allowed), Help { foreseen, scout: Some(scout) });
            scout.during(target, || job::run(&self.shared, &lookup, request, help, Job::follow))
        };
        let deliver = |target: &Target, outcome: Outcome| {
            let is_misuse =
                matches!(outcome.ending, Ending::Failed(Problem::Command { exit: GIT_USAGE, .. }));
            self.deliver(target, request, outcome)?;
            if is_misuse { self.refuse_late_option(targets, request) } else { Ok(()) }
        };
        if self.shared.report.is_parallel() {
            let abort = || self.context.supervisor.end_children();
            let task_of = |target: &'_ Target| (select::rank(target), target.real.clone());
            let tasks: Vec<_> = targets.iter().map(task_of).collect();
            let work = |index: usize| work(&targets[index], None);
            return schedule::run(
                &tasks,
                self.width,
                work,
                |index, outcome| deliver(&targets[index], outcome),
                abort,
            );
        }
        let mut rest = targets;
        while !rest.is_empty() {
            let foresee = |target| fast_status::foresee(planner, target, request);
            let done = parallel::map_while(rest, foresee, |target, foreseen| {
                deliver(target, work(target, Some(foreseen)))
            })?;
            rest = &rest[done..];
            if let Some(target) = rest.split_off_first() {
                deliver(target, work(target, None))?;
            }
        }
        Ok(())
    }

    pub fn has_failures(&self) -> bool {
        self.shared.report.has_failures()
    }

    pub fn finish(self) -> Result<ExitCode> {
        self.shared.report.totals()?;
        Ok(status_of(!self.has_failures()))
    }

    fn rehearse(&self, planner: &Planner, target: &Target, request: &Request) -> Result<()> {
        let mut questions = Vec::new();
        let plan =
            Plan::make(&planner.lookup(target, Processes::Allowed), request, &mut |step, _| {
                questions.push(step);
                Ok(false)
            });
        self.shared.report.plan(target, &questions, plan)
    }

    fn deliver(&self, target: &Target, request: &Request, outcome: Outcome) -> Result<()> {
        let context = self.context;
        if matches!(outcome.ending, Ending::Failed(_)) {
            // If our own output is what is broken, that ends the run and is not the repository's fault.
            context.console.check()?;
        }
        self.shared.report.outcome(target, &outcome)?;
        if let Ending::Failed(Problem::Command { exit, .. }) = outcome.ending {
            if let Exit::Signal(signal) = exit {
                return Err(Error::Killed { repo: target.repo.path.clone(), signal });
            }
            if let Err(error) = offline_log::note_failure(context, target, request, &outcome.redo) {
                context.console.warn(format_args!("the command is not remembered: {error}"));
            }
        }
        if context.options.interactive && matches!(outcome.ending, Ending::Failed(_)) {
            self.open_shell(target)?;
        }
        self.shared.report.separator(&outcome)
    }

    /// git has printed its usage. If an option of mr's is why, it would do so in every repository.
    fn refuse_late_option(&self, targets: &[Target], request: &Request) -> Result<()> {
        let are_alike = |it: &Target| {
            it.real.join(".git").exists() && it.settings.get(&request.action).is_none()
        };
        let is_hopeless =
            !request.is_asking() && targets.len() > 1 && targets.iter().all(are_alike);
        match self.context.options.late().first().filter(|_| is_hopeless) {
            Some(option) => Err(Error::Usage(format!(
                "mr's options go before the action, as in: mr {} {}",
                option.display(),
                request.action
            ))),
            None => Ok(()),
        }
    }

    fn open_shell(&self, target: &Target) -> Result<()> {
        let context = self.context;
        let mut shell = Command::new(context.env.shell());
        Planner::new(context).lookup(target, Processes::Allowed).site().introduce(&mut shell);
        shell.current_dir(
            target.real.ancestors().find(|folder| folder.is_dir()).unwrap_or(&context.env.start),
        );
        context.console.say("mr: starting a shell; leave it to go on");
        let exit = context
            .console
            .aside(|| process::run(&context.supervisor, shell, process::Output::Inherit, None));
        exit.map(drop).map_err(Error::file("run", context.env.shell()))
    }
}

fn configured_jobs(context: &Context, config: &Config) -> usize {
    config.global("jobs").map_or(1, |setting| match leading_number(&setting.text()) {
        Some(jobs) if jobs >= 0.0 => jobs as usize,
        _ => {
            context
                .console
                .warn(format_args!("{}: jobs must be a number, so one is used", setting.place()));
            1
        }
    })
}
