//! Tells from the reflogs whether a branch or its upstream has been rewritten. The reflog of the
//! remote-tracking branch says whether a push or a fetch brought each of its commits.

use super::defaults::RemoteBranch;
use super::listing::Branch;
use super::standing::{Rewrite, Upstream};
use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::fs;

pub fn find(repo: &GitRepo, branch: &Branch) -> Result<Option<Rewrite>, GitError> {
    let (Upstream::Tracked { ahead: 1.., behind }, Some(tip)) = (branch.counts, &branch.commit)
    else {
        return Ok(None);
    };
    let is_only_ahead = behind == 0 && !may_have_been_forced(repo, branch);
    if is_only_ahead || !branch.upstream.starts_with(b"refs/remotes/") {
        return Ok(None);
    }
    let history = UpstreamHistory::read(repo.git(), &branch.upstream)?;
    if let Some((newest, has_own)) = history.withdrawn_from(tip)? {
        let is_whole = !has_own && !is_cut_off(repo, branch, tip)?;
        return Ok(Some(if is_whole { Rewrite::Withdrawn } else { Rewrite::Stranded(newest) }));
    }
    let is_ours = behind > 0 && history.was_pushed_from(branch, tip)?;
    let upstream = RemoteBranch::tracked_by(&branch.remote, &branch.upstream);
    Ok(upstream.filter(|_| is_ours).map(Rewrite::Amended))
}

/// The commits that an upstream has been at.
struct UpstreamHistory<'a> {
    git: Git,
    upstream: &'a [u8],
    pushed: Vec<BString>,
    fetched: Vec<BString>,
}

impl<'a> UpstreamHistory<'a> {
    fn read(git: Git, upstream: &'a [u8]) -> Result<Self, GitError> {
        let (mut pushed, mut fetched) = (Vec::new(), Vec::new());
        for (commit, reason) in git.reflog(upstream)? {
            if reason == "update by push" { &mut pushed } else { &mut fetched }.push(commit);
        }
        // A clone writes no entry, so the value that it brought is the one before the first.
        let before = format!("@{{{}}}", pushed.len() + fetched.len());
        fetched.extend(git.commit_id([upstream, before.as_bytes()].concat()).ok().flatten());
        Ok(Self { git, upstream, pushed, fetched })
    }

    /// The commits that lead to `tip` and not to `other`, and that no fetch has brought.
    fn made_here(&self, tip: &[u8], other: &[u8]) -> Result<Vec<BString>, GitError> {
        self.git.commits_beyond(tip, self.fetched.iter().map(|it| &it[..]).chain([other]))
    }

    /// The newest commit of `tip` that came from the upstream and is there no longer, and whether `tip` has
    /// commits of the user's as well. A commit that the user has pushed is theirs, wherever it has been since.
    fn withdrawn_from(&self, tip: &[u8]) -> Result<Option<(BString, bool)>, GitError> {
        let ahead = self.git.commits_beyond(tip, [self.upstream])?;
        if ahead.iter().any(|commit| self.pushed.contains(commit)) {
            return Ok(None);
        }
        let own = self.made_here(tip, self.upstream)?;
        let newest = ahead.into_iter().find(|commit| !own.contains(commit));
        Ok(newest.map(|newest| (newest, !own.is_empty())))
    }

    /// Whether all that `branch` lacks was once on it, and was pushed from here. `tip` is its commit.
    fn was_pushed_from(&self, branch: &Branch, tip: &[u8]) -> Result<bool, GitError> {
        let lacking = self.git.commits_beyond(self.upstream, [tip])?;
        if self.made_here(self.upstream, tip)? != lacking {
            return Ok(false);
        }
        let earlier = self.git.reflog(&[b"refs/heads/", &branch.name[..]].concat())?;
        let earlier = earlier.iter().map(|(commit, _)| &commit[..]);
        Ok(self.git.commits_beyond(self.upstream, earlier)?.is_empty())
    }
}

/// Spares the usual branch, which is simply ahead, from having git read the reflog.
fn may_have_been_forced(repo: &GitRepo, branch: &Branch) -> bool {
    let common = repo.common_dir();
    let log = common.join("logs").join(path::from_bytes(&branch.upstream));
    fs::read(log).is_ok_and(|log| log.contains_str("forced-update"))
        || common.join("reftable").exists()
}

/// After `fetch --depth`, an upstream that has only moved on is cut off from the branch as well.
fn is_cut_off(repo: &GitRepo, branch: &Branch, tip: &[u8]) -> Result<bool, GitError> {
    let Ok(cuts) = fs::read(repo.common_dir().join("shallow")) else { return Ok(false) };
    let news = repo.git().commits_beyond(&branch.upstream, [tip])?;
    Ok(cuts.lines().any(|cut| news.iter().any(|commit| commit == cut)))
}
