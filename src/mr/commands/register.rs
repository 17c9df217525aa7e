//! `mr register [FOLDER]`: runs the `register` action of the folder's system, which edits the config.

use super::command::{CommandInput, Parameters};
use crate::git::clone_command::{CloneCommand, CloneCommandError, RemoteSettings};
use crate::git::repo::GitRepo;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Lookup, Planner, Problem, Processes, Role, Step, Target};
use crate::mr::config::{Loader, Trust, read_bounded};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result, status_of};
use crate::mr::report;
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use crate::text::shell;
use crate::url;
use bstr::ByteVec;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Register {
    folder: Option<OsString>,
    /// The parameters are passed to a `register` of the user's own.
    #[arg(hide = true)]
    parameters: Vec<OsString>,
}

impl Parameters for Register {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        let folder = context.folder(self.folder.as_deref());
        let file = context.editable_config();
        let trust = loader.trust_of(&file)?;
        let repo = loader.config.unlisted(folder.clone(), &file);
        let (planner, target) =
            (Planner::new(context), Target::new(&loader.config, &repo, folder.clone()));
        let lookup = planner.lookup(&target, Processes::Allowed);

        let explain =
            |problem| Error::invalid(format!("cannot register {}: {problem}", folder.display()));
        let step =
            step(&lookup).map_err(explain)?.ok_or_else(|| Error::NotARepository(folder.clone()))?;
        if !self.parameters.is_empty() && step.setting.is_shipped() {
            context
                .console
                .warn("only the first folder is registered; `mr discover --register` adds many");
        }
        let step = Step { parameters: self.parameters, ..step };
        if context.options.dry_run {
            return context
                .console
                .print(&report::describe_step(&step))
                .map(|()| ExitCode::SUCCESS);
        }
        let route = context.route(self.folder.as_deref());
        let exit =
            execute(&lookup, &step, &file, &route, trust, Output::Inherit).map_err(explain)?;
        warn_if_refused(context, &file, trust);
        Ok(status_of(exit.succeeded()))
    }
}

pub fn step<'a>(lookup: &Lookup<'a>) -> Result<Option<Step<'a>>, Problem> {
    let folder = &lookup.target.real;
    let setting = if folder.is_dir() { lookup.command("register")? } else { None };
    setting
        .map(|setting| lookup.step("register", Role::Action, setting, folder.clone()))
        .transpose()
}

/// Has the step write to `file`, for a config of this `trust`. The user came by `route`.
pub fn execute(
    lookup: &Lookup,
    step: &Step,
    file: &Path,
    route: &Path,
    trust: Trust,
    output: Output,
) -> Result<Exit, Problem> {
    let script = Script::new(lookup.repo_context(), &step.code, &step.parameters, Errors::Stop)?;
    let mut command = script.command();
    lookup.repo_context().introduce(&mut command);
    command.current_dir(&step.folder).env("MR_ACTION", "register").env("MR_CONFIG", file);
    // For `register` alone, `MR_REPO` is the name that the checkout must create.
    command.env("MR_REPO", step.folder.file_name().unwrap_or_default());
    command.env("MR_ROUTE", route);
    command.env("MR_UNTRUSTED", if trust == Trust::Untrusted { "1" } else { "" });
    Ok(process::run(&lookup.context.supervisor, command, output, None)?)
}

/// Says so now if what was just written needs trust that `file` does not have.
pub fn warn_if_refused(context: &Context, file: &Path, trust: Trust) {
    let check = || {
        Loader::new(context)?.load_download(file, read_bounded(file)?, file.display().to_string())
    };
    if let Some(Err(error @ Error::Untrusted { .. })) = (trust == Trust::Untrusted).then(check) {
        context.console.warn(format_args!(
            "mr will not read this file until it is listed in ~/.mrtrust:\n{error}"
        ));
    }
}

/// Prints the parameters of `mr_register`, quoted, for the built-in `git_register`.
pub fn print_clone_command(context: &Context, name: &OsStr, is_bare: bool) -> Result<ExitCode> {
    let folder = &context.env.start;
    let checkout = GitRepo::find(&context.runner, folder)
        .ok_or_else(|| Error::NotARepository(folder.clone()))?;
    let is_trusted = context.env.get("MR_UNTRUSTED").is_none();
    let clone_command = CloneCommand::of(&checkout, path::bytes(name), is_bare, is_trusted)
        .map_err(|it| Error::invalid(it.to_string()))?;

    if clone_command.is_linked && !is_trusted {
        return Err(Error::invalid(
            "it is a linked work tree, which only a trusted config can add",
        ));
    }
    if let Some(branch) = clone_command.local_branch {
        let message = format!(
            "it is a linked work tree, whose branch {branch} is not pushed and so cannot come back"
        );
        return Err(Error::invalid(message));
    }
    let mut command = clone_command.first;
    for (what, more) in clone_command.more {
        match is_trusted {
            true => command.push_str([b" && ", &more[..]].concat()),
            false => context
                .console
                .warn(format_args!("leaving out {what}, which only a trusted config can add")),
        }
    }
    if !clone_command.unrecorded.is_empty() {
        let keys = bstr::join(", ", &clone_command.unrecorded);
        context
            .console
            .warn(format_args!("leaving out these settings of git's: {}", url::redact(&keys)));
    }
    let config = path::bytes(context.env.get("MR_CONFIG").unwrap_or_default());
    let message = [b"git url: ", &clone_command.source[..], b" in ", config].concat();
    let order = clone_command.is_linked.then_some(&b"order=11"[..]);
    let words = shell::join([&message[..], &command].into_iter().chain(order));
    context.console.print(&words).map(|()| ExitCode::SUCCESS)
}

pub fn print_remote(context: &Context, as_url: bool) -> Result<ExitCode> {
    let folder = &context.env.start;
    let git = GitRepo::find(&context.runner, folder)
        .map_or_else(|| context.runner.git(folder), |it| it.git());
    let remotes = RemoteSettings::read(&git)?;
    let name =
        remotes.main().ok_or_else(|| Error::invalid(CloneCommandError::NoRemote.to_string()))?;
    let text = if as_url { remotes.urls(name, "url").swap_remove(0) } else { name.into() };
    context.console.print(&[&text[..], b"\n"].concat()).map(|()| ExitCode::SUCCESS)
}

/// The closing line of `discover --register`.
pub fn added(count: usize, file: &Path) -> String {
    let noun = report::counts::plural(count, "repository", "repositories");
    format!("mr discover: added {count} {noun} to {}", file.display())
}
