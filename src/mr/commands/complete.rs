//! `mr --internal complete WORD...`: what could stand in place of the last word. The scripts in
//! `completions/` only pass this on, so all three shells know the same things.

use super::table::TABLE;
use crate::mr::cli::{self, Options};
use crate::mr::config::{Config, Loader};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::select::{known_tags, state_names};
use crate::os::environment::Environment;
use crate::text::help::COMPLETE_PATHS;
use clap::CommandFactory;
use std::ffi::OsString;
use std::process::ExitCode;

pub fn run(context: &Context, words: &[OsString]) -> Result<ExitCode> {
    let (current, before) = words
        .split_last()
        .map_or((Default::default(), words), |(last, before)| (last.to_string_lossy(), before));
    // With a stand-in for the current word, the parser says what it is. Zero would be no timeout.
    let Ok(typed) = cli::parse(before.iter().cloned().chain(["1.5".into()]).collect()) else {
        return Ok(ExitCode::SUCCESS);
    };
    let value_of = typed
        .spelled_out
        .last()
        .filter(|_| typed.words.is_empty())
        .map(|option| option.to_string_lossy());
    let command =
        typed.words.first().filter(|_| typed.words.len() > 1).map(|word| word.to_string_lossy());
    let actions = |config: &Config| {
        TABLE.vocabulary(config).offered().into_iter().map(String::from).collect()
    };
    let candidates = match (value_of.as_deref(), command.as_deref()) {
        (Some("--select=1.5"), _) => {
            let done =
                &current[..current.rfind(['&', '|', '\\', '!', '(', ' ']).map_or(0, |at| at + 1)];
            let terms = |config: &Config| {
                known_tags(config).into_iter().chain(state_names().map(String::from))
            };
            from_config(&typed, |config| {
                terms(config).map(|term| format!("{done}{term}")).collect()
            })?
        }
        (Some("--timeout=1.5"), _) => Vec::new(),
        (None, None) if current.starts_with('-') => long_options(&Options::command()),
        (None, None) => from_config(&typed, actions)?,
        (None, Some(name)) => {
            let grammar = TABLE.get(name).and_then(|command| command.grammar()).unwrap_or_default();
            let (is_first, options) = (typed.words.len() == 2, long_options(&grammar));
            let first = grammar.get_positionals().next().map(|it| it.get_id().as_str());
            if current.starts_with('-') && !options.is_empty() {
                options
            } else if is_first && grammar.has_subcommands() {
                grammar.get_subcommands().map(|form| form.get_name().into()).collect()
            } else if is_first && matches!(first, Some("command" | "action")) {
                from_config(&typed, actions)?
            } else {
                vec![COMPLETE_PATHS.into()]
            }
        }
        (Some(_), _) => vec![COMPLETE_PATHS.into()],
    };
    let mut fitting =
        candidates.iter().filter(|word| *word == COMPLETE_PATHS || word.starts_with(&*current));
    fitting.try_for_each(|word| context.console.print(format!("{word}\n").as_bytes()))?;
    Ok(ExitCode::SUCCESS)
}

fn long_options(grammar: &clap::Command) -> Vec<String> {
    let forms = std::iter::once(grammar).chain(grammar.get_subcommands());
    let offered = forms.flat_map(clap::Command::get_arguments).filter(|it| !it.is_hide_set());
    offered.filter_map(|it| Some(format!("--{}", it.get_long()?))).collect()
}

/// Only `-c` is taken from the line being typed. Not `-t`: pressing Tab must trust nothing.
fn from_config(typed: &Options, read: impl FnOnce(&Config) -> Vec<String>) -> Result<Vec<String>> {
    let mut options = cli::parse(Vec::new())?;
    options.config.clone_from(&typed.config);
    let context = Context::new(Environment::read().map_err(Error::Start)?, options);
    Ok(read(&Loader::new(&context)?.tolerant().load_usual()?.config))
}
