//! Recognises commands that only run git, perhaps through vcsh. A built-in one is run without the shell around it.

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

pub struct PlainTransfer {
    pub command: TransferCommand,
    /// If git is run through vcsh, the first of vcsh's arguments, from which it finds the repository.
    pub vcsh_arguments: Option<Vec<OsString>>,
}

/// The pull or fetch that is all there is to `step`, whether it is built in or the user's own.
pub fn transfer(lookup: &Lookup, step: &Step) -> Option<PlainTransfer> {
    let [line] = Vec::from_iter(step.code.statements())[..] else {
        return None;
    };
    let words = without_comment(line).split(|byte| b" \t".contains(byte));
    let words = words.filter(|word| !word.is_empty()).flat_map(|word| match word {
        b"\"$@\"" | b"$@" => Vec::from_iter(step.parameters.iter().map(path::bytes)),
        word => vec![word],
    });
    let words = Vec::from_iter(words.filter(|_| step.role == Role::Action));
    let parse = |words: &[&[u8]]| TransferCommand::parse(words.iter().copied());
    let command = match &words[..] {
        [b"git", rest @ ..] => {
            return Some(PlainTransfer { command: parse(rest)?, vcsh_arguments: None });
        }
        [b"vcsh", b"run", _, b"\"$MR_PATH\"", b"--internal", rest @ ..] => match rest {
            [b"pull"] => TransferCommand::GUARDED_PULL,
            _ => parse(rest).filter(|command| command.pulls)?,
        },
        [b"vcsh", b"run", _, b"git", rest @ ..] | [b"vcsh", _, rest @ ..] => parse(rest)?,
        _ => return None,
    };
    let arguments = match words[1..] {
        [b"run", name, ..] => vec!["run".into(), repository_word(lookup, name)?, "git".into()],
        _ => vec![repository_word(lookup, words[1])?, "pull".into()],
    };
    Some(PlainTransfer { command, vcsh_arguments: Some(arguments) })
}

/// What the shell makes of the `word` that names a repository to vcsh, if that is plain.
fn repository_word(lookup: &Lookup, word: &[u8]) -> Option<OsString> {
    let is_literal =
        word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+-./@_".contains(byte));
    match word {
        b"\"$MR_REPO\"" => Some(lookup.target.real.clone().into()),
        _ => is_literal.then(|| path::from_bytes(word).into()),
    }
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
    let is_plain = transfer(lookup, step).is_some() || clone(step).is_some();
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
