//! Fetches that write to remote-tracking branches, add tags, and touch no other ref.

use super::silence::transfer;
use crate::git::branch::{Branch, Branches, Upstream, home_remote, is_branch_name};
use crate::git::cli::GitError;
use crate::git::remote::refspec::only_tracks;
use crate::git::repo::GitRepo;
use crate::os::path;
use bstr::{BString, ByteSlice};

const MISSING: &str = "couldn't find remote ref ";
/// A fetch of the refspecs that follow the remote's name, and of nothing else.
pub(super) const FETCH_NAMED: &str =
    "fetch -q --no-tags --no-prune --no-recurse-submodules --refmap=";
const FETCH: &str = "fetch --prune --no-prune-tags --no-recurse-submodules";

impl GitRepo {
    /// The remotes that the branches follow. If HEAD follows none, its home remote is among them.
    pub fn followed_remotes(&self, branches: &Branches) -> Result<Vec<BString>, GitError> {
        let mut remotes = branches.remotes();
        let is_following = branches.current.as_ref().is_some_and(|it| !it.upstream.is_empty());
        if remotes.is_empty() || !is_following && !remotes.iter().any(|it| it == "origin") {
            let all = self.git().remotes()?;
            remotes.extend(home_remote(&all).filter(|it| !remotes.contains(it)).cloned());
        }
        Ok(remotes)
    }

    pub fn fetch(&self, remote: &[u8]) -> Result<(), GitError> {
        match self.fetch_with("-q", remote) {
            // A quiet fetch does not say which ref it has refused, such as a tag that has moved.
            Err(error) if error.stderr() == Some("") => {
                self.fetch_with("--no-progress", remote).map_err(refused_refs)
            }
            fetched => fetched,
        }
    }

    fn fetch_with(&self, option: &str, remote: &[u8]) -> Result<(), GitError> {
        let git = self.git();
        let refspecs = git.remote_settings("fetch")?;
        let refspecs = refspecs.iter().filter(|(name, _)| name == remote).map(|(_, it)| it);
        let (mut safe, others): (Vec<_>, Vec<_>) = refspecs.partition(|it| only_tracks(it));
        // By the others, git would overwrite or prune the user's own branches, tags or notes.
        if safe.is_empty() && !others.is_empty() {
            let why = "the remote fetches only into your own refs, which sync never does; use `mr update`";
            let is_clone_of_tag = others.iter().all(|it| is_for_one_tag(it));
            return if is_clone_of_tag { Ok(()) } else { Err(GitError::failed("fetch", why)) };
        }
        let mut is_as_configured = others.is_empty();
        loop {
            let fetch = git.call(FETCH).arg(option);
            let fetch = match is_as_configured {
                true => fetch.arg("--").arg(remote),
                false => (fetch.args(["--refmap=", "--"]).arg(remote))
                    .args(safe.iter().map(|it| path::from_bytes(it))),
            };
            let Err(error) = transfer(&git, remote, fetch) else { return Ok(()) };
            // A single-branch clone names its branch, so git fails where it would otherwise prune.
            let Some((index, tracking)) = find_missing(&error, &safe) else { return Err(error) };
            git.call("update-ref --no-deref -d").arg(tracking).read()?;
            safe.remove(index);
            is_as_configured = false;
            if safe.is_empty() {
                return Ok(());
            }
        }
    }

    /// A branch may follow something that has no remote-tracking branch, as in a single-branch clone or
    /// for a pull request. This fetches that, and notes how the branch stands to it.
    pub fn fetch_untracked(&self, branch: &mut Branch) -> Result<(), GitError> {
        let (Some(commit), true) = (&branch.commit, branch.upstream.is_empty()) else {
            return Ok(());
        };
        let git = self.git();
        let setting = |name| git.branch_setting(&branch.name, name);
        let (Some(remote), Some(merged)) = (setting("remote")?, setting("merge")?) else {
            return Ok(());
        };
        let fetch = git.call(FETCH_NAMED).args(["--write-fetch-head", "--"]);
        (branch.upstream, branch.counts) =
            match transfer(&git, &remote, fetch.arg(&remote).arg(&merged)) {
                Err(error) if error.to_string().contains(MISSING) => (merged, Upstream::Gone),
                fetched => {
                    fetched?;
                    let Some(tip) = git.commit_id("FETCH_HEAD")? else { return Ok(()) };
                    let (ahead, behind) = git.ahead_behind(commit, &tip)?.unwrap_or_default();
                    (tip, Upstream::Tracked { ahead, behind })
                }
            };
        self.note_gone(&branch.name, Some(commit).filter(|_| branch.counts == Upstream::Gone))
    }

    /// Fetches the tag `name`, which a plain fetch leaves out if it is on no branch. Returns whether a
    /// remote had it.
    pub fn fetch_tag(&self, name: &[u8]) -> Result<bool, GitError> {
        let (git, remotes) = (self.git(), self.followed_remotes(&self.branches()?)?);
        let fetch = || git.call(FETCH_NAMED).arg("--");
        let fetch_from =
            |remote: &BString| transfer(&git, remote, fetch().arg(remote).arg("tag").arg(name));
        // The name goes into a refspec, so it must be one that git accepts for a ref.
        Ok(is_branch_name(name) && remotes.iter().any(|remote| fetch_from(remote).is_ok()))
    }

    /// Gets `commit` for a submodule: with its remote's branches, or else by itself. Returns
    /// whether the repository has it then.
    pub fn obtain(&self, commit: &[u8]) -> Result<bool, GitError> {
        let git = self.git();
        if git.commit_id(commit)?.is_some() {
            return Ok(true);
        }
        for remote in self.followed_remotes(&self.branches()?)? {
            self.fetch(&remote)?;
            if git.commit_id(commit)?.is_none() {
                let fetch = git.call("fetch -q --no-prune --no-recurse-submodules --");
                transfer(&git, &remote, fetch.arg(&remote).arg(commit))?;
            }
            if git.commit_id(commit)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Cuts what a fetch has said down to the refs that it refused, if there are any.
fn refused_refs(error: GitError) -> GitError {
    let refused = error
        .stderr()
        .unwrap_or_default()
        .lines()
        .filter_map(|line| line.trim().strip_prefix("! "));
    let refused = Vec::from_iter(refused.map(|it| Vec::from_iter(it.split_whitespace()).join(" ")));
    if refused.is_empty() { error } else { GitError::failed("fetch", refused.join("\n")) }
}

fn is_for_one_tag(refspec: &[u8]) -> bool {
    refspec.contains_str(":refs/tags/") && !refspec.contains(&b'*')
}

/// The place of the refspec whose branch the remote said that it lacks, and the ref that it fetches into.
fn find_missing<'r>(error: &GitError, refspecs: &[&'r BString]) -> Option<(usize, &'r [u8])> {
    let (_, missing) = error.stderr()?.lines().find_map(|line| line.split_once(MISSING))?;
    refspecs.iter().enumerate().find_map(|(index, refspec)| {
        let (source, tracking) =
            refspec.strip_prefix(b"+").unwrap_or(refspec).split_once_str(":")?;
        (source == missing.as_bytes()).then_some((index, tracking))
    })
}
