//! Fetches into a bare repository. A mirror's refspec forces its branches to be the remote's, and it
//! keeps no reflog, so a plain fetch would destroy a commit that was pushed to the mirror alone.

use super::cli::{Git, GitError};
use super::repo::GitRepo;
use super::summary::{Published, Tip};
use crate::os::process::{Exit, Output};
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;

/// `git fetch WORDS...`, except that a branch which may have commits of its own is left alone, and given
/// to `spared`.
pub fn fetch(git: &Git, words: &[OsString], spared: impl Fn(&BString)) -> Result<Exit, GitError> {
    let remotes = remotes(git)?;
    let Some(first) = remotes.first() else {
        return git.call("fetch").args(words).run(Output::Inherit);
    };
    let mut before = tips(git)?;
    // The record of the last fetch may be partial. This completes it, and only fast-forwards.
    if before.iter().any(|tip| !tip.is_published) && words.is_empty() {
        for remote in &remotes {
            let gentle = git.call("fetch -q --append --no-prune --no-tags --refmap= --");
            _ = gentle.arg(remote).arg("refs/heads/*:refs/heads/*").read();
        }
        before = tips(git)?;
    }
    let (published, own): (Vec<_>, Vec<_>) = before.into_iter().partition(|it| it.is_published);
    let mut call = git.call_with([""; 0], "fetch");
    for Tip { branch, .. } in &own {
        for remote in &remotes {
            call = call
                .arg("-c")
                .arg([b"remote.", &remote[..], b".fetch=^refs/heads/", branch].concat());
        }
    }
    let exit = call.arg("fetch").args(words).run(Output::Inherit)?;
    own.iter().filter(|_| exit.succeeded()).for_each(|tip| spared(&tip.branch));
    remember(git, first, &published).map(|()| exit)
}

fn tips(git: &Git) -> Result<Vec<Tip>, GitError> {
    Published::read(&GitRepo::bare(&git.runner, git.folder.clone()))?.tips()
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

/// Those whose refspecs write to our own branches.
pub fn remotes(git: &Git) -> Result<Vec<BString>, GitError> {
    let is_mirrored = |refspec: &BString| {
        let local = refspec.split_once_str(":").unwrap_or_default().1;
        local == b"refs/*" || local.starts_with(b"refs/heads/")
    };
    let refspecs = git.remote_settings("fetch")?.into_iter();
    Ok(refspecs.filter(|(_, it)| is_mirrored(it)).map(|(name, _)| name).collect())
}
