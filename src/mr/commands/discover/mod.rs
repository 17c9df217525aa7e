//! `mr discover`: finds the repositories that no config names, in a folder or on a forge.

mod forge;
mod local;

use super::command::{CommandInput, Parameters};
use crate::mr::error::{Error, Result};
use std::ffi::OsString;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Discover {
    #[arg(long)]
    register: bool,
    #[command(flatten)]
    choice: forge::Choice,
    #[arg(value_name = "URL")]
    first: Option<OsString>,
    folder: Option<OsString>,
}

impl Parameters for Discover {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let is_url = |it: &&str| {
            ["https://", "http://"].iter().any(|start| it.to_lowercase().starts_with(start))
        };
        match self.first.as_ref().and_then(|it| it.to_str()).filter(is_url) {
            Some(url) => {
                self.choice.run(context, loader, url, self.folder.as_deref(), self.register)
            }
            None if self.folder.is_some() || self.choice != Default::default() => {
                Err(Error::invalid(
                    "usage: mr discover [--register] [FOLDER], or with a URL that starts with https://",
                ))
            }
            None => local::run(context, loader, self.first.as_deref(), self.register),
        }
    }
}
