//! `vcsh`: several git repositories whose work tree is HOME.

mod basic_regex;
mod cli;
mod commands;
mod error;
mod hooks;
mod output;
mod plain_run;
mod repository;
mod session;
mod settings;
mod shim;
mod table;
mod wrapper;

use crate::net::ssh;
use crate::os::environment::Environment;
use error::{Error, Result};
use session::Session;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

/// Runs `vcsh` with this process's arguments and environment.
pub fn main() -> ExitCode {
    // Dotfiles can hold secrets, so whatever is created is private.
    rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o077));
    let mut arguments = std::env::args_os();
    let name = arguments.next().unwrap_or_default();
    let status = dispatch(name.as_ref(), &Vec::from_iter(arguments)).unwrap_or_else(|error| {
        output::complain(&error);
        error.status()
    });
    status.into()
}

fn dispatch(name: &Path, arguments: &[OsString]) -> Result<u8> {
    let env = Environment::read().map_err(|error| Error::Failed(error.to_string()))?;
    // git starts us through a link with this name.
    if name.ends_with(ssh::WRAPPER) {
        return ssh::connect(&env, arguments).map_err(Error::file("run", "ssh"));
    }
    let (arguments, is_configured) = match arguments {
        [flag, call, rest @ ..] if flag == "--internal" && call == "configured" => (rest, true),
        [flag, call, rest @ ..] if flag == "--internal" && call == "plain-run" => {
            return plain_run::answer(env, rest);
        }
        [flag, call, rest @ ..] if flag == "--internal" => {
            return shim::call_back(env, &call.to_string_lossy(), rest);
        }
        _ => (arguments, false),
    };
    let invocation = cli::parse(arguments, &env)?;
    if !is_configured {
        shim::enter_if_needed(&env, &invocation, arguments)?;
    }
    let mut session = Session::new(env, &invocation)?;
    session.hook("pre-command")?;
    let status = commands::run(&mut session, &invocation)?;
    session.hook("post-command")?;
    Ok(status)
}
