//! Fetches into a bare repository. A mirror's refspec forces its branches to be the remote's, and it
//! keeps no reflog, so a plain fetch would destroy a commit that was pushed to the mirror alone.

use super::command::{Git, GitError};
use super::summary::{Checkout, Published};
use crate::os::process::Exit;
use bstr::{BString, ByteSlice};
use std::ffi::OsString;

/// `git fetch WORDS...`, except that a branch with commits of its own is left alone and given to `spared`.
pub fn fetch(git: &Git, words: &[OsString], spared: impl Fn(&BString)) -> Result<Exit, GitError> {
    let settings = git.call("config -z --get-regexp ^remote\\..*\\.fetch$").paths();
    let settings = settings.unwrap_or_default();
    let remotes = Vec::from_iter(settings.iter().filter_map(|it| mirrored_remote(it)));
    let own = || match remotes.is_empty() {
        true => Ok(Vec::new()),
        false => Published::read(&Checkout::bare(git.folder.clone()))?.branches_beyond(),
    };
    let mut branches = own()?;
    // The record of the last fetch may be partial. This completes it, and only fast-forwards.
    if !branches.is_empty() && words.is_empty() {
        for remote in &remotes {
            let gentle = git.call("fetch -q --append --no-prune --no-tags --refmap= --");
            _ = gentle.arg(remote).arg("refs/heads/*:refs/heads/*").read();
        }
        branches = own()?;
    }
    let mut call = git.call_with([""; 0], "fetch");
    for branch in &branches {
        for remote in &remotes {
            call = call.arg("-c").arg([b"remote.", *remote, b".fetch=^", branch].concat());
        }
    }
    let exit = call.arg("fetch").args(words).run()?;
    branches.iter().filter(|_| exit.succeeded()).for_each(spared);
    Ok(exit)
}

/// The remote that a `setting` is for, if its refspec writes to our own branches.
fn mirrored_remote(setting: &[u8]) -> Option<&[u8]> {
    let (key, refspec) = setting.split_once_str("\n")?;
    let (_, local) = refspec.split_once_str(":")?;
    let name = key.strip_prefix(b"remote.")?.strip_suffix(b".fetch");
    name.filter(|_| local == b"refs/*" || local.starts_with(b"refs/heads/"))
}
