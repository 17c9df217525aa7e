//! `vcsh clone`: checks a repository out among files that are already there.

use super::backup::back_up;
use super::init::{self, OwnFiles, create_folder};
use crate::git::checkout::{self, Edits, HeadUpdate, Move};
use crate::git::cli::GitError;
use crate::git::guard;
use crate::os::atomic::Lock;
use crate::os::process::Output;
use crate::os::supervisor::Cleanup;
use crate::os::{if_found, path};
use crate::safety::{self, Deletable, Verdict};
use crate::state_files::{CLONE_LOCK, CLONE_UNFINISHED};
use crate::vcsh::cli::Invocation;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use bstr::{BString, ByteSlice};
use std::ffi::OsString;
use std::fs;
use std::path::Path;

/// What an earlier attempt has left.
#[derive(PartialEq)]
enum CloneStage {
    Nothing,
    /// It stopped before the merge, because of files in the way.
    Fetched,
    /// It was killed before its last hooks.
    Merged,
}

pub fn run(session: &mut Session, invocation: &Invocation) -> Result<()> {
    if invocation.has("--backup") && invocation.has("--keep") {
        return Err(invocation.spec.usage());
    }
    let repository = session.subject()?;
    // git runs in the base, where a relative path would mean something else.
    let (given, local) = (&invocation.operands[0], session.env.start.join(&invocation.operands[0]));
    let url: OsString = if Path::new(given).is_relative() && local.exists() {
        path::real(&local).into()
    } else {
        given.clone()
    };
    repository.git_dir.parent().map_or(Ok(()), create_folder)?;
    let lock = path::with_suffix(&repository.git_dir, CLONE_LOCK);
    let _lock = Lock::acquire(&session.runner.supervisor, lock.clone(), 0o600)
        .map_err(|error| Error::Create(lock, error))?;
    let stage = stage_of(&repository, &url)?;
    let marker = repository.git_dir.join(CLONE_UNFINISHED);

    session.hook("pre-clone")?;
    let mut undo = None;
    if stage == CloneStage::Nothing {
        let supervisor = session.runner.supervisor.clone();
        init::create(session, OwnFiles::Leave, || {
            let (_hold, folder) = (supervisor.hold(), repository.git_dir.clone());
            let token =
                Deletable::create(&folder).and_then(|token| fs::write(&marker, "").and(Ok(token)));
            let token = token.map_err(|error| Error::Create(folder, error))?;
            undo = Some(supervisor.cleanup(move || _ = token.delete()));
            Ok(())
        })?;
        // A hook may have added it already.
        let naming = match repository.setting("remote.origin.url") {
            Some(_) => "remote set-url -- origin",
            None => "remote add -- origin",
        };
        session.git().call(naming).args([&url]).read()?;
    }
    init::enter_base(session)?;
    session.in_use = true;
    if stage != CloneStage::Merged {
        let fetched = fetch(session, invocation.branch.as_ref().map(path::bytes))?;
        // From here on the repository stays, whatever happens.
        undo.into_iter().for_each(Cleanup::dismiss);
        match fetched {
            Some(upstream) => merge(session, &upstream, invocation, &marker)?,
            None => output::info("the remote is empty, so there is nothing to check out yet")?,
        }
    }
    session.hook("post-clone")?;
    if_found(fs::remove_file(&marker)).map_err(Error::file("remove", &marker))?;
    session.in_use = false;
    session.hook("post-clone-retired")
}

fn stage_of(repository: &Repository, url: &OsString) -> Result<CloneStage> {
    let folder = &repository.git_dir;
    if !path::is_taken(folder) || fs::remove_dir(folder).is_ok() {
        return Ok(CloneStage::Nothing);
    }
    let was_writing = checkout::resume(&repository.git(), folder)?;
    let is_unfinished = folder.join(CLONE_UNFINISHED).exists();
    let is_same =
        repository.setting("remote.origin.url").is_some_and(|origin| origin == Path::new(url));
    let git = repository.git();
    let has_commits = match git.call("for-each-ref --count=1 refs/heads refs/stash").read() {
        Ok(refs) => Some(!refs.is_empty()),
        // If git cannot say, only a repository that never got as far as its objects is surely empty.
        Err(_) => {
            let has_objects =
                folder.join("objects").read_dir().is_ok_and(|mut entries| entries.nth(2).is_some());
            (!has_objects && !folder.join("index").exists()).then_some(false)
        }
    };
    let is_merged = || git.is_ancestor(b"@{upstream}", b"HEAD").is_ok_and(|it| it);
    match (is_unfinished, safety::empty_clone(folder, has_commits), is_same) {
        // Its index knows which files have been edited since.
        (true, Verdict::Safe(_), true) if was_writing => Ok(CloneStage::Fetched),
        (true, Verdict::Safe(token), _) => {
            token.delete().map(|()| CloneStage::Nothing).map_err(Error::file("remove", folder))
        }
        (true, _, true) if is_merged() => Ok(CloneStage::Merged),
        (false, Verdict::Safe(_), true) => Ok(CloneStage::Fetched),
        _ => Err(Error::Exists(folder.clone())),
    }
}

/// Puts HEAD on the branch and fetches it. Returns its upstream, unless the remote is empty.
fn fetch(session: &Session, wanted: Option<&[u8]>) -> Result<Option<BString>> {
    let (git, mut listing) = (session.git(), Vec::new());
    git.call("ls-remote --symref origin HEAD refs/heads/*").check(Output::Stdout(&mut listing))?;
    if let Some(id) =
        listing.lines().filter_map(|line| line.fields().next()).find(|it| *it != b"ref:")
    {
        init::match_object_format(session, id)?;
    }
    let branches: Vec<_> = listing
        .lines()
        .filter_map(|line| {
            Some(line.split_once_str("\trefs/heads/").filter(|_| !line.starts_with(b"ref: "))?.1)
        })
        .collect();
    let remote_default = listing
        .lines()
        .find_map(|line| line.strip_prefix(b"ref: refs/heads/")?.strip_suffix(b"\tHEAD"));
    let own_default = git.call("symbolic-ref --short HEAD").line()?;
    let only = branches.first().copied().filter(|_| branches.len() == 1);
    let mut usual = [remote_default, Some(&own_default), Some(b"master"), Some(b"main"), only]
        .into_iter()
        .flatten();
    let branch = match wanted.or_else(|| usual.find(|name| branches.contains(name))) {
        Some(name) if branches.is_empty() || branches.contains(&name) => name,
        None if branches.is_empty() => &own_default,
        _ => {
            let problem = wanted.map_or("has no default branch".into(), |name| {
                format!("has no branch '{}'", name.as_bstr())
            });
            return Err(Error::Failed(format!(
                "the remote {problem}; give -b and one of: {}",
                bstr::join(", ", &branches).as_bstr()
            )));
        }
    };

    let (local, upstream) =
        ([b"refs/heads/", branch].concat(), [b"refs/remotes/origin/", branch].concat());
    git.call("symbolic-ref HEAD").arg(&local).read()?;
    git.set_upstream(branch, b"origin")?;
    if branches.is_empty() {
        return Ok(None);
    }
    git.call("fetch --update-shallow origin")
        .arg([b"+", &local[..], b":", &upstream].concat())
        .check(Output::Inherit)?;
    Ok(Some(upstream.into()))
}

fn merge(session: &Session, upstream: &[u8], invocation: &Invocation, marker: &Path) -> Result<()> {
    session.hook("pre-merge")?;
    let git = session.git();
    let commit = git
        .commit_id(upstream)?
        .ok_or_else(|| GitError::failed("fetch", "it brought no commit"))?;
    let mut planned = Move::plan(&git, &commit, HeadUpdate::First, Edits::Overlapping)?;
    let Move { tree, collisions, .. } = &mut planned;
    if invocation.has("--keep") {
        collisions.keep();
    }
    if !collisions.in_the_way.is_empty() {
        if !invocation.has("--backup") {
            // It is now a whole repository, which a pull can finish just as well.
            if_found(fs::remove_file(marker)).map_err(Error::file("remove", marker))?;
            return Err(Error::InTheWay(guard::listing(&collisions.in_the_way)));
        }
        back_up(session, tree, &collisions.in_the_way)?;
    }
    if planned.from.is_some() {
        // A hook has made a commit, so this is a real merge.
        let merge = planned.tree.git.call("-c merge.ff=true merge").arg(upstream);
        planned.collisions.admit(&planned.tree.git, || merge.check(Output::Inherit))?;
    } else {
        planned.make(None)?;
    }
    session.hook("post-merge")
}
