//! Fetches that write to remote-tracking branches, add tags, and touch no other ref.

use super::branches::Branches;
use super::repository::{Local, check};
use crate::git::command::{Call, GitError};
use crate::git::remote::refspec::only_tracks;
use crate::git::summary::Upstream;
use crate::os::path;
use crate::os::process::Exit;
use bstr::BString;
use std::io;
use std::process::Command;

const FETCH: &str = "fetch --prune --no-prune-tags --no-recurse-submodules";

/// Runs a command that reaches a remote, and collects what it says.
pub type Network<'a> = &'a mut dyn FnMut(Command, &mut Vec<u8>) -> io::Result<Exit>;

impl Local<'_> {
    /// Those that the branches follow, or else origin if there is one.
    pub fn remotes(&self, branches: &Branches) -> Vec<BString> {
        let mut remotes = branches.remotes();
        if remotes.is_empty() && self.git().call("config remote.origin.url").read().is_ok() {
            remotes.push("origin".into());
        }
        remotes
    }

    pub fn fetch(&self, remote: &[u8], network: Network) -> Result<(), GitError> {
        match self.fetch_with("-q", remote, network) {
            // A quiet fetch does not say which ref it has refused, such as a tag that has moved.
            Err(GitError::Failed { said, .. }) if said.is_empty() => {
                self.fetch_with("--no-progress", remote, network).map_err(refused_refs)
            }
            fetched => fetched,
        }
    }

    fn fetch_with(&self, option: &str, remote: &[u8], network: Network) -> Result<(), GitError> {
        let key = [b"remote.", remote, b".fetch"].concat();
        let refspecs = self.git().call("config -z --get-all").arg(key).paths().unwrap_or_default();
        let (safe, others): (Vec<_>, Vec<_>) = refspecs.iter().partition(|it| only_tracks(it));
        let fetch = self.git().call(FETCH).arg(option);
        if others.is_empty() {
            return transfer(fetch.arg("--").arg(remote), network);
        }
        // By the others, git would overwrite or prune the user's own branches, tags or notes.
        if safe.is_empty() {
            let why = "the remote fetches only into your own refs, which sync never does; use `mr update`";
            return Err(GitError::failed("fetch", why.as_bytes()));
        }
        let safe = safe.into_iter().map(|refspec| path::from_bytes(refspec));
        transfer(fetch.args(["--refmap=", "--"]).arg(remote).args(safe), network)
    }

    /// The checked-out branch may follow something that has no remote-tracking branch, such as a pull
    /// request. This fetches that, and notes how the branch stands to it.
    pub fn fetch_untracked(
        &self,
        branches: &mut Branches,
        network: Network,
    ) -> Result<(), GitError> {
        let Some(branch) =
            branches.current.as_mut().filter(|it| it.upstream.is_empty() && it.commit.is_some())
        else {
            return Ok(());
        };
        let git = self.git();
        let setting = |name: &[u8]| {
            git.call("config").arg([b"branch", &branch.name[..], name].join(&b'.')).line()
        };
        let (Ok(remote), Ok(merged)) = (setting(b"remote"), setting(b"merge")) else {
            return Ok(());
        };
        let fetch = git.call(
            "fetch -q --no-tags --no-prune --no-recurse-submodules --write-fetch-head --refmap= --",
        );
        (branch.upstream, branch.standing) =
            match transfer(fetch.arg(&remote).arg(&merged), network) {
                Err(error) if error.to_string().contains("couldn't find remote ref") => {
                    (merged, Upstream::Gone)
                }
                fetched => {
                    let tip =
                        fetched.and_then(|()| git.call("rev-parse --verify FETCH_HEAD").line())?;
                    let count = |range: [&[u8]; 2]| {
                        let line =
                            git.call("rev-list --count").arg(range.join(&b".."[..])).line()?;
                        Ok::<_, GitError>(line.to_string().parse().unwrap_or_default())
                    };
                    let standing = Upstream::Tracked {
                        ahead: count([&tip, b"HEAD"])?,
                        behind: count([b"HEAD", &tip])?,
                    };
                    (tip, standing)
                }
            };
        Ok(())
    }

    /// Gets `commit` for a submodule: with its remote's branches, or else by itself.
    pub(super) fn obtain(&self, commit: &[u8], network: Network) -> Result<(), GitError> {
        let lacks = || self.commit(commit).is_none();
        let remotes = if lacks() { self.remotes(&self.branches()?) } else { Vec::new() };
        for remote in remotes.iter().take_while(|_| lacks()) {
            self.fetch(remote, network)?;
            if lacks() {
                let fetch = self.git().call("fetch -q --no-prune --no-recurse-submodules --");
                transfer(fetch.arg(remote).arg(commit), network)?;
            }
        }
        Ok(())
    }
}

/// Cuts what a fetch has said down to the refs that it refused, if there are any.
fn refused_refs(error: GitError) -> GitError {
    let GitError::Failed { said, .. } = &error else { return error };
    let refused = said.lines().filter_map(|line| line.trim().strip_prefix("! "));
    let refused = Vec::from_iter(refused.map(|it| Vec::from_iter(it.split_whitespace()).join(" ")));
    if refused.is_empty() {
        error
    } else {
        GitError::failed("fetch", refused.join("\n").as_bytes())
    }
}

fn transfer(fetch: Call, network: Network) -> Result<(), GitError> {
    let mut said = Vec::new();
    let exit = fetch.start(|command| network(command, &mut said))?;
    check("fetch", exit, &said)
}
