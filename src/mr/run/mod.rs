//! Runs an action across the chosen repositories.

mod actions;
mod cache;
mod job;
mod launch;
mod prefetch;
mod second_try;
mod sync;

use super::action::{Plan, Planner, Problem, Processes, Request, Target};
use super::config::{Config, Loader};
use super::context::Context;
use super::driver::{Driver, Pace};
use super::error::{Error, Result, status_of};
use super::report::{self, ActionReport, Ending, Outcome, Reporter};
use super::{offline_log, select};
use crate::net::ask::Prefetcher;
use crate::os::process::{self, Exit};
use crate::os::spool::Spill;
use actions::{Cloner, Foresight, status};
use job::Job;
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
}

impl<'a> Run<'a> {
    /// `title` is the action as the closing line names it.
    pub fn new(context: &'a Context, config: &Config, title: &'a str) -> Result<Self> {
        Self::with_pace(context, config, title, Pace::Action)
    }

    fn with_pace(
        context: &'a Context,
        config: &Config,
        title: &'a str,
        pace: Pace,
    ) -> Result<Self> {
        let driver = Driver::new(context, config, title, pace)?;
        let report = ActionReport::new(context, title, driver.is_parallel);
        let shared =
            launch::Shared { driver, report, spill: Spill::default(), is_alone: false.into() };
        Ok(Self { context, shared })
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

    /// The whole of `mr sync`, which also deletes merged branches if it `prunes`.
    pub fn sync(context: &'a Context, loader: &mut Loader, prunes: bool) -> Result<ExitCode> {
        let run = Self::with_pace(context, &loader.config, "sync", Pace::Jobs(SYNC_JOBS))?;
        let (request, reporter) =
            (Request::new("update", &[]), Reporter::new(context, &report::sync::FORMAT));
        let round = |targets: &[Target]| {
            run.expect(targets, &request);
            let (planner, syncer) =
                (Planner::new(context), Syncer::new(&run.shared, &request, prunes));
            run.shared.driver.report(&reporter, targets, |target| {
                syncer.visit(&planner.lookup(target, Processes::Allowed))
            })
        };
        run.in_rounds(loader, &context.working, &request, |_| true, round)?;
        reporter.finish()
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
        let prefetcher = Prefetcher::new(&self.shared.driver.remotes, targets.len());
        let cloner = Cloner::new(&self.shared, &planner, targets, request);
        let work = || self.work_through(targets, request, &planner, &prefetcher, &cloner);
        if !prefetch::is_wanted(&self.context.options, request) {
            return cloner.beside(work);
        }
        let outlook = |index: usize| prefetch::outlook(&planner, &targets[index], request);
        prefetcher.beside(outlook, || cloner.beside(work))
    }

    fn expect(&self, targets: &[Target], request: &Request) {
        self.shared.is_alone.store(targets.len() == 1, Relaxed);
        if request.uses_remotes() {
            self.shared.driver.remotes.sharing.expect(targets.iter().map(|target| &*target.real));
        }
    }

    fn work_through<'w>(
        &self,
        targets: &[Target],
        request: &Request,
        planner: &Planner,
        prefetcher: &'w Prefetcher<'w>,
        cloner: &'w Cloner<'w>,
    ) -> Result<()> {
        let asks_ahead = prefetch::is_wanted(&self.context.options, request);
        let work = |target: &Target, foreseen: Option<status::Foreseen>| {
            let (plan, findings) = foreseen.map(|it| (it.plan, it.findings)).unzip();
            let (clone, clone_plan) = cloner.turn(target);
            let foresight =
                Foresight { findings: findings.flatten(), prefetcher: Some(prefetcher), clone };
            let (lookup, mut redo) =
                (planner.lookup(target, Processes::Allowed), request.redo.clone());
            let index = targets.element_offset(target).filter(|_| asks_ahead);
            let _running = index.map(|index| prefetcher.begin(index));
            let outcome = Job::run(
                &self.shared,
                &lookup,
                request,
                plan.or(clone_plan),
                |job, steps, output| actions::follow(job, foresight, &mut redo, steps, output),
            );
            Outcome { redo, ..outcome }
        };
        let deliver = |target: &Target, outcome: Outcome| {
            let is_misuse =
                matches!(outcome.ending, Ending::Failed(Problem::Command { exit: GIT_USAGE, .. }));
            self.deliver(target, request, outcome)?;
            if is_misuse { self.refuse_late_option(targets, request) } else { Ok(()) }
        };
        let has_failed = |outcome: &Outcome| matches!(outcome.ending, Ending::Failed(_));
        let foresee = |target| status::foresee(planner, target, request);
        self.shared.driver.visit_foreseeing(targets, foresee, work, has_failed, deliver)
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
        Planner::new(context)
            .lookup(target, Processes::Allowed)
            .repo_context()
            .introduce(&mut shell);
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
