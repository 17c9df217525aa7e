//! How many repositories are worked on at once, what their jobs share, and the retries.

use super::schedule::{self, Delivery};
use crate::git::cli::{Network, Runner};
use crate::mr::action::{Planner, Target};
use crate::mr::config::Config;
use crate::mr::console::ProgressLine;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::prompts::Prompts;
use crate::mr::report::{self, Reporter, Row};
use crate::mr::select;
use crate::net::ask::Remotes;
use crate::net::ssh::{Sharing, SharingScope};
use crate::os::process::{self, Exit};
use crate::os::{describe, parallel};
use std::cell::RefCell;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

const PAUSE_BEFORE_RETRY: Duration = Duration::from_millis(500);

/// How a command runs unless `-j` or `jobs` says otherwise.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// One repository at a time, and its commands have the terminal, as in the original.
    Action,
    /// One repository for each core, with no progress line, because it only reads this machine.
    Local,
    /// This many at once, with no terminal.
    Jobs(usize),
}

impl Pace {
    /// For a command that waits for git or the network more than it computes.
    pub const SEVERAL: Self = Self::Jobs(8);
}

/// Something to work on: a listed repository, a work tree, or an entry of a frozen file.
pub trait Visitable: Sync {
    /// Its real path. An outer folder finishes before those inside it start.
    fn folder(&self) -> &Path;

    /// Its `order`. One value finishes before the next starts.
    fn rank(&self) -> f64 {
        0.0
    }
}

impl Visitable for Target<'_> {
    fn folder(&self) -> &Path {
        &self.real
    }

    fn rank(&self) -> f64 {
        select::rank(self)
    }
}

impl<T: Sync> Visitable for (PathBuf, T) {
    fn folder(&self) -> &Path {
        &self.0
    }
}

pub struct Driver<'a> {
    pub context: &'a Context,
    pub planner: Planner<'a>,
    pub remotes: Remotes<'a>,
    /// The command or action, as messages name it.
    pub title: &'a str,
    /// How many repositories are worked on at once.
    pub width: usize,
    /// Jobs run on other threads, and without the terminal.
    pub is_parallel: bool,
    /// Neither `-j` nor `jobs` has been given.
    pub is_at_usual_pace: bool,
    progress: ProgressLine,
    prompts: OnceLock<Option<Prompts>>,
}

impl<'a> Driver<'a> {
    pub fn new(context: &'a Context, config: &Config, title: &'a str, pace: Pace) -> Result<Self> {
        let chosen = select::jobs(context, config);
        let jobs = chosen.unwrap_or_else(|| match pace {
            Pace::Action => 1,
            Pace::Local => parallel::cores(),
            Pace::Jobs(usual) => usual,
        });
        let is_parallel = pace != Pace::Action || jobs != 1;
        let is_slow = pace != Pace::Local && (is_parallel || context.options.quiet);
        Ok(Self {
            context,
            planner: Planner::new(context),
            remotes: Remotes::new(&context.env, &context.runner, sharing(context, config)?),
            title,
            width: jobs.min(process::most_at_once()),
            is_parallel,
            is_at_usual_pace: chosen.is_none(),
            progress: context.progress_line(is_slow),
            prompts: OnceLock::new(),
        })
    }

    /// Reports a row for each of `places`. A row that says to is tried again as `--retry` allows.
    pub fn report<'p, P: Visitable>(
        &self,
        reporter: &Reporter,
        places: &'p [P],
        row: impl Fn(&'p P) -> Row + Sync,
    ) -> Result<()> {
        let work =
            |place: &'p P| self.retrying(place.folder(), |_| row(place), |it| it.retry_for.clone());
        self.side_by_side(
            places,
            work,
            Row::has_failed,
            |_, row| reporter.add(row),
            || reporter.flush(),
        )
    }

    /// Returns the result of `work` for each of `places`. An error is tried again as `--retry` allows.
    pub fn map<'p, P: Visitable, T: Send, E: Display + Send>(
        &self,
        places: &'p [P],
        work: impl Fn(&'p P) -> Result<T, E> + Sync,
    ) -> Result<Vec<Result<T, E>>> {
        self.map_or_report(places, work, |_| Ok(()))
    }

    /// Does as `map`. If mr is interrupted, `report` is given the places where `work` had succeeded.
    pub fn map_or_report<'p, P: Visitable, T: Send, E: Display + Send>(
        &self,
        places: &'p [P],
        work: impl Fn(&'p P) -> Result<T, E> + Sync,
        report: impl Fn(&[&'p P]) -> Result<()>,
    ) -> Result<Vec<Result<T, E>>> {
        let failure = |result: &Result<T, E>| result.as_ref().err().map(E::to_string);
        let work = |place: &'p P| self.retrying(place.folder(), |_| work(place), failure);
        let (mut results, done) = (Vec::new(), RefCell::new(Vec::new()));
        let keep = |place, result: Result<T, E>| {
            done.borrow_mut().extend(result.is_ok().then_some(place));
            results.push(result);
            Ok(())
        };
        self.side_by_side(places, work, Result::is_err, keep, || report(&done.borrow()))
            .map(|()| results)
    }

    /// The loop of an action, which does its own retrying and printing. In a serial run each result is
    /// delivered before the next job starts, and other threads `foresee` as far ahead as that gives something.
    pub fn visit_foreseeing<'p, P: Visitable, F: Send, R: Send>(
        &self,
        places: &'p [P],
        foresee: impl Fn(&'p P) -> Option<F> + Sync,
        work: impl Fn(&'p P, Option<F>) -> R + Sync,
        has_failed: impl Fn(&R) -> bool + Sync,
        deliver: impl Fn(&'p P, R) -> Result<()>,
    ) -> Result<()> {
        if self.is_parallel {
            return self.side_by_side(
                places,
                |place| work(place, None),
                has_failed,
                deliver,
                || Ok(()),
            );
        }
        self.progress.expect(places.len());
        let visit = |place, foreseen| {
            deliver(place, self.shown(place, || work(place, foreseen), &has_failed))
        };
        let mut rest = places;
        while !rest.is_empty() {
            let done = parallel::map_while(usize::MAX, rest, &foresee, |place, it| {
                visit(place, Some(it))
            })?;
            rest = &rest[done..];
            if let Some(place) = rest.split_off_first() {
                visit(place, None)?;
            }
        }
        Ok(())
    }

    /// Has `deliver` take the result of `work` for each of `places`, in their order. If mr is interrupted,
    /// the results that are ready are delivered all the same, and then `flush` is called.
    fn side_by_side<'p, P: Visitable, R: Send>(
        &self,
        places: &'p [P],
        work: impl Fn(&'p P) -> R + Sync,
        has_failed: impl Fn(&R) -> bool + Sync,
        mut deliver: impl FnMut(&'p P, R) -> Result<()>,
        flush: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let Context { supervisor, console, .. } = self.context;
        self.progress.expect(places.len());
        let work = |place: &'p P| self.shown(place, || work(place), &has_failed);
        let tasks = Vec::from_iter(places.iter().map(|it| (it.rank(), it.folder())));
        schedule::run(
            supervisor,
            &tasks,
            self.width,
            |index| work(&places[index]),
            |delivery| match delivery {
                Delivery::Finished(index, result) => deliver(&places[index], result),
                Delivery::Interrupted => flush().and_then(|()| console.flush()),
            },
        )
    }

    fn shown<R>(
        &self,
        place: &impl Visitable,
        work: impl FnOnce() -> R,
        has_failed: impl Fn(&R) -> bool,
    ) -> R {
        self.progress.during(
            report::short_name(place.folder(), &self.context.working),
            work,
            has_failed,
        )
    }

    /// Runs `attempt`, and again as `--retry` allows for as long as there is a `failure`. The attempt is
    /// told whether it is the last.
    pub fn retrying<T>(
        &self,
        folder: &Path,
        mut attempt: impl FnMut(bool) -> T,
        failure: impl Fn(&T) -> Option<String>,
    ) -> T {
        let Context { options, console, .. } = self.context;
        for _ in 0..options.retry.unwrap_or(0) {
            let result = attempt(false);
            let Some(failure) = failure(&result) else {
                return result;
            };
            if !options.quiet {
                console.say(format_args!(
                    "mr {}: {}: {failure}; trying again",
                    self.title,
                    folder.display()
                ));
            }
            std::thread::sleep(PAUSE_BEFORE_RETRY);
        }
        attempt(true)
    }

    /// The server that lets jobs ask for passwords and open editors, if they cannot use the terminal
    /// themselves. It starts when the first job needs it.
    pub fn prompts(&self) -> Option<&Prompts> {
        let context = self.context;
        let serve = || {
            let is_muted = self.is_parallel || self.progress.is_shown();
            let hides_editors =
                context.options.captures_output() && context.supervisor.has_terminal();
            let served = (is_muted || hides_editors).then(|| Prompts::serve(context, is_muted))?;
            let warn = |error: &_| {
                context
                    .console
                    .warn(format_args!("jobs cannot ask for passwords: {}", describe(error)))
            };
            served.inspect_err(warn).ok()
        };
        self.prompts.get_or_init(serve).as_ref()
    }

    /// Whether the git that has just ended in `folder` failed through a saving of mr's, so that it is to run
    /// again: a shared connection broke, or it `was_refused` with another repository's password.
    pub fn owes_another_try(
        &self,
        folder: &Path,
        exit: Exit,
        was_refused: impl Fn() -> bool,
    ) -> bool {
        let has_borrowed = || self.prompts().is_some_and(|it| it.failed_on_borrowed(folder));
        self.remotes.sharing.is_to_blame(folder, exit)
            || matches!(exit, Exit::Code(1..)) && has_borrowed() && was_refused()
    }

    /// The runner for the job in `folder`. A git that contacts a remote may prompt, shares ssh, and sees
    /// the `variables`.
    pub fn runner(&self, folder: &Path, mut variables: Vec<(&'static str, OsString)>) -> Runner {
        variables.extend(self.remotes.sharing.variables(folder, true));
        let network = self.prompts().map_or(Network::Direct, |it| it.network(folder, variables));
        self.context.runner.with_network(network)
    }
}

/// Shares ssh connections as far as `--share-ssh` or `share_ssh` says.
fn sharing<'a>(context: &'a Context, config: &Config) -> Result<Sharing<'a>> {
    let configured = config.global("share_ssh").and_then(|it| it.code()?.answer());
    let scope = match context.options.share_ssh.then_some(true).or(configured) {
        _ if context.options.dry_run => SharingScope::Nothing,
        Some(false) => SharingScope::Nothing,
        Some(true) => SharingScope::Everything,
        None => SharingScope::Known,
    };
    Sharing::new(&context.env, &context.runner, scope)
        .map_err(Error::file("prepare to share", "ssh"))
}
