//! Sends the command line to its row of the `table`. Each command that is more than an action has
//! a file here.

mod bootstrap;
mod clone;
mod command;
mod complete;
mod config;
mod discover;
mod freeze;
mod help;
mod import;
mod internal;
mod lints;
mod offline;
mod overview;
mod register;
mod remove;
mod restore;
mod sync;
mod table;
mod tags;
mod unregister;
mod where_;
mod worktree;

use super::config::Loader;
use super::context::Context;
use super::error::{Error, Result};
use super::run::Run;
use super::{cli, offline_log, select};
use crate::os::environment::Environment;
use command::{CommandInput, CommandSpec, Needs, Parameters};
use std::ffi::OsString;
use std::process::ExitCode;
use table::TABLE;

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

pub fn run(env: Environment, arguments: Vec<OsString>) -> Result<ExitCode> {
    let context = Context::new(env, cli::parse(arguments)?);
    let result = dispatch(&context);
    let flushed = context.console.flush();
    result.and_then(|status| flushed.and(Ok(status)))
}

fn dispatch(context: &Context) -> Result<ExitCode> {
    let options = &context.options;
    let call = |loader| CommandInput { context, loader, table: TABLE };
    if options.version {
        return help::version(context);
    }
    if options.help {
        let help = help::Help { command: options.words.first().cloned(), ignored: Vec::new() };
        return help.run(call(Loader::new(context)?));
    }
    let (word, parameters) =
        options.words.split_first().ok_or_else(|| Error::Usage("no action given".into()))?;
    let word = &*word.to_string_lossy();
    if options.internal {
        return internal::run(context, word, parameters);
    }

    // Until the config is read, an abbreviation or a newer name may still be a user's action.
    let built_in = Loader::new(context)?;
    let likely = TABLE.vocabulary(&built_in.config).resolve(word).ok().and_then(|it| TABLE.get(it));
    let mut loader = load(context, built_in, word, likely)?;
    let action = TABLE.vocabulary(&loader.config).resolve(word).map(String::from);
    let action = action.map_err(|unknown| loader.take_error().err().unwrap_or(unknown))?;
    lints::warn_if_captured(
        context,
        &loader.config,
        TABLE.get(word).map(CommandSpec::name),
        &action,
    );
    if let Some(command) = TABLE.get(&action)
        && let Some(own) = command.own
        && !(own.gives_way)(context, &loader.config, &action)
    {
        if let Some(arguments) = command.gather(options) {
            return run(context.env.clone(), arguments);
        }
        refuse_risky(context, own.needs)?;
        if own.needs != Needs::AnyConfig {
            loader.take_error()?;
        }
        return command.run(own, parameters, call(loader));
    }
    refuse_risky(context, Needs::Config)?;
    loader.take_error()?;
    if TABLE.get(&action).is_some() {
        lints::check_options(context, &loader.config, &action, parameters)?;
    }
    let request = offline_log::request(context, &action, parameters);
    let run = Run::new(context, &loader.config, &request.action)?;
    run.all(&mut loader, &context.working, &request, |_| true)?;
    run.finish()
}

/// Loads what `word` needs, if it is the `likely` command.
fn load<'a>(
    context: &Context,
    loader: Loader<'a>,
    word: &str,
    likely: Option<&CommandSpec>,
) -> Result<Loader<'a>> {
    let needs = likely.and_then(|command| command.own).map_or(Needs::Config, |own| own.needs);
    let is_exact = likely.is_some_and(|command| command.name() == word);
    // A late option may name another config, or trust this one.
    let may_change = likely.is_some_and(|command| command.gather(&context.options).is_some());
    if is_exact && matches!(needs, Needs::Nothing | Needs::OwnConfig) {
        return Ok(loader);
    }
    if !may_change {
        refuse_risky(context, Needs::Config)?;
    }
    let loader = if may_change || needs == Needs::AnyConfig { loader.tolerant() } else { loader };
    let is_new = needs == Needs::ConfigToEdit && !context.editable_config().exists();
    let mut loader = if is_new { loader.load_home() } else { loader.load_usual() }?;
    select::widen_if_empty(context, &mut loader)?;
    Ok(loader)
}

fn refuse_risky(context: &Context, needs: Needs) -> Result<()> {
    let matters = needs != Needs::Nothing && !context.options.force_env;
    let risky = RISKY_VARIABLES.into_iter().find(|name| matters && context.env.get(name).is_some());
    risky.map_or(Ok(()), |name| Err(Error::RiskyVariable(name)))
}
