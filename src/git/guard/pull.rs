//! `git pull` for a work tree that is full of other people's files.
//!
//! It fetches, checks that no untracked file would be replaced, and then pulls exactly what it has
//! checked from the repository itself, so that git's own settings still choose merge or rebase.

use super::incoming::Collisions;
use crate::git::command::{Git, GitError};
use crate::os::path;
use crate::os::process::Exit;
use crate::os::supervisor::Supervisor;
use crate::text::shell;
use bstr::{BString, ByteSlice};
use std::ffi::OsString;

#[derive(Debug, thiserror::Error)]
pub enum PullError {
    #[error(transparent)]
    Git(#[from] GitError),
    #[error(
        "pulling would overwrite files that the repository does not track:{0}\nmove them away and pull again"
    )]
    InTheWay(String),
}

/// git overwrites an ignored file without a word. With this setting it refuses, as for any other
/// untracked file.
pub const NO_IGNORE_FILE: &str = "core.excludesFile=/dev/null";

/// The options of `git pull` that `git fetch` must get, by prefix.
const FOR_FETCH: [&str; 12] = [
    "-q",
    "--quiet",
    "-v",
    "--verbose",
    "-p",
    "--prune",
    "-t",
    "--tags",
    "--no-tags",
    "--all",
    "--depth=",
    "--unshallow",
];

pub fn pull(
    git: &Git,
    parameters: &[OsString],
    supervisor: &Supervisor,
) -> Result<Exit, PullError> {
    let git = &git.at_top()?;
    let is_one_of = |word: &OsString, known: &[&str]| {
        let word = path::bytes(word);
        known
            .iter()
            .any(|it| word == it.as_bytes() || it.ends_with('=') && word.starts_with(it.as_bytes()))
    };
    let (options, operands): (Vec<_>, Vec<_>) =
        parameters.iter().partition(|word| path::bytes(word).starts_with(b"-"));
    let fetching = options.iter().filter(|word| is_one_of(word, &FOR_FETCH));
    let merging: Vec<_> = options.iter().filter(|word| !is_one_of(word, &FOR_FETCH[4..])).collect();

    let fetched = git.call("fetch").args(fetching).args(&operands).run()?;
    if !fetched.succeeded() {
        return Ok(fetched);
    }
    let commit = fetched_commit(git)?;
    let upstream = git.call("rev-parse --symbolic-full-name @{upstream}").line().ok();
    let names_commit =
        |name: &BString| git.call("rev-parse").arg(name).line().is_ok_and(|id| id == commit);
    let source = upstream.filter(names_commit).unwrap_or_else(|| commit.clone());

    let nothing_new = git.call("merge-base --is-ancestor").arg(&commit).arg("HEAD").read().is_ok();
    if nothing_new && merging.is_empty() {
        // Unlike a pull from ".", this says nothing on standard error.
        return Ok(git.call("merge --ff-only").arg(source).run()?);
    }
    let collisions = if nothing_new {
        Collisions::default()
    } else {
        Collisions::find(git, &commit, supervisor)?
    };
    if !collisions.in_the_way.is_empty() {
        return Err(PullError::InTheWay(collisions.listing()));
    }
    let head = || git.call("rev-parse HEAD").line().ok();
    let before = head();
    collisions.adopt_identical(git)?;
    // The source "." keeps local paths out of a merge's message, but there is no `.git` for it to find.
    let own_folder = shell::quote(git.call("rev-parse --absolute-git-dir").line()?);
    let server = [b"--upload-pack=git upload-pack ", &own_folder[..], b" #"].concat();
    // With no ignore file, git itself protects whatever the commits of a rebase add along the way.
    let pulled = git
        .call("-c")
        .args([NO_IGNORE_FILE, "pull"])
        .args(merging)
        .arg(server)
        .arg(".")
        .arg(source)
        .run()?;
    if head() == before && git.call("rev-parse --verify MERGE_HEAD").read().is_err() {
        collisions.release_identical(git)?;
    }
    Ok(pulled)
}

/// The commit that the last fetch marked for merging.
fn fetched_commit(git: &Git) -> Result<BString, GitError> {
    let file = git.call("rev-parse --git-path FETCH_HEAD").line()?;
    let record = crate::os::if_found(std::fs::read(git.folder.join(path::from_bytes(&file))))?
        .unwrap_or_default();
    let marked: Vec<_> = record.lines().filter_map(|line| line.split_once_str("\t\t")).collect();
    let said = match marked[..] {
        [(commit, _)] => return Ok(commit.into()),
        [] => {
            "the current branch has no upstream to pull; set one with `git branch --set-upstream-to`"
        }
        _ => "only one branch can be pulled at a time",
    };
    Err(GitError::Failed { command: "pull".into(), said: said.into() })
}
