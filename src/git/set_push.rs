//! Pushing from a work tree of a set, which publishes the set's branch and no other.

use super::branch::{RemoteBranch, home_remote};
use super::cli::{Git, GitError};
use crate::os::path;
use crate::os::process::{Exit, Output};
use bstr::BString;
use std::ffi::OsString;

/// With any of these, the user has said what `git push` is to send.
const NAMING_OPTIONS: [&str; 4] = ["--all", "--branches", "--mirror", "--tags"];

/// The options of `git push` whose value may be the next word.
const VALUED_OPTIONS: [&str; 4] = ["-o", "--push-option", "--receive-pack", "--exec"];

/// The remote to which `git push` sends `branch`.
pub fn push_remote(git: &Git, branch: &[u8]) -> Result<Option<BString>, GitError> {
    let chosen = [
        git.branch_setting(branch, "pushRemote")?,
        git.config("remote.pushDefault")?,
        git.branch_setting(branch, "remote")?,
    ];
    Ok(chosen.into_iter().flatten().next().or(home_remote(&git.remotes()?).cloned()))
}

/// `git push`, for the current branch alone. Left to itself, git would also send whatever
/// `push.default = matching` or the remote's `push` refspecs name.
pub fn push(git: &Git, parameters: &[OsString]) -> Result<Exit, GitError> {
    let push = git.call("push").args(parameters);
    let is_value = |at: usize| at > 0 && VALUED_OPTIONS.iter().any(|it| parameters[at - 1] == *it);
    let is_operand = |&at: &usize| !path::bytes(&parameters[at]).starts_with(b"-") && !is_value(at);
    let operands = (0..parameters.len()).filter(is_operand).count();
    if operands > 1 || parameters.iter().any(|word| NAMING_OPTIONS.iter().any(|it| word == it)) {
        return push.run(Output::Inherit);
    }
    let branch =
        git.current_branch()?.ok_or_else(|| GitError::failed("push", "HEAD is on no branch"))?;
    let is_new = git.branch_setting(&branch, "merge")?.is_none();
    let remote = push_remote(git, &branch)?;
    let push = match &remote {
        _ if operands == 1 => push,
        Some(remote) => push.args(is_new.then_some("--set-upstream")).arg(remote),
        None => return Err(GitError::failed("push", "the repository has no remote to push to")),
    };
    let exit = push.arg([b"refs/heads/", &branch[..]].concat()).run(Output::Inherit)?;
    // A single-branch clone has no refspec for this branch, so git has not noted what the remote now has.
    if let Some(remote) = remote.filter(|_| exit.succeeded() && parameters.is_empty())
        && git.upstream()?.is_none()
        && git.remotes()?.contains(&remote)
    {
        let tracking = RemoteBranch::new(&remote, &branch).tracking_ref();
        git.call("update-ref -m").arg("update by push").arg(tracking).arg("HEAD").read()?;
    }
    Ok(exit)
}
