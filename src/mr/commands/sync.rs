//! `mr sync`: everything that can safely be brought up to date is.

use super::command::{Call, Parameters};
use crate::mr::error::Result;
use crate::mr::run::Run;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Sync {}

impl Parameters for Sync {
    fn run(self, Call { context, mut loader, .. }: Call) -> Result<ExitCode> {
        Run::sync(context, &mut loader)
    }
}
