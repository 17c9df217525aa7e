//! Fetches into a bare repository. A mirror's refspec forces its branches to be the remote's, and it
//! keeps no reflog, so a plain fetch would destroy a commit that was pushed to the mirror alone. A bare
//! repository with an index has a work tree somewhere, whose files a fetch would leave behind its branch.

use super::cli::{Git, GitError};
use super::inventory::{Published, Tip};
use super::repo::GitRepo;
use crate::os::path;
use crate::os::process::{Exit, Output};
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;

const MAY_HAVE_COMMITS: &str =
    "the remote is not known to have had its commits; `git fetch` would not spare it";
const HAS_FILES: &str = "its files are in a work tree elsewhere; pull there to update both";
const ALL_BRANCHES: &str = "refs/heads/*:refs/heads/*";

/// `git fetch WORDS...`, except that a branch which may have commits of its own, or has files, is left
/// alone. Such a branch is given to `spared`, with the reason.
pub fn fetch(
    git: &Git,
    words: &[OsString],
    spared: impl Fn(&BString, &str),
) -> Result<Exit, GitError> {
    let remotes = remotes(git)?;
    let Some(first) = remotes.first() else {
        return git.call("fetch").args(words).run(Output::Inherit);
    };
    let (mut before, with_files) = (tips(git)?, branch_with_files(git)?);
    // The record of the last fetch may be partial. This completes it, and only fast-forwards.
    if before.iter().any(|tip| !tip.is_published) && words.is_empty() {
        for remote in &remotes {
            let gentle = git.call("fetch -q --append --no-prune --no-tags --refmap= --");
            _ = gentle
                .arg(remote)
                .arg(ALL_BRANCHES)
                .args(with_files.as_ref().map(exclusion))
                .read();
        }
        before = tips(git)?;
    }
    let (published, own): (Vec<_>, Vec<_>) = before.into_iter().partition(|it| it.is_published);
    let mut call = git.call_with([""; 0], "fetch");
    let own = own
        .iter()
        .map(|tip| (&tip.branch, MAY_HAVE_COMMITS))
        .filter(|it| Some(it.0) != with_files.as_ref());
    let kept = Vec::from_iter(own.chain(with_files.iter().map(|branch| (branch, HAS_FILES))));
    for (branch, _) in &kept {
        for remote in &remotes {
            call = call
                .arg("-c")
                .arg([b"remote.", &remote[..], b".fetch=^refs/heads/", branch].concat());
        }
    }
    let exit = call.arg("fetch").args(words).run(Output::Inherit)?;
    kept.iter().filter(|_| exit.succeeded()).for_each(|(branch, why)| spared(branch, why));
    remember(git, first, &published).map(|()| exit)
}

/// `git clone --bare` sets up no refspec, so a fetch there moves no branch. This fast-forwards them.
pub fn fast_forward(git: &Git, spared: impl Fn(&BString, &str)) -> Result<Exit, GitError> {
    let is_plain_clone =
        git.config("remote.origin.url")?.is_some() && git.config("remote.origin.fetch")?.is_none();
    if !is_plain_clone || git.folder.join("worktrees").is_dir() {
        return Ok(Exit::SUCCESS);
    }
    let with_files = branch_with_files(git)?;
    let fetch = git.call("fetch origin").arg(ALL_BRANCHES).args(with_files.as_ref().map(exclusion));
    let exit = fetch.run(Output::Inherit)?;
    with_files.iter().for_each(|branch| spared(branch, HAS_FILES));
    if exit != Exit::Code(1) {
        return Ok(exit);
    }
    // A branch that is only ahead is rejected too.
    let file = git.folder.join("FETCH_HEAD");
    let record = std::fs::read(&file).map_err(GitError::file("read", &file))?;
    let fetched = bstr::join("\n", record.lines().filter_map(|line| line.fields().next()));
    if git.call("rev-list -1 --stdin --not --branches").given(&fetched)?.read()?.is_empty() {
        return Ok(Exit::SUCCESS);
    }
    Err(GitError::failed(
        "fetch",
        "a branch has diverged; to take the remote's, run: git fetch origin +BRANCH:BRANCH",
    ))
}

/// The branch that is checked out, if the repository has been used with a work tree.
fn branch_with_files(git: &Git) -> Result<Option<BString>, GitError> {
    if git.folder.join("index").exists() { git.current_branch() } else { Ok(None) }
}

/// The refspec that leaves `branch` out of a fetch.
fn exclusion(branch: &BString) -> OsString {
    path::from_bytes(&[b"^refs/heads/", &branch[..]].concat()).into()
}

fn tips(git: &Git) -> Result<Vec<Tip>, GitError> {
    Published::read(&GitRepo::bare(&git.runner, git.folder.clone()))?.tips(&[])
}

/// `FETCH_HEAD` is all that shows what `remote` has had. This puts back those of the `published` branches
/// that a fetch has dropped from it, because it failed or the remote has deleted them.
fn remember(git: &Git, remote: &[u8], published: &[Tip]) -> Result<(), GitError> {
    let known = HashSet::<_>::from_iter(published.iter().map(|tip| &tip.id));
    let mut forgotten = tips(git)?;
    forgotten.retain(|tip| !tip.is_published && known.contains(&tip.id));
    if forgotten.is_empty() {
        return Ok(());
    }
    let url = git.config([b"remote.", remote, b".url"].concat())?.unwrap_or_default();
    let source = RemoteUrl::parse(&url).location();
    let lines = forgotten.iter().map(|Tip { id, branch, .. }| {
        [&id[..], b"\tnot-for-merge\tbranch '", branch, b"' of ", &source, b"\n"].concat()
    });
    let mut record =
        File::options().create(true).append(true).open(git.folder.join("FETCH_HEAD"))?;
    Ok(record.write_all(&bstr::concat(lines))?)
}

/// The remotes whose refspecs write to our own branches.
pub fn remotes(git: &Git) -> Result<Vec<BString>, GitError> {
    let is_mirrored = |refspec: &BString| {
        let local = refspec.split_once_str(":").unwrap_or_default().1;
        local == b"refs/*" || local.starts_with(b"refs/heads/")
    };
    let refspecs = git.remote_settings("fetch")?.into_iter();
    Ok(refspecs.filter(|(_, it)| is_mirrored(it)).map(|(name, _)| name).collect())
}
