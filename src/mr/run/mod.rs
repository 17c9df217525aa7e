//! Runs an action across the chosen repositories.

mod cache;
mod checkout;
mod clean;
mod commit;
mod fast_status;
mod fast_update;
mod job;
mod launch;
mod prospect;
pub mod schedule;
mod sync;

use super::action::{Plan, Planner, Problem, Processes, Request, Target};
use super::config::{Config, Loader, Setting};
use super::context::Context;
use super::error::{Error, Result, status_of};
use super::remote::{ask::Remotes, prompts::Prompts, ssh::Sharing};
use super::report::sync::Summary;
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
use sync::Syncer;

/// An sshd with its default settings turns away more new connections at once.
const SYNC_JOBS: usize = 10;
const GIT_USAGE: Exit = Exit::Code(129);

/// One action, from the first repository to the totals.
pub struct Run<'a> {
    context: &'a Context,
    shared: launch::Shared<'a>,
    /// How many repositories are worked on at once.
    width: usize,
}

impl<'a> Run<'a> {
    /// `title` is the action as the closing line names it.
    pub fn new(context: &'a Context, config: &Config, title: &'a str) -> Result<Self> {
        let jobs = chosen_jobs(context, config).unwrap_or(1);
        Self::with(context, config, Report::new(context, title, jobs != 1), jobs)
    }

    fn with(
        context: &'a Context,
        config: &Config,
        report: Report<'a>,
        jobs: usize,
    ) -> Result<Self> {
        let options = &context.options;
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
        let width = context.width(jobs);
        let shared = launch::Shared {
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
        self.in_rounds(loader, folder, request, wanted, |targets| self.over(targets, request))
    }

    /// The whole of `mr sync`.
    pub fn sync(context: &'a Context, loader: &mut Loader) -> Result<ExitCode> {
        let jobs = chosen_jobs(context, &loader.config).unwrap_or(SYNC_JOBS);
        let run = Self::with(context, &loader.config, Report::new(context, "sync", true), jobs)?;
        let (request, mut summary) = (Request::new("update", &[]), Summary::new(context));
        let round = |targets: &[Target]| {
            run.expect(targets, &request);
            let (planner, syncer) = (Planner::new(context), Syncer::new(&run.shared, &request));
            run.side_by_side(
                targets,
                |index| syncer.visit(&planner.lookup(&targets[index], Processes::Allowed)),
                |index, synced| summary.add(&targets[index], &synced),
            )
        };
        run.in_rounds(loader, &context.working, &request, |_| true, round)?;
        summary.finish().map(status_of)
    }

    fn in_rounds(
        &self,
        loader: &mut Loader,
        folder: &Path,
        request: &Request,
        wanted: impl Fn(&Target) -> bool,
        mut round: impl FnMut(&[Target]) -> Result<()>,
    ) -> Result<()> {
        let mut known = 0;
        loop {
            let config = &loader.config;
            let mut targets = match known {
                0 => select::around(self.context, config, folder)?,
                _ => select::below(self.context, config, folder, known),
            };
            targets.retain(&wanted);
            round(&select::narrow(self.context, config, targets)?)?;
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
        self.expect(targets, request);
        let scout = Scout::new(&self.shared.remotes, &planner, targets, request);
        scout.beside(|| self.work_through(targets, request, &planner, &scout))
    }

    fn expect(&self, targets: &[Target], request: &Request) {
        self.shared.report.expect(targets.len());
        self.shared.is_alone.store(targets.len() == 1, Relaxed);
        if request.uses_remotes() {
            self.shared.remotes.sharing.expect(targets.iter().map(|target| &*target.real));
        }
    }

    fn side_by_side<R: Send>(
        &self,
        targets: &[Target],
        work: impl Fn(usize) -> R + Sync,
        deliver: impl FnMut(usize, R) -> Result<()>,
    ) -> Result<()> {
        let tasks = Vec::from_iter(targets.iter().map(|it| (select::rank(it), it.real.clone())));
        schedule::run(&tasks, self.width, work, deliver, || self.context.supervisor.end_children())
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
            let work = |index: usize| work(&targets[index], None);
            return self.side_by_side(targets, work, |index, it| deliver(&targets[index], it));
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

fn chosen_jobs(context: &Context, config: &Config) -> Option<usize> {
    let setting = || config.global("jobs");
    context.options.jobs.or_else(|| setting().map(|setting| configured_jobs(context, setting)))
}

fn configured_jobs(context: &Context, setting: Setting) -> usize {
    match leading_number(&setting.text()) {
        Some(jobs) if jobs >= 0.0 => jobs as usize,
        _ => {
            context
                .console
                .warn(format_args!("{}: jobs must be a number, so one is used", setting.place()));
            1
        }
    }
}
