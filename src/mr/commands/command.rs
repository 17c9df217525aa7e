//! What a row of the table of commands is, and what a command is given when it runs.

use crate::mr::action::name::{Vocabulary, is_user_defined};
use crate::mr::cli::Options;
use crate::mr::config::{Config, Loader};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::generation::Generation;
use crate::os::path;
use crate::text::help::Topic;
use crate::text::shell;
use std::ffi::OsString;
use std::process::ExitCode;

/// The oldest git with which the tests are run.
const OLDEST_GIT: (u32, u32) = (2, 34);

pub struct CommandSpec {
    pub topic: Topic,
    pub generation: Generation,
    /// This is `None` for an action, which the built-in config defines for each system.
    pub own: Option<Own>,
}

/// A command that mr carries out itself.
#[derive(Clone, Copy)]
pub struct Own {
    pub needs: Needs,
    /// Whether a user's action of the same name is run instead.
    pub gives_way: fn(&Context, &Config, &str) -> bool,
    pub has_json: bool,
    /// Whether it relies on `OLDEST_GIT`. The original's commands work with an older git.
    needs_recent_git: bool,
    /// Whether mr's options may come after it, rather than being an action's.
    pub takes_options: bool,
    add_parameters: fn(clap::Command) -> clap::Command,
    run: fn(&clap::ArgMatches, CommandInput) -> Result<ExitCode>,
}

/// What is loaded before a command runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// The command works even where git's variables would make mr refuse.
    Nothing,
    /// The command loads what it wants.
    OwnConfig,
    Config,
    /// The config is loaded, but the file that the command writes to need not exist yet.
    ConfigToEdit,
    /// The config is loaded, but a file that is broken or refused is only recorded as such.
    AnyConfig,
}

/// A command's parameters, which know how to carry it out.
pub trait Parameters: clap::Args {
    fn run(self, call: CommandInput) -> Result<ExitCode>;
}

pub struct CommandInput<'a> {
    pub context: &'a Context,
    /// Has loaded what the command needs.
    pub loader: Loader<'a>,
    pub table: Table,
}

impl CommandSpec {
    pub const fn action(generation: Generation, topic: Topic) -> Self {
        Self { topic, generation, own: None }
    }

    pub const fn own(generation: Generation, own: Own, topic: Topic) -> Self {
        Self { topic, generation, own: Some(own) }
    }

    pub fn name(&self) -> &'static str {
        self.topic.name
    }

    /// An action has none: its parameters are passed on unread.
    pub fn grammar(&self) -> Option<clap::Command> {
        let blank = clap::Command::new(self.name()).no_binary_name(true).args_override_self(true);
        let blank = blank.disable_help_flag(true).disable_help_subcommand(true);
        self.own.map(|own| (own.add_parameters)(blank))
    }

    /// The command line again, if some of mr's options came after this command.
    pub fn gather(&self, options: &Options) -> Option<Vec<OsString>> {
        options.gathered(&self.grammar().filter(|_| self.own.is_some_and(|it| it.takes_options))?)
    }

    /// A line for each form of the command.
    pub fn usage(&self, program: &str) -> Vec<String> {
        let start = self.topic.usage(program);
        match self.grammar() {
            None => vec![start],
            Some(grammar) if !grammar.has_subcommands() => vec![start + &operands(&grammar)],
            Some(grammar) => (grammar.get_subcommands())
                .map(|form| format!("{start} {}{}", form.get_name(), operands(form)))
                .collect(),
        }
    }

    pub fn run(&self, own: Own, parameters: &[OsString], call: CommandInput) -> Result<ExitCode> {
        if call.context.options.json && !own.has_json {
            // If `--json` were passed over, a script might take the output for JSON.
            return Err(Error::Usage(format!("{} has no --json form", self.name())));
        }
        let matches = self.grammar().and_then(|grammar| {
            // Where there are no options to look for, any word is an operand.
            let is_plain =
                !grammar.has_subcommands() && grammar.get_arguments().all(clap::Arg::is_positional);
            let is_plain = is_plain && parameters.first().is_none_or(|first| first != "--");
            let words = is_plain.then(|| "--".into()).into_iter().chain(parameters.iter().cloned());
            grammar.try_get_matches_from(words).ok()
        });
        // A command with no operands works on whatever is selected.
        let has_operands = self
            .grammar()
            .is_some_and(|it| it.has_subcommands() || it.get_positionals().next().is_some());
        let names =
            parameters.iter().map(path::bytes).filter(|it| !has_operands && !it.starts_with(b"-"));
        let selection = bstr::join("|", names);

        let hint = (!selection.is_empty()).then(|| {
            format!(
                "to choose a repository, use: mr -S {} {}",
                shell::word(&selection),
                self.name()
            )
        });
        let misuse =
            || Error::Invalid(format!("usage: {}", self.usage("mr").join("\n       or: ")), hint);
        let matches = matches.ok_or_else(misuse)?;
        if own.needs_recent_git {
            self.check_git(call.context)?;
        }
        (own.run)(&matches, call)
    }

    /// A git that is missing is reported later, by each repository that needs one.
    fn check_git(&self, context: &Context) -> Result<()> {
        match context.runner.git("/").version() {
            Ok(Some(found)) if found < OLDEST_GIT => {
                let [found, needed] =
                    [found, OLDEST_GIT].map(|(major, minor)| format!("{major}.{minor}"));
                let message =
                    format!("{} needs git {needed} or later, and found git {found}", self.name());
                let hint = "actions such as `mr update` and `mr status` work with this git";
                Err(Error::Invalid(message, Some(hint.into())))
            }
            _ => Ok(()),
        }
    }
}

/// The options and then the operands of `grammar`, each after a space.
fn operands(grammar: &clap::Command) -> String {
    let spell = |it: &clap::Arg| {
        let value = match it.get_value_names() {
            _ if !it.get_action().takes_values() => None,
            Some([name, ..]) => Some(name.to_string()),
            _ => Some(it.get_id().as_str().to_uppercase()),
        };
        let words = it.get_long().map(|long| format!("--{long}")).into_iter().chain(value);
        let more = if matches!(it.get_action(), clap::ArgAction::Append) { "..." } else { "" };
        let text = Vec::from_iter(words).join(" ") + more;
        if it.is_required_set() { format!(" {text}") } else { format!(" [{text}]") }
    };
    grammar.get_arguments().filter(|it| !it.is_hide_set()).map(spell).collect()
}

impl Own {
    /// By default a command has a `--json` form, and gives way to a user's action.
    pub const fn new<P: Parameters>(needs: Needs) -> Self {
        Self {
            needs,
            gives_way: |_, config, name| is_user_defined(config, name),
            has_json: true,
            needs_recent_git: false,
            takes_options: true,
            add_parameters: P::augment_args,
            run: |matches, call| {
                P::from_arg_matches(matches).map_err(|it| Error::invalid(it.to_string()))?.run(call)
            },
        }
    }

    pub const fn without_json(self) -> Self {
        Self { has_json: false, ..self }
    }

    pub const fn needing_recent_git(self) -> Self {
        Self { needs_recent_git: true, ..self }
    }

    pub const fn passing_options_on(self) -> Self {
        Self { takes_options: false, ..self }
    }

    pub const fn giving_way(self, gives_way: fn(&Context, &Config, &str) -> bool) -> Self {
        Self { gives_way, ..self }
    }

    pub const fn never_giving_way(self) -> Self {
        self.giving_way(|_, _, _| false)
    }
}

#[derive(Clone, Copy)]
pub struct Table(pub &'static [CommandSpec]);

impl Table {
    pub fn get(self, name: &str) -> Option<&'static CommandSpec> {
        self.0.iter().find(|command| command.name() == name)
    }

    pub fn vocabulary(self, config: &Config) -> Vocabulary<'_> {
        Vocabulary::new(config, self.0.iter().map(|command| (command.name(), command.generation)))
    }
}
