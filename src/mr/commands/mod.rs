//! Sends the command line to its command. Each command that is more than an action has a file here.

mod bootstrap;
mod complete;
mod config;
mod discover;
mod help;
mod import;
mod internal;
mod offline;
mod overview;
mod register;
mod tags;
mod where_;

use super::action::Request;
use super::action::name::{Vocabulary, is_user_defined};
use super::config::{Config, Loader};
use super::context::Context;
use super::error::{Error, Result};
use super::run::Run;
use super::select;
use std::ffi::OsString;
use std::process::ExitCode;

/// With one of these set, git would act on the same repository in every folder.
const RISKY_VARIABLES: [&str; 7] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "VCSH_DIRECTORY",
    "VCSH_COMMAND",
    "VCSH_REPO_NAME",
];

/// The commands that the original has, other than its actions.
const ESTABLISHED: [&str; 7] =
    ["bootstrap", "checkout", "config", "offline", "online", "register", "remember"];
/// The commands that it lacks. An action of the user's with the same name wins over each.
const ADDED: [&str; 6] = ["discover", "help", "import", "overview", "tags", "where"];

pub fn dispatch(context: &Context) -> Result<ExitCode> {
    let options = &context.options;
    if options.version {
        return help::version(context);
    }
    let Some((word, parameters)) = options.words.split_first().filter(|_| !options.help) else {
        return if options.help {
            help::run(context, &options.words)
        } else {
            Err(Error::Usage("no action given".into()))
        };
    };
    let word = &*word.to_string_lossy();
    let risky = RISKY_VARIABLES
        .into_iter()
        .find(|name| !options.force_env && context.env.get(name).is_some());
    // These need no config, or load their own.
    match (word, risky) {
        _ if options.internal => return internal::run(context, word, parameters),
        ("help", _) => return help::run(context, parameters),
        (_, Some(name)) => return Err(Error::RiskyVariable(name)),
        ("config", _) => return config::run(context, parameters),
        ("bootstrap", _) => return bootstrap::run(context, parameters),
        _ => {}
    }

    let loader = Loader::new(context)?;
    let loader = if word == "where" { loader.tolerant() } else { loader };
    // The commands that write a config may be given one that does not exist yet.
    let is_new = (word.len() > 2 && "register".starts_with(word) || word == "discover")
        && !context.editable_config().exists();
    let mut loader = if is_new { loader.load_home() } else { loader.load_usual() }?;
    select::widen_if_empty(context, &mut loader)?;
    let action = vocabulary(&loader.config).resolve(word)?.to_owned();
    let is_ours = || !is_user_defined(&loader.config, &action);
    match &*action {
        "config" => config::run(context, parameters),
        "bootstrap" => bootstrap::run(context, parameters),
        "register" => register::run(context, &mut loader, parameters),
        "offline" if is_ours() => offline::offline(context, &loader.config, parameters),
        "online" if is_ours() => offline::online(context, &loader.config, parameters),
        "remember" if is_ours() => offline::remember(context, &loader.config, parameters),
        "help" if is_ours() => help::run(context, parameters),
        "discover" if is_ours() => discover::run(context, &mut loader, parameters),
        "import" if is_ours() => import::run(context, parameters),
        "overview" if is_ours() => overview::run(context, &loader.config, parameters),
        "tags" if is_ours() && !tags::is_an_action(context, &loader.config) => {
            tags::run(context, &loader.config, parameters)
        }
        "where" if is_ours() => where_::run(context, &loader, parameters),
        _ => {
            loader.records.iter_mut().find_map(|record| record.error.take()).map_or(Ok(()), Err)?;
            let run = Run::new(context, &loader.config, &action)?;
            run.all(&mut loader, &context.working, &Request::new(&action, parameters), |_| true)?;
            run.finish()
        }
    }
}

fn vocabulary(config: &Config) -> Vocabulary<'_> {
    Vocabulary::new(config, [ESTABLISHED.into(), ADDED.into()])
}

/// The error for a command that was given too few parameters, or too many.
fn misuse(command: &str) -> Error {
    Error::invalid(format!("usage: {}", help::usage(command)))
}

fn refuse_parameters(command: &str, parameters: &[OsString]) -> Result<()> {
    if parameters.is_empty() { Ok(()) } else { Err(misuse(command)) }
}

/// Refuses `--json` for a command whose output is not JSON, so that no script misreads it.
fn refuse_json(context: &Context, command: &str) -> Result<()> {
    if context.options.json {
        Err(Error::Usage(format!("{command} has no --json form")))
    } else {
        Ok(())
    }
}
