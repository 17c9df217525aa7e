//! Starts a step's command: its folder, its variables, and where its input and output go.

use crate::mr::action::{Lookup, Role, Step, checkout_variable, plain_git};
use crate::mr::driver::Driver;
use crate::mr::report::{ActionReport, Streams};
use crate::os::process::{self, Exit, Output};
use crate::os::spool::{Spill, Spool};
use crate::vcs::traits;
use bstr::ByteSlice;
use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What the jobs of one run have in common.
pub struct Shared<'a> {
    pub driver: Driver<'a>,
    pub report: ActionReport<'a>,
    pub spill: Spill,
    pub is_alone: AtomicBool,
}

impl Shared<'_> {
    /// Gives `command` the folder and the variables of `step`.
    pub fn prepare(&self, lookup: &Lookup, action: &str, command: &mut Command, step: &Step) {
        let repo = lookup.repo_context();
        repo.introduce(command);
        command.current_dir(&step.folder).env("MR_ACTION", action);
        let folder = &repo.target.real;
        command
            .envs(self.driver.remotes.sharing.variables(folder, plain_git::is_known(lookup, step)));
        command.envs(repo.fence().filter(|_| action != "checkout"));
        if step.role == Role::Question && repo.is_hollow() {
            command.env("MR_HOLLOW", folder);
        } else if step.role == Role::Action && action == "checkout" {
            command.env(checkout_variable(folder), "1");
        }
    }

    pub fn launch(
        &self,
        lookup: &Lookup,
        action: &str,
        mut command: Command,
        step: &Step,
        sink: &mut Spool,
    ) -> io::Result<Exit> {
        let (context, folder, report) = (lookup.context, &lookup.target.real, &self.report);
        self.prepare(lookup, action, &mut command, step);
        if self.driver.is_parallel {
            process::detach(&context.supervisor, &mut command);
            // Jobs would race for the input, but the only one can have it.
            if self.is_alone.load(Relaxed) && !io::stdin().is_terminal() {
                command.stdin(Stdio::inherit());
            }
        }
        let output = match report.streams(lookup.target) {
            Streams::Inherited => {
                context.console.flush().map_err(io::Error::other)?;
                Output::Inherit
            }
            // A question's standard output comes before the header, and its complaints are not output.
            _ if step.role == Role::Question => Output::Stdout(sink),
            Streams::Piped => Output::Merged(sink),
            Streams::Terminal => {
                // Nobody could see a pager in there, or press a key for it.
                command.env("PAGER", "cat").env("GIT_PAGER", "cat").env("JJ_PAGER", "cat");
                Output::Terminal(sink)
            }
        };
        let prompts = self.driver.prompts().inspect(|it| it.admit(&mut command, folder));
        let exit = process::run(&context.supervisor, command, output, context.options.timeout);
        if let Some(prompts) = prompts {
            // A command that passes over failures shows nothing of a password.
            let is_strict = match step.setting.is_built_in() {
                true => !traits::hides_remote_failure(step.setting.name()),
                false => !step.code.text().contains_str("||"),
            };
            prompts.job_ended(folder, is_strict && matches!(exit, Ok(Exit::SUCCESS)));
        }
        exit.map_err(|error| {
            let (folder, cause) = (step.folder.display(), crate::os::describe(&error));
            io::Error::other(format!("cannot run {} in {folder}: {cause}", step.name))
        })
    }
}
