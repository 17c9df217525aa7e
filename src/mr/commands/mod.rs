//! Sends the command line to its row of the `table`. Each command that is more than an action has
//! a file here.

mod bootstrap;
mod command;
mod complete;
mod config;
mod discover;
mod freeze;
mod help;
mod import;
mod internal;
mod offline;
mod overview;
mod register;
mod restore;
mod table;
mod tags;
mod where_;

use super::config::Loader;
use super::context::Context;
use super::error::{Error, Result};
use super::run::Run;
use super::{offline_log, select};
use command::{Call, Needs, Parameters};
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

pub fn dispatch(context: &Context) -> Result<ExitCode> {
    let options = &context.options;
    let call = |loader| Call { context, loader, table: TABLE };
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

    let mut loader = load(context, word)?;
    let action = TABLE.vocabulary(&loader.config).resolve(word)?.to_owned();
    if let Some(command) = TABLE.get(&action)
        && let Some(own) = command.own
        && !(own.gives_way)(context, &loader.config, &action)
    {
        return command.run(own, parameters, call(loader));
    }
    loader.records.iter_mut().find_map(|record| record.error.take()).map_or(Ok(()), Err)?;
    let request = offline_log::request(context, &action, parameters);
    let run = Run::new(context, &loader.config, &request.action)?;
    run.all(&mut loader, &context.working, &request, |_| true)?;
    run.finish()
}

/// Loads what `word` needs. Until that is done, an abbreviation may still be a user's action, so
/// only a command's full name can do without the config.
fn load<'a>(context: &'a Context, word: &str) -> Result<Loader<'a>> {
    let loader = Loader::new(context)?;
    let needs_of = |name| TABLE.get(name).and_then(|it| it.own).map(|own| own.needs);
    let needs = needs_of(word).unwrap_or(Needs::Config);
    let risky = RISKY_VARIABLES.into_iter().find(|name| context.env.get(name).is_some());
    if let Some(name) = risky.filter(|_| needs != Needs::Nothing && !context.options.force_env) {
        return Err(Error::RiskyVariable(name));
    }
    let edits = || {
        let name = TABLE.vocabulary(&loader.config).resolve(word).ok();
        name.and_then(needs_of) == Some(Needs::ConfigToEdit)
    };
    let mut loader = match needs {
        Needs::Nothing | Needs::OwnConfig => return Ok(loader),
        Needs::AnyConfig => loader.tolerant().load_usual()?,
        _ if !context.editable_config().exists() && edits() => loader.load_home()?,
        Needs::Config | Needs::ConfigToEdit => loader.load_usual()?,
    };
    select::widen_if_empty(context, &mut loader)?;
    Ok(loader)
}
