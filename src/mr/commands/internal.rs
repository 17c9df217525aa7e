//! `mr --internal CALL`: what the built-in commands and the completions would do clumsily in shell.

use super::{complete, offline, register};
use crate::git::branch::{PinnedVersion, Placement};
use crate::git::guard::{Guard, GuardError};
use crate::git::repo::GitRepo;
use crate::git::{mirror, set_push};
use crate::mr::action::{ASKING, detector, own_folder};
use crate::mr::config::Loader;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result, status_of};
use crate::os::path;
use crate::os::process::{Exit, Output};
use crate::state_files;
use crate::text::{leading_number, shell};
use crate::{url, vcs};
use bstr::ByteSlice;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::SystemTime;

pub fn run(context: &Context, call: &str, parameters: &[OsString]) -> Result<ExitCode> {
    match (call, parameters) {
        ("complete", _) => complete::run(context, parameters),
        ("fetch-bare", _) => fetch_bare(context, parameters, false),
        ("update-bare", _) => fetch_bare(context, parameters, parameters.is_empty()),
        ("hours-since", [repo, name, hours]) => {
            hours_since(context, repo.as_ref(), name, hours).map(status_of)
        }
        ("git", _) => guarded(context, |guard| guard.run(parameters, Output::Inherit)),
        ("git-recipe", [name, options @ ..]) => {
            register::print_clone_command(context, name, !options.is_empty())
        }
        ("git-remote", [what]) => register::print_remote(context, what == "url"),
        ("metadata-names", []) => {
            context.console.print(vcs::METADATA.join(" ").as_bytes()).map(|()| ExitCode::SUCCESS)
        }
        ("pull", _) => guarded(context, |guard| guard.pull(parameters)),
        ("push-branch", _) => push_branch(context, parameters),
        ("quote", _) => context
            .console
            .print(&shell::join(parameters.iter().map(path::bytes)))
            .map(|()| ExitCode::SUCCESS),
        ("redacted", [text]) => {
            let line = url::redact(&[path::bytes(text), b"\n"].concat());
            context.console.print(&line).map(|()| ExitCode::SUCCESS)
        }
        ("strike", [copy]) => offline::strike(context, copy.as_ref()).map(|()| ExitCode::SUCCESS),
        ("update-pinned", [version, rest @ ..]) => {
            update_pinned(context, PinnedVersion(path::bytes(version)), rest)
        }
        _ => Err(Error::Usage(format!("there is no internal call '{call}'"))),
    }
}

/// Runs git under the guard, for a repository whose work tree is elsewhere and which `GIT_DIR` names.
fn guarded(
    context: &Context,
    run: impl FnOnce(&Guard) -> Result<Exit, GuardError>,
) -> Result<ExitCode> {
    let Context { env, runner, console, .. } = context;
    let git = runner.git(&env.start).inheriting(env);
    let dotfiles = context.dotfiles().map_err(GuardError::from)?;
    let guard = Guard { git, env, dotfiles, say: &|news| console.say(news) };
    Ok(run(&guard)?.status().into())
}

fn fetch_bare(context: &Context, parameters: &[OsString], forwards: bool) -> Result<ExitCode> {
    let warn = |branch: &_, why: &str| {
        context.console.warn(format_args!("the branch {branch} stays as it is, because {why}"))
    };
    // Under `safe.bareRepository = explicit`, git works only in a bare repository that is named.
    let git = context.runner.git(&context.env.start).with("GIT_DIR", &context.env.start);
    let exit =
        mirror::fetch(&git, parameters, warn).and_then(|exit| match forwards && exit.succeeded() {
            true => mirror::fast_forward(&git, warn),
            false => Ok(exit),
        });
    Ok(exit
        .map_err(|error| Error::invalid(error.stderr().map_or(error.to_string(), String::from)))?
        .status()
        .into())
}

/// Pulls only where the version is a branch, and never moves HEAD to a version.
fn update_pinned(
    context: &Context,
    version: PinnedVersion,
    parameters: &[OsString],
) -> Result<ExitCode> {
    let (git, name) = (context.runner.git(&context.env.start), version.name().as_bstr());
    let placement = || version.placement(&git, git.current_branch()?.as_ref());
    let pulls = matches!(placement()?, Placement::OnBranch | Placement::OffBranch)
        && git.current_branch()?.is_some();
    let exit =
        git.call(if pulls { "pull" } else { "fetch" }).args(parameters).run(Output::Inherit)?;
    let mut placed = placement()?;
    if exit.succeeded()
        && placed == Placement::Missing
        && let Some(repo) = GitRepo::find(&context.runner, &context.env.start)
        && repo.fetch_tag(name)?
    {
        placed = placement()?;
    }
    match placed {
        _ if !exit.succeeded() => {}
        Placement::OnBranch | Placement::AtCommit => {}
        Placement::OffBranch => {
            context.console.warn(format_args!("it is not on the branch {name}"))
        }
        Placement::OffCommit => {
            let message = "it is not at its version, and is left as it is";
            return Err(Error::Invalid(message.into(), Some(format!("try `git checkout {name}`"))));
        }
        Placement::Missing => return Err(Error::invalid(format!("there is no version {name}"))),
    }
    Ok(exit.status().into())
}

fn push_branch(context: &Context, parameters: &[OsString]) -> Result<ExitCode> {
    Ok(set_push::push(&context.runner.git(&context.env.start), parameters)?.status().into())
}

/// Whether `hours` have passed since this was last true. The time is that of a file in the
/// repository's own folder, as in the original.
fn hours_since(context: &Context, repo: &Path, name: &OsStr, hours: &OsStr) -> Result<bool> {
    let hours = leading_number(path::bytes(hours))
        .ok_or_else(|| Error::invalid(format!("hours_since: {hours:?} is not a number")))?;
    if !repo.is_dir() {
        return Ok(true);
    }
    let stamp = stamp_folder(context, repo)?
        .join(OsString::from_iter([state_files::HOURS_SINCE.as_ref(), name]));
    let age = stamp
        .metadata()
        .and_then(|file| file.modified())
        .map(|then| then.elapsed().unwrap_or_default());
    if age.is_ok_and(|age| age.as_secs_f64() < hours * 3600.0) {
        return Ok(false);
    }
    if context.env.get(ASKING).is_some() {
        return Ok(true);
    }
    let touched = File::options()
        .create(true)
        .append(true)
        .open(&stamp)
        .and_then(|file| file.set_modified(SystemTime::now()));
    touched.map(|()| true).map_err(Error::file("write", &stamp))
}

fn stamp_folder(context: &Context, repo: &Path) -> Result<PathBuf> {
    let built_in = Loader::new(context)?.config;
    let detector = detector(&built_in);
    if let Some(own) = own_folder(repo, &detector) {
        return Ok(own);
    }
    if !detector.metadata_in(repo).any(|it| it.exists()) {
        return Err(Error::invalid(format!(
            "hours_since: {} has no folder to keep the time in",
            repo.display()
        )));
    }
    let aside = context
        .env
        .home
        .join(state_files::CACHE)
        .join("hours_since")
        .join(repo.strip_prefix("/").unwrap_or(repo));
    std::fs::create_dir_all(&aside).map_err(Error::file("create", &aside))?;
    Ok(aside)
}
