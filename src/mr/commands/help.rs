//! `mr help [COMMAND]`, `--help` and `--version`, which need no config and no other program.

use super::command::{CommandInput, CommandSpec, Parameters};
use crate::mr::cli::Options;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::text::help::listing;
use crate::text::suggest::did_you_mean;
use clap::CommandFactory;
use std::ffi::OsString;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Help {
    pub command: Option<OsString>,
    #[arg(hide = true)]
    pub ignored: Vec<OsString>,
}

impl Parameters for Help {
    fn run(self, CommandInput { context, loader, table }: CommandInput) -> Result<ExitCode> {
        let text = match self.command.as_ref().map(|word| word.to_string_lossy()) {
            None => format!(
                "mr runs one action across all the repositories that your .mrconfig files list.\n\n\
                 Usage: mr [OPTION...] COMMAND [PARAMETER...]\n\n\
                 Commands, which can be abbreviated. A config can add its own.\n{}\n\
                 Options:\n{}\n\
                 No config yet? Try `mr discover --register`, and then `mr overview`.\n",
                listing(table.0.iter().map(|command| &command.topic)),
                Options::command().render_help(),
            ),
            Some(word) => {
                let name = table.vocabulary(&loader.config).resolve(&word).unwrap_or_default();
                page(table.get(name).ok_or_else(|| {
                    let hint = did_you_mean(&word, table.0.iter().map(CommandSpec::name));
                    Error::Invalid(format!("there is no help on '{word}'"), hint)
                })?)
            }
        };
        context.console.print(text.as_bytes()).map(|()| ExitCode::SUCCESS)
    }
}

fn page(command: &CommandSpec) -> String {
    command.topic.page_with(&command.usage("mr [OPTION...]").join("\n   or: "))
}

pub fn version(context: &Context) -> Result<ExitCode> {
    let line = concat!("mr ", env!("CARGO_PKG_VERSION"), "\n");
    context.console.print(line.as_bytes()).map(|()| ExitCode::SUCCESS)
}
