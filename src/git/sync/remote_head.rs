//! Keeps `refs/remotes/NAME/HEAD` up to date, and notices when a remote's default branch is renamed.
//!
//! Asking costs a second connection, so a remote is asked only if there is a sign of a change: the fast
//! update has seen one, the remote's HEAD is unknown or gone, or a fetch has added or removed a branch.

use super::fetch::FETCH_NAMED;
use super::silence::{host_of, transfer};
use crate::git::branch::{Branch, Branches, RemoteBranch, Upstream, is_branch_name};
use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::state_files::sync_notes::SyncNote;
use bstr::{BString, ByteSlice};

/// What was known of a remote before a fetch.
pub struct RemoteHead<'a> {
    repo: &'a GitRepo,
    remote: &'a [u8],
    /// The default branch, whose remote-tracking branch may have been pruned already.
    default: Option<RemoteBranch>,
    /// The full name and the commit of each remote-tracking branch.
    refs: Vec<(BString, BString)>,
}

impl<'a> RemoteHead<'a> {
    pub fn read(repo: &'a GitRepo, remote: &'a [u8]) -> Result<Self, GitError> {
        let git = repo.git();
        let head = git.symbolic_ref(RemoteBranch::new(remote, "HEAD").tracking_ref())?;
        let default = head.and_then(|target| RemoteBranch::tracked_by(remote, &target));
        Ok(Self { repo, remote, default, refs: tracking_refs(repo, remote)? })
    }

    /// Brings the remote's HEAD up to date after a fetch, which has left the `branches` as they are. The
    /// fast update may have seen already that it `has_changed`.
    pub fn refresh(self, branches: &Branches, has_changed: bool) -> Result<(), GitError> {
        let (git, remote) = (self.repo.git(), self.remote);
        let now = tracking_refs(self.repo, remote)?;
        let is_tracked = |branch: &RemoteBranch| tip_in(&now, branch).is_some();
        let has_gone = branches.all().any(|it| it.remote == remote && it.counts == Upstream::Gone);
        let is_in_doubt = has_changed
            || has_gone
            || !now.is_empty() && !self.default.as_ref().is_some_and(is_tracked)
            || !now.iter().map(|it| &it.0).eq(self.refs.iter().map(|it| &it.0))
            || !now.is_empty() && host_of(&git, remote)?.is_none();
        if !is_in_doubt || self.is_left_to_the_user()? {
            return Ok(());
        }
        let Some((default, tip)) = self.advertised()? else { return Ok(()) };
        // A single-branch clone does not fetch the default branch, which is needed to judge a gone one.
        if has_gone && tip_in(&now, &default) != Some(&tip) {
            let fetch = git.call(FETCH_NAMED).arg("--");
            let refspec = [b"+", &default.remote_ref()[..], b":", &default.tracking_ref()].concat();
            transfer(&git, remote, fetch.arg(remote).arg(refspec))?;
        } else if !is_tracked(&default) {
            return Ok(());
        }
        if self.default.as_ref() == Some(&default) {
            return Ok(());
        }
        if let Some(old) = self.default.as_ref().filter(|old| !is_tracked(old)) {
            self.note_renaming(old, &default, branches)?;
        }
        let head = RemoteBranch::new(remote, "HEAD").tracking_ref();
        git.call("symbolic-ref").arg(head).arg(default.tracking_ref()).read().map(drop)
    }

    fn is_left_to_the_user(&self) -> Result<bool, GitError> {
        let key = [b"remote", self.remote, b"followRemoteHEAD"].join(&b'.');
        let setting = self.repo.git().config(key)?;
        Ok(setting
            .is_some_and(|it| it == "never" || it.starts_with(b"warn") && self.default.is_some()))
    }

    /// The default branch as the remote names it now, with its commit.
    fn advertised(&self) -> Result<Option<(RemoteBranch, BString)>, GitError> {
        let git = self.repo.git();
        let ask = git.call("ls-remote --symref --").arg(self.remote).arg("HEAD");
        let answer = transfer(&git, self.remote, ask)?;
        let mut values = answer.lines().filter_map(|line| line.strip_suffix(b"\tHEAD"));
        let name = values.next().and_then(|it| it.strip_prefix(b"ref: refs/heads/"));
        // The name goes into a refspec, so one that git would not accept for a branch is ignored.
        let name = name.filter(|name| is_branch_name(name));
        Ok(name
            .zip(values.next())
            .map(|(name, id)| (RemoteBranch::new(self.remote, name), id.into())))
    }

    /// The default branch was renamed if the `new` one has the last commit that the `old` one had.
    fn note_renaming(
        &self,
        old: &RemoteBranch,
        new: &RemoteBranch,
        branches: &Branches,
    ) -> Result<(), GitError> {
        let (from, to) = (old.tracking_ref(), new.tracking_ref());
        let last = tip_in(&self.refs, old).cloned();
        // If the user has pruned the old one, only a branch that followed it knows where it was.
        let followers = branches.all().filter(|it| last.is_none() && it.upstream == from);
        let git = self.repo.git();
        let mut tips =
            last.iter().cloned().chain(followers.filter_map(|it| tip_before_own_commits(&git, it)));
        if !tips.any(|tip| git.is_ancestor(&tip, &to).unwrap_or(false)) {
            return Ok(());
        }
        let note = SyncNote::Renamed { from: from.clone(), to };
        let is_older =
            |it: &SyncNote| matches!(it, SyncNote::Renamed { from: name, .. } if *name == from);
        self.repo.replace_note(is_older, Some(note))
    }
}

/// The commit that the latest clone, pull, merge or reset left `branch` at, going by its reflog.
fn tip_before_own_commits(git: &Git, branch: &Branch) -> Option<BString> {
    let reflog = git.reflog(&[b"refs/heads/", &branch.name[..]].concat()).unwrap_or_default();
    let last_move = reflog.into_iter().find(|(_, reason)| !reason.starts_with(b"commit"));
    last_move.map(|(commit, _)| commit).or(branch.commit.clone())
}

fn tracking_refs(repo: &GitRepo, remote: &[u8]) -> Result<Vec<(BString, BString)>, GitError> {
    let list = repo.git().call("for-each-ref --format=%(refname):%(objectname)");
    let list = list.arg(RemoteBranch::new(remote, "").tracking_ref()).read()?;
    let refs = list.lines().filter_map(|line| line.split_once_str(":"));
    Ok(refs.map(|(name, id)| (name.into(), id.into())).collect())
}

fn tip_in<'r>(refs: &'r [(BString, BString)], branch: &RemoteBranch) -> Option<&'r BString> {
    let wanted = branch.tracking_ref();
    refs.iter().find(|(name, _)| *name == wanted).map(|(_, id)| id)
}
