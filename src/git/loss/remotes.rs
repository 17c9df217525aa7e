//! Asks the remotes which of a repository's refs a new clone would bring back.

use super::kind::Loss;
use crate::git::cli::{Git, GitError};
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The folders of objects that `git_dir` borrows from.
pub fn alternates(git_dir: &Path) -> Vec<PathBuf> {
    let objects = git_dir.join("objects");
    let list = std::fs::read(objects.join("info/alternates")).unwrap_or_default();
    list.lines().map(|line| path::real(&objects.join(path::from_bytes(line)))).collect()
}

/// A loss for HEAD, each ref and each of the `more` commits that no remote has. Whatever must be fetched
/// to tell goes into a temporary folder, so the repository does not change.
pub fn unpublished(git: &Git, common: &Path, more: &[BString]) -> Result<Vec<Loss>, GitError> {
    let quarantine = tempfile::tempdir()?;
    std::fs::create_dir(quarantine.path().join("info"))?;
    std::fs::write(
        quarantine.path().join("info/alternates"),
        path::bytes(&path::real(&common.join("objects"))),
    )?;
    let git = &git
        .clone()
        .with("GIT_OBJECT_DIRECTORY", quarantine.path())
        .with("GIT_NO_REPLACE_OBJECTS", "1");

    let (mut theirs, mut silent) = (HashSet::<(BString, BString)>::new(), Vec::new());
    for remote in git.call("remote").read()?.lines() {
        match git
            .call("ls-remote --refs --")
            .arg(remote)
            .remote()
            .read()
            .and_then(|refs| complete(git, remote, &refs))
        {
            Ok(refs) => theirs.extend(refs),
            Err(why) => silent.push(Loss::Other(format!("cannot ask {}: {why}", remote.as_bstr()))),
        }
    }
    let cloned = theirs.iter().filter(|(_, name)| is_cloned(name));
    let had = bstr::concat(cloned.map(|(id, _)| [b"^", &id[..], b"\n"].concat()));

    let mut ours = pairs(&git.call("for-each-ref --format=%(objectname)%09%(refname)").read()?);
    ours.extend(git.object_id("HEAD")?.map(|id| (id, "HEAD".into())));
    ours.extend(more.iter().map(|id| (id.clone(), format!("the commit {id}").into())));
    ours.retain(|(_, name)| name != "refs/stash" && !name.starts_with(b"refs/prefetch/"));
    let wanted = bstr::concat(ours.iter().map(|(id, _)| [&id[..], b"\n"].concat()));
    let alone =
        git.call("rev-list --ignore-missing --stdin").given(&[wanted, had].concat())?.read()?;
    let alone = HashSet::<_>::from_iter(alone.lines());

    // A tag or a note must be there under its name. For the rest, the commit is enough.
    let is_lost = |entry: &&(BString, BString)| match &entry.1 {
        name if name.starts_with(b"refs/tags/") || name.starts_with(b"refs/notes/") => {
            !theirs.contains(*entry)
        }
        _ => alone.contains(&entry.0[..]),
    };
    let losses = Vec::from_iter(
        ours.iter()
            .filter(is_lost)
            .map(|(_, name)| Loss::Unpublished(git.folder.clone(), name.clone())),
    );
    // What a silent remote lacks is not known.
    Ok(if losses.is_empty() || silent.is_empty() { losses } else { silent })
}

/// The ids and names in `listing`, once the commits that we lack have been fetched.
fn complete(git: &Git, remote: &[u8], listing: &[u8]) -> Result<Vec<(BString, BString)>, GitError> {
    let refs = pairs(listing);
    let cloned = Vec::from_iter(refs.iter().filter(|(_, name)| is_cloned(name)));
    let ids = bstr::concat(cloned.iter().map(|(id, _)| [&id[..], b"\n"].concat()));
    let check = git.clone().with("GIT_NO_LAZY_FETCH", "1").call("cat-file --batch-check");
    let verdicts = check.given(&ids)?.read()?;
    let missing =
        verdicts.lines().zip(cloned).filter(|(verdict, _)| verdict.ends_with(b" missing"));
    let names = Vec::from_iter(missing.map(|(_, (_, name))| path::from_bytes(name)));
    for some in names.chunks(500) {
        let fetch = "-c fetch.writeCommitGraph=false -c gc.auto=0 -c maintenance.auto=false fetch -q --no-tags \
            --no-prune --no-write-fetch-head --no-recurse-submodules --refmap= --";
        git.call(fetch).arg(remote).args(some).remote().read()?;
    }
    Ok(refs)
}

fn is_cloned(name: &[u8]) -> bool {
    name.starts_with(b"refs/heads/") || name.starts_with(b"refs/tags/")
}

fn pairs(listing: &[u8]) -> Vec<(BString, BString)> {
    let lines = listing.lines().filter_map(|line| line.split_once_str("\t"));
    lines.map(|(id, name)| (id.into(), name.into())).collect()
}
