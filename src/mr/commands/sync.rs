//! `mr sync`: everything that can safely be brought up to date is.

use super::command::{CommandInput, Parameters};
use crate::mr::error::Result;
use crate::mr::run::Run;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Sync {}

impl Parameters for Sync {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        Run::sync(context, &mut loader)
    }
}
