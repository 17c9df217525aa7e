//! Pushing from a work tree of a set, which publishes the set's branch and no other.

use super::branch::{RemoteBranch, TrackingRefs, home_remote};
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
    choose_remote(git, branch, only_starts_from_upstream(git, branch)?)
}

fn choose_remote(
    git: &Git,
    branch: &[u8],
    ignores_upstream: bool,
) -> Result<Option<BString>, GitError> {
    let chosen = [
        git.branch_setting(branch, "pushRemote")?,
        git.config("remote.pushDefault")?,
        git.branch_setting(branch, "remote")?.filter(|_| !ignores_upstream),
    ];
    Ok(chosen.into_iter().flatten().next().or(home_remote(&git.remotes()?).cloned()))
}

/// Whether the upstream of `branch` is a default branch of another name, as after `git branch NAME origin/main`.
/// Such a branch is pushed as a new one would be.
fn only_starts_from_upstream(git: &Git, branch: &[u8]) -> Result<bool, GitError> {
    let setting = |name| git.branch_setting(branch, name);
    let (Some(remote), Some(merged)) = (setting("remote")?, setting("merge")?) else {
        return Ok(false);
    };
    let default = TrackingRefs::read(git)?.default_of(&remote);
    Ok(default.is_some_and(|it| it.name != branch && it.remote_ref() == merged))
}

/// The `push` refspecs of `remote` that send whichever branch is checked out, such as Gerrit's
/// `HEAD:refs/for/main`.
fn refspecs_for_head(git: &Git, remote: &[u8]) -> Result<Vec<BString>, GitError> {
    let is_for_head =
        |refspec: &[u8]| refspec.strip_prefix(b"+").unwrap_or(refspec).starts_with(b"HEAD:");
    let refspecs = git.remote_settings("push")?.into_iter();
    Ok(refspecs.filter(|(name, it)| name == remote && is_for_head(it)).map(|(_, it)| it).collect())
}

/// `git push`, for the current branch alone. Left to itself, git would also send whatever
/// `push.default = matching` or the remote's `push` refspecs name.
pub fn push(git: &Git, parameters: &[OsString]) -> Result<Exit, GitError> {
    let is_value = |at: usize| at > 0 && VALUED_OPTIONS.iter().any(|it| parameters[at - 1] == *it);
    let is_operand = |&at: &usize| !path::bytes(&parameters[at]).starts_with(b"-") && !is_value(at);
    let operands = (0..parameters.len()).filter(is_operand).count();
    if operands > 1 || parameters.iter().any(|word| NAMING_OPTIONS.iter().any(|it| word == it)) {
        return git.call("push").args(parameters).run(Output::Inherit);
    }
    let branch =
        git.current_branch()?.ok_or_else(|| GitError::failed("push", "HEAD is on no branch"))?;
    let is_new = git.branch_setting(&branch, "merge")?.is_none();
    let ignores_upstream = only_starts_from_upstream(git, &branch)?;
    let remote = choose_remote(git, &branch, ignores_upstream)?;
    let push = if ignores_upstream { "-c push.default=current push" } else { "push" };
    let push = git.call(push).args(parameters);
    if let Some(remote) = remote.as_ref().filter(|_| operands == 0)
        && let refspecs @ [_, ..] = &refspecs_for_head(git, remote)?[..]
    {
        return push
            .arg(remote)
            .args(refspecs.iter().map(|it| path::from_bytes(it)))
            .run(Output::Inherit);
    }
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
