//! `mr where`: each config file, whether it is trusted, and how it was reached.

use super::command::{CommandInput, Parameters};
use super::lints;
use crate::mr::config::{Reached, Record, Trust};
use crate::mr::error::Result;
use crate::mr::report::json_line;
use crate::os::path;
use crate::url;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Where {}

impl Parameters for Where {
    fn run(self, CommandInput { context, loader, table }: CommandInput) -> Result<ExitCode> {
        if loader.records.is_empty() {
            context.console.say(format_args!(
                "mr: there is no config yet; `mr register` would create {}",
                context.home_config().display()
            ));
        }
        for Record { path: file, trust, reached, error } in &loader.records {
            let trusted = *trust == Trust::Trusted;
            let how = match reached {
                Reached::Home => "in your home folder".into(),
                Reached::Given => "given with -c".into(),
                Reached::Nearest => "the nearest one".into(),
                Reached::Chain(place) => format!("chained from {place}"),
            };
            context.console.print(&if context.options.json {
            let error = error.as_ref().map(ToString::to_string);
            json_line(&serde_json::json!({ "file": file.to_string_lossy(), "trusted": trusted, "reached": how, "error": error }))
        } else {
            let mut text = format!(": {}, {how}", if trusted { "trusted" } else { "untrusted" });
            let trouble = error.iter().flat_map(|error| [Some(error.to_string()), error.hint()]).flatten();
            trouble.for_each(|lines| text += &format!("\n{lines}").replace('\n', "\n    "));
            [path::bytes(file), &url::redact(text.as_bytes()), b"\n"].concat()
        })?;
        }
        for slip in lints::misspelt_settings(&loader.config, table.0.iter().map(|it| it.name())) {
            context.console.warn(slip);
        }
        Ok(ExitCode::SUCCESS)
    }
}
