//! A serial checkout would spend nearly all its time waiting for one remote after another. So when a plain
//! clone has its turn, the rest of its `batch` is cloned meanwhile, and each is reported in its own turn.
//!
//! A clone that is made ahead can ask the user nothing. If it fails, it is made again in its turn.

use super::attempt::Attempt;
use super::batch::{self, PlannedClone};
use crate::git::read::{Doubt, Proof};
use crate::git::remote::Address;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Course, Lookup, Plan, Planner, Problem, Processes, Request, Step, Target};
use crate::mr::config::plain_git_clone;
use crate::mr::report::Streams;
use crate::mr::run::job::Job;
use crate::mr::run::launch::Shared;
use crate::net::NO_PROMPTS;
use crate::os::lock;
use crate::os::process::{self, Exit, Output};
use crate::os::spool::Spool;
use std::collections::{HashMap, VecDeque};
use std::process::Command;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Condvar, Mutex, PoisonError};
use std::{fs, io, thread};

/// As many as `mr sync` fetches at once. Over ssh, a clone that finds no free session waits for one.
const WORKERS: usize = 10;

pub struct Cloner<'a> {
    run: &'a Shared<'a>,
    planner: &'a Planner<'a>,
    targets: &'a [Target<'a>],
    request: &'a Request,
    workers: usize,
    state: Mutex<CloneQueue<'a>>,
    changed: Condvar,
}

#[derive(Default)]
struct CloneQueue<'a> {
    /// The position of the target whose turn it is.
    turn: usize,
    /// The first position that no batch has reached.
    planned: usize,
    is_over: bool,
    waiting: VecDeque<PlannedClone<'a>>,
    started: HashMap<usize, (Step<'a>, Receiver<MadeClone>)>,
    /// The web host of each clone of a batch, by its position.
    hosts: HashMap<usize, String>,
    logins: HashMap<String, WebLogin>,
}

/// A credential helper may open a browser, or spend a token that works only once. So a clone that is made
/// ahead goes without the helpers, until a clone in its turn has logged in to the host.
#[derive(Clone, Copy, PartialEq)]
enum WebLogin {
    Needed,
    Done,
}

struct MadeClone {
    exit: Result<Exit, Problem>,
    stdout: Spool,
    stderr: Spool,
}

impl<'a> Cloner<'a> {
    /// Also lets the clones share ssh connections, whether or not any is made ahead.
    pub fn new(
        run: &'a Shared<'a>,
        planner: &'a Planner<'a>,
        targets: &'a [Target<'a>],
        request: &'a Request,
    ) -> Self {
        let (context, options) = (planner.context, &planner.context.options);
        let url_of = |target: &'a Target| {
            let checkout = target.settings.get("checkout").filter(|_| !target.real.exists())?;
            Some((
                &*target.real,
                batch::used_url(context, &plain_git_clone(&checkout.text())?.url)?,
            ))
        };
        let urls =
            Vec::from_iter(targets.iter().filter(|_| request.checks_out()).filter_map(url_of));
        let ssh_hosts = urls.iter().filter_map(|(folder, url)| match Address::parse(url) {
            Ok(Address::Ssh { host, .. }) => Some((*folder, host)),
            _ => None,
        });
        run.driver.remotes.sharing.expect_hosts(ssh_hosts);

        // With these, a shell may run between any two repositories, or the cache stands in for a checkout.
        let is_unforeseeable =
            options.interactive || options.cache || options.cached || options.uncache;
        let is_wanted = urls.len() > 1
            && run.driver.is_at_usual_pace
            && !is_unforeseeable
            && context.git().is_ok_and(|git| !batch::may_run_hook(context, git.defaults()));
        let workers = if is_wanted {
            WORKERS.min(urls.len() - 1).min(process::most_at_once() - 1)
        } else {
            0
        };
        Self {
            run,
            planner,
            targets,
            request,
            workers,
            state: Mutex::default(),
            changed: Condvar::new(),
        }
    }

    /// Clones ahead while `work` runs, which must call [`Self::turn`] for each target in order.
    pub fn beside<T>(&self, work: impl FnOnce() -> T) -> T {
        thread::scope(|scope| {
            for _ in 0..self.workers {
                // If no thread can be started, each clone is made in its turn.
                _ = thread::Builder::new().spawn_scoped(scope, || self.clone_ahead());
            }
            let result = work();
            let is_cut_short = self.update(|state| {
                state.is_over = true;
                !state.started.is_empty()
            });
            if is_cut_short {
                self.planner.context.supervisor.end_children();
            }
            result
        })
    }

    /// The turn of `target` has come. If its clone has begun, this also gives the plan that it was begun by.
    pub fn turn(&'a self, target: &Target) -> (Option<CloneTurn<'a>>, Option<Plan<'a>>) {
        let Some(index) = self.targets.element_offset(target).filter(|_| self.workers > 0) else {
            return (None, None);
        };
        let started = self.update(|state| {
            state.turn = index;
            if index >= state.planned {
                let batch = batch::starting_at(index, self.planner, self.targets, self.request);
                state.planned = batch.last().map_or(index, |last| last.index) + 1;
                state.hosts.extend(batch.iter().filter_map(|clone| match &clone.address {
                    Some(Address::Web(web)) => Some((clone.index, web.host.to_lowercase())),
                    _ => None,
                }));
                state.waiting.extend(batch.into_iter().skip(1));
            }
            state.started.remove(&index)
        });
        let (step, made) = started.unzip();
        let plan =
            step.map(|step| Plan { action: "checkout", course: Ok(Course::Run(vec![step])) });
        (Some(CloneTurn { cloner: self, index, was_begun: made.is_some(), made }), plan)
    }

    fn update<T>(&self, change: impl FnOnce(&mut CloneQueue<'a>) -> T) -> T {
        let result = change(&mut lock(&self.state));
        self.changed.notify_all();
        result
    }

    fn clone_ahead(&self) {
        loop {
            let is_idle = |state: &mut CloneQueue| state.waiting.is_empty() && !state.is_over;
            let mut state = self
                .changed
                .wait_while(lock(&self.state), is_idle)
                .unwrap_or_else(PoisonError::into_inner);
            let Some(clone) = state.waiting.pop_front().filter(|_| !state.is_over) else {
                return;
            };
            drop(state);
            _ = self.make_if_early(clone);
        }
    }

    /// Waits until the clone can be made without a question, unless its turn comes first.
    fn make_if_early(&self, PlannedClone { index, step, address }: PlannedClone<'a>) -> Proof {
        let is_early =
            |state: &CloneQueue| Doubt::unless(index > state.turn && !state.is_over, "too late");
        is_early(&lock(&self.state))?;
        _ = fs::create_dir_all(&step.folder);
        if let Some(address) = &address {
            self.run
                .driver
                .remotes
                .wait_for(&step.folder, address, |_| is_early(&lock(&self.state)))?;
        }
        let must_wait = |state: &mut CloneQueue| {
            is_early(state).is_ok() && state.login(index) == Some(WebLogin::Needed)
        };
        let mut state = self
            .changed
            .wait_while(lock(&self.state), must_wait)
            .unwrap_or_else(PoisonError::into_inner);
        is_early(&state)?;
        let is_anonymous = state.hosts.contains_key(&index) && state.login(index).is_none();
        let (sender, receiver) = mpsc::channel();
        state.started.insert(index, (step.clone(), receiver));
        drop(state);

        let made = self.make(
            &self.planner.lookup(&self.targets[index], Processes::Allowed),
            &step,
            is_anonymous,
        );
        if is_anonymous && !matches!(made.exit, Ok(Exit::SUCCESS)) {
            self.update(|state| state.change_login(index, None, Some(WebLogin::Needed)));
        }
        _ = sender.send(made);
        Ok(())
    }

    fn make(&self, lookup: &Lookup, step: &Step, is_anonymous: bool) -> MadeClone {
        let context = lookup.context;
        let (mut stdout, mut stderr) = (self.run.spill.spool(), self.run.spill.spool());
        let attempt = Attempt {
            lookup,
            runner: context.runner.clone(),
            into_existing: false,
            is_last: false,
        };
        let exit = attempt.run(|| {
            let script = Script::new(lookup.repo_context(), &step.code, &[], Errors::Stop)?;
            let mut command = script.command();
            self.run.prepare(lookup, "checkout", &mut command, step);
            process::detach(&context.supervisor, command.envs(NO_PROMPTS));
            if is_anonymous {
                drop_credential_helpers(lookup, &mut command);
            }
            let output = match self.run.report.streams(lookup.target) {
                Streams::Inherited => Output::Apart(&mut stdout, &mut stderr),
                Streams::Piped | Streams::Terminal => Output::Merged(&mut stdout),
            };
            Ok(process::run(&context.supervisor, command, output, context.options.timeout)?)
        });
        MadeClone { exit, stdout, stderr }
    }
}

impl CloneQueue<'_> {
    fn login(&self, index: usize) -> Option<WebLogin> {
        self.logins.get(self.hosts.get(&index)?).copied()
    }

    fn change_login(&mut self, index: usize, from: Option<WebLogin>, to: Option<WebLogin>) {
        if let Some(host) = self.hosts.get(&index).filter(|_| self.login(index) == from) {
            match to {
                Some(login) => self.logins.insert(host.clone(), login),
                None => self.logins.remove(host),
            };
        }
    }
}

/// An empty `credential.helper` clears the list of those before it.
fn drop_credential_helpers(lookup: &Lookup, command: &mut Command) {
    let count = lookup.context.env.get("GIT_CONFIG_COUNT").and_then(|it| it.to_str()?.parse().ok());
    let count: usize = count.unwrap_or(0);
    command.env("GIT_CONFIG_COUNT", (count + 1).to_string());
    command.env(format!("GIT_CONFIG_KEY_{count}"), "credential.helper");
    command.env(format!("GIT_CONFIG_VALUE_{count}"), "");
}

/// One job's turn, and the clone that has been begun for it.
pub struct CloneTurn<'a> {
    cloner: &'a Cloner<'a>,
    index: usize,
    was_begun: bool,
    made: Option<Receiver<MadeClone>>,
}

impl CloneTurn<'_> {
    /// Waits for the clone that was begun ahead, and passes on what it printed. Returns `None` if `step` is
    /// still to be run.
    pub fn replay(
        &mut self,
        job: &Job,
        step: &Step,
        output: &mut Spool,
    ) -> Option<Result<Exit, Problem>> {
        let (console, target, receiver) =
            (&job.lookup.context.console, job.lookup.target, self.made.take()?);
        // The header is to be seen during the wait. A broken output is reported by the next write.
        _ = console.flush();
        let MadeClone { exit, stdout, stderr } = receiver.recv().ok()?;
        let exit = exit.ok().filter(|exit| matches!(*exit, Exit::SUCCESS | Exit::TimedOut))?;
        job.run.report.running(target, job.action, step);
        console.write_error(|to| stderr.copy_to(to));
        let shown = match job.run.report.streams(target) {
            Streams::Inherited => console.write(|to| stdout.copy_to(to)).map_err(io::Error::other),
            Streams::Piped | Streams::Terminal => stdout.copy_to(output),
        };
        Some(shown.map(|()| exit).map_err(Problem::from))
    }

    /// The clone has been made in its turn. If it has worked only now, it has logged in to its host.
    pub fn note_second_try(&self, exit: Exit) {
        if self.was_begun {
            let login = exit.succeeded().then_some(WebLogin::Done);
            self.cloner
                .update(|state| state.change_login(self.index, Some(WebLogin::Needed), login));
        }
    }
}
