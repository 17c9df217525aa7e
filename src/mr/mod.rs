//! `mr`: arguments → options → config → chosen repositories → a plan for each → outcomes → report.

mod action;
mod cli;
mod commands;
mod config;
mod console;
mod context;
mod driver;
mod error;
mod forge;
mod generation;
mod manifest;
mod offline_log;
mod pin;
mod prompts;
mod report;
mod run;
mod select;
mod state;

#[cfg(fuzzing)]
pub use config::invariants::check as check_config_invariants;

use crate::net::ssh;
use crate::os::environment::Environment;
use error::{Error, Result};
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

/// Runs `mr` with this process's arguments and environment.
pub fn main() -> ExitCode {
    let mut arguments = std::env::args_os();
    let name = arguments.next().unwrap_or_default();
    dispatch(name.as_ref(), arguments.collect()).unwrap_or_else(|error| {
        report::fatal(&error);
        error.status().into()
    })
}

fn dispatch(name: &Path, arguments: Vec<OsString>) -> Result<ExitCode> {
    let env = Environment::read().map_err(Error::Start)?;
    // git and ssh start us through links with these names.
    match name.file_name().and_then(|name| name.to_str()) {
        _ if let Some(relayed) = prompts::relay(&env, name, &arguments) => relayed,
        Some(ssh::WRAPPER) => {
            Ok(ssh::connect(&env, &arguments).map_err(Error::file("run", "ssh"))?.into())
        }
        _ => commands::run(env, arguments),
    }
}
