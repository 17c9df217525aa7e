//! Recognises commands that only run git. A built-in one is run without the shell around it.

use super::{Lookup, Role, Step};
use crate::git::cli;
use crate::git::read::{Doubt, OrDoubt, Proof};
use crate::git::remote::TransferCommand;
use crate::mr::config::{GitClone, plain_git_clone};
use crate::os::path;
use crate::text::without_comment;
use crate::vcs::traits;
use std::ffi::OsString;
use std::process::Command;

/// The lines of `step`, or why it needs a shell.
pub fn lines(lookup: &Lookup, step: &Step) -> Result<&'static [&'static str], Doubt> {
    let lines = traits::plain_git(step.setting.name()).filter(|_| step.is_built_in());
    let lines = lines.or_doubt("the command is not git's built-in one")?;
    prove_git_is_git(lookup).map(|()| lines)
}

/// The pull or fetch that is all there is to `step`, whether it is built in or the user's own.
pub fn transfer(step: &Step) -> Option<TransferCommand> {
    let [line] = Vec::from_iter(step.code.statements())[..] else {
        return None;
    };
    let words = without_comment(line).split(|byte| b" \t".contains(byte));
    let mut words = words.filter(|word| !word.is_empty()).flat_map(|word| match word {
        b"\"$@\"" | b"$@" => Vec::from_iter(step.parameters.iter().map(path::bytes)),
        word => vec![word],
    });
    words.next().filter(|program| *program == b"git" && step.role == Role::Action)?;
    TransferCommand::parse(words)
}

/// The clone that is all there is to `step`.
pub fn clone(step: &Step) -> Option<GitClone> {
    let is_checkout = step.role == Role::Action && step.name == "checkout";
    is_checkout.then(|| plain_git_clone(step.code.text()))?
}

/// Proves that the word `git` in a command starts git, and that nothing runs before it.
pub fn prove_git_is_git(lookup: &Lookup) -> Proof {
    Doubt::unless(lookup.has_inert_library(), "lib might change what git does")?;
    // If git is missing, the shell is the one to say so.
    Doubt::unless(lookup.planner.has_git(), "git is not on PATH")
}

/// Whether mr knows all that `step` does, so that it may share an ssh connection and be run a second time.
pub fn is_known(lookup: &Lookup, step: &Step) -> bool {
    let is_plain = transfer(step).is_some() || clone(step).is_some();
    step.setting.is_built_in() || is_plain && prove_git_is_git(lookup).is_ok()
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
