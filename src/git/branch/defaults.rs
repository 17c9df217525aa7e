//! The default branch of each remote, as the last fetch left it.

use crate::git::cli::{Git, GitError};
use bstr::{BString, ByteSlice};
use std::collections::HashMap;
use std::fmt;

/// What a remote with no `refs/remotes/NAME/HEAD` most likely calls its default branch.
const USUAL_NAMES: [&str; 2] = ["main", "master"];

/// A branch of a remote, such as `origin/main`.
#[derive(Clone, Debug, PartialEq)]
pub struct RemoteBranch {
    pub remote: BString,
    pub name: BString,
}

impl RemoteBranch {
    pub fn new(remote: &[u8], name: impl AsRef<[u8]>) -> Self {
        Self { remote: remote.into(), name: name.as_ref().into() }
    }

    /// The branch of `remote` whose remote-tracking branch has the full name `tracking`.
    pub fn tracked_by(remote: &[u8], tracking: &[u8]) -> Option<Self> {
        let name = tracking.strip_prefix(&Self::new(remote, "").tracking_ref()[..])?;
        Some(Self::new(remote, name))
    }

    /// The full name of its remote-tracking branch.
    pub fn tracking_ref(&self) -> BString {
        [b"refs/remotes/", &self.remote[..], b"/", &self.name].concat().into()
    }

    /// The full name that the branch has on the remote.
    pub fn remote_ref(&self) -> BString {
        [b"refs/heads/", &self.name[..]].concat().into()
    }
}

impl fmt::Display for RemoteBranch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.remote, self.name)
    }
}

/// The remote that a branch with no upstream belongs to: origin, or else the only one.
pub fn home_remote(remotes: &[BString]) -> Option<&BString> {
    remotes.iter().find(|name| *name == "origin" || remotes.len() == 1)
}

/// The remotes and their remote-tracking branches.
pub struct TrackingRefs {
    /// Origin comes first, if there is one.
    remotes: Vec<BString>,
    /// By full name: the commit, and the ref that a symbolic one points to.
    refs: HashMap<BString, (BString, BString)>,
}

impl TrackingRefs {
    pub fn read(git: &Git) -> Result<Self, GitError> {
        let list = "for-each-ref refs/remotes --format=%(refname)%00%(objectname)%00%(symref)";
        let parse = |line: &[u8]| match Vec::from_iter(line.split_str("\0"))[..] {
            [name, id, target] => Some((name.into(), (id.into(), target.into()))),
            _ => None,
        };
        let refs = git.call(list).read()?.lines().filter_map(parse).collect();
        Ok(Self { remotes: git.remotes()?, refs })
    }

    pub fn tip(&self, branch: &RemoteBranch) -> Option<&BString> {
        self.refs.get(&branch.tracking_ref()).map(|(id, _)| id)
    }

    pub fn home_remote(&self) -> Option<&BString> {
        home_remote(&self.remotes)
    }

    pub fn default_of(&self, remote: &[u8]) -> Option<RemoteBranch> {
        let head = self.refs.get(&RemoteBranch::new(remote, "HEAD").tracking_ref());
        let named = head.and_then(|(_, target)| RemoteBranch::tracked_by(remote, target));
        let usual = USUAL_NAMES.map(|name| RemoteBranch::new(remote, name));
        named.into_iter().chain(usual).find(|branch| self.tip(branch).is_some())
    }

    /// The default branch of each remote, with its commit.
    pub fn defaults(&self) -> Vec<(RemoteBranch, &BString)> {
        let defaults = self.remotes.iter().filter_map(|remote| self.default_of(remote));
        defaults.filter_map(|branch| self.tip(&branch).map(|tip| (branch, tip))).collect()
    }
}
