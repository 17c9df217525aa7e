//! What mr says of an action. With standard output piped, the text here is what scripts parse, so it is
//! byte for byte the original's.

use super::header::header;
use super::outcome::{Ending, Outcome};
use super::totals::ActionTally;
use super::{json, plan};
use crate::git::read::Doubt;
use crate::mr::action::{Plan, Problem, Step, Target};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::os::lock;
use crate::os::process::Exit;
use bstr::ByteSlice;
use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::time::Duration;

/// Where commands write.
#[derive(Clone, Copy, PartialEq)]
pub enum Streams {
    Inherited,
    Piped,
    Terminal,
}

/// Tells the user about one run.
pub struct ActionReport<'a> {
    context: &'a Context,
    title: &'a str,
    parallel: bool,
    on_terminal: bool,

    tally: Mutex<ActionTally>,
}

impl<'a> ActionReport<'a> {
    pub fn new(context: &'a Context, title: &'a str, parallel: bool) -> Self {
        let options = &context.options;
        let on_terminal = !options.json && io::stdout().is_terminal();
        Self { context, title, parallel, on_terminal, tally: Mutex::default() }
    }

    pub fn streams(&self, target: &Target) -> Streams {
        let options = &self.context.options;
        let caches = (options.cache || options.cached) && target.runs_at_top(options);
        match self.parallel || options.quiet || options.minimal || options.json || caches {
            false => Streams::Inherited,
            true if self.on_terminal => Streams::Terminal,
            true => Streams::Piped,
        }
    }

    /// The steps are about to run.
    pub fn beginning(&self, target: &Target, action: &str) {
        if self.streams(target) == Streams::Inherited {
            // A broken output is reported by the next write.
            let _ = self.context.console.print(&header(self.context, target, action));
        }
    }

    pub fn running(&self, target: &Target, action: &str, step: &Step) {
        if self.context.options.verbose {
            let text = plan::describe(step);
            self.context.console.say(format_args!(
                "mr {action}: in {}, {}",
                target.repo.path.display(),
                text.trim_end().as_bstr()
            ));
        }
    }

    /// The fast status either does not apply, or leaves some doubts to git.
    pub fn fast_status(&self, target: &Target, doubts: Result<Vec<&Doubt>, &Doubt>) {
        if self.context.options.verbose {
            let verdict = match doubts {
                Ok(doubts) if doubts.is_empty() => "applied, so git is not run".into(),
                Ok(doubts) => format!(
                    "applied in part: {}",
                    Vec::from_iter(doubts.iter().map(ToString::to_string)).join("; ")
                ),
                Err(doubt) => format!("not applied: {doubt}"),
            };
            self.context.console.say(format_args!(
                "mr status: {}: fast status {verdict}",
                target.repo.path.display()
            ));
        }
    }

    /// The fast update has either done git's work, or has this `doubt`.
    pub fn fast_update(&self, target: &Target, doubt: Option<&Doubt>) {
        if self.context.options.verbose {
            let verdict = match doubt {
                None => "git is not run: the remote has nothing new".into(),
                Some(doubt) => format!("git is run: {doubt}"),
            };
            let (title, repo) = (self.title, target.repo.path.display());
            self.context.console.say(format_args!("mr {title}: {repo}: {verdict}"));
        }
    }

    pub fn outcome(&self, target: &Target, outcome: &Outcome) -> Result<()> {
        let (context, action) = (self.context, &outcome.action);
        let (console, options) = (&context.console, &context.options);
        lock(&self.tally).count(target, &outcome.ending);
        let failed = matches!(outcome.ending, Ending::Failed(_));
        let has_header = outcome.began
            && !options.json
            && match (options.quiet, options.minimal) {
                (true, _) => failed && !outcome.output.is_empty(),
                (false, minimal) => !minimal || !outcome.output.is_empty(),
            };
        if options.json {
            console.write_error(|to| outcome.preamble.copy_to(to));
            console.write(|to| json::outcome(to, target, outcome))?;
        } else if self.streams(target) != Streams::Inherited {
            console.write(|to| {
                outcome.preamble.copy_to(to)?;
                let header = has_header.then(|| header(context, target, action));
                if let Some(header) = header.filter(|line| line != b"\n") {
                    to.write_all(&header)?;
                }
                if options.quiet { Ok(()) } else { outcome.output.copy_to(to) }
            })?;
            if options.quiet && failed {
                console.write_error(|to| outcome.output.copy_to(to));
            }
        }
        // Scripts match "mr ACTION: command failed", so only a person is told where it was.
        let is_usual_line = |problem: &Problem| {
            matches!(problem, Problem::Command { exit: Exit::Code(_), missing: None, .. })
                && !io::stderr().is_terminal()
        };
        let repo = target.repo.path.display();
        match &outcome.ending {
            Ending::Failed(Problem::Command { exit: Exit::Signal(_), .. }) => {}
            Ending::Failed(problem) if has_header || is_usual_line(problem) => {
                console.say(format_args!("mr {action}: {problem}"))
            }
            Ending::Failed(problem) => console.say(format_args!("mr {action}: {repo}: {problem}")),
            Ending::LeftOut(reason) if !options.minimal => {
                console.say(format_args!("mr {action}: {repo}: skipped, as {reason}"))
            }
            _ => {}
        }
        Ok(())
    }

    /// The empty line after a repository that printed anything, or failed.
    pub fn separator(&self, outcome: &Outcome) -> Result<()> {
        let (console, options) = (&self.context.console, &self.context.options);
        let wanted = match outcome.ending {
            Ending::Failed(_) => true,
            Ending::Ok => !options.quiet && (!options.minimal || !outcome.output.is_empty()),
            Ending::Skipped | Ending::LeftOut(_) => false,
        };
        if wanted && !options.json {
            console.print(b"\n")?;
        }
        // Writes are batched only while results come faster than anyone could read them.
        if self.on_terminal
            || outcome.duration > Duration::from_millis(1)
            || self.parallel
            || options.json
        {
            console.flush()?;
        }
        Ok(())
    }

    /// The `questions` were not asked, and the plan takes their answers to be no.
    pub fn plan(&self, target: &Target, questions: &[Step], plan: Plan) -> Result<()> {
        let (text, ending) = plan::render(self.context, target, questions, plan);
        lock(&self.tally).count(target, &ending);
        self.context.console.print(&text)
    }

    pub fn has_failures(&self) -> bool {
        lock(&self.tally).has_failures()
    }

    pub fn totals(&self) -> Result<()> {
        lock(&self.tally).print(
            self.context,
            self.title,
            self.on_terminal && io::stderr().is_terminal(),
        )
    }
}
