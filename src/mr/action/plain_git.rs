//! Runs a built-in command that is only lines of git without the shell around it.

use super::{Lookup, Step};
use crate::git::cli;
use crate::git::read::{Doubt, OrDoubt};
use crate::vcs::traits;
use std::ffi::OsString;
use std::process::Command;

/// The lines of `step`, or why it needs a shell.
pub fn lines(lookup: &Lookup, step: &Step) -> Result<&'static [&'static str], Doubt> {
    let lines = traits::plain_git(step.setting.name()).filter(|_| step.is_built_in());
    let lines = lines.or_doubt("the command is not git's built-in one")?;
    Doubt::unless(lookup.has_inert_library(), "lib might change what git does")?;
    // If git is missing, the shell is the one to say so.
    Doubt::unless(lookup.planner.has_git(), "git is not on PATH")?;
    Ok(lines)
}

pub fn command(line: &str, parameters: &[OsString]) -> Command {
    let mut git = cli::as_typed();
    for word in line.split(' ') {
        if word == "$@" {
            git.args(parameters)
        } else {
            git.arg(word)
        };
    }
    git
}
