//! Fetches that write to remote-tracking branches, add tags, and touch no other ref.

use super::branches::Branches;
use crate::git::cli::{Call, GitError};
use crate::git::inventory::Upstream;
use crate::git::remote::refspec::only_tracks;
use crate::git::repo::GitRepo;
use crate::os::path;
use bstr::BString;

const FETCH: &str = "fetch --prune --no-prune-tags --no-recurse-submodules";

impl GitRepo {
    /// The remotes that the branches follow, or else origin if there is one.
    pub fn followed_remotes(&self, branches: &Branches) -> Result<Vec<BString>, GitError> {
        let mut remotes = branches.remotes();
        if remotes.is_empty() && self.git().config("remote.origin.url")?.is_some() {
            remotes.push("origin".into());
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
        let refspecs = self.git().remote_settings("fetch")?;
        let refspecs = refspecs.iter().filter(|(name, _)| name == remote).map(|(_, it)| it);
        let (safe, others): (Vec<_>, Vec<_>) = refspecs.partition(|it| only_tracks(it));
        let fetch = self.git().call(FETCH).arg(option);
        if others.is_empty() {
            return transfer(fetch.arg("--").arg(remote));
        }
        // By the others, git would overwrite or prune the user's own branches, tags or notes.
        if safe.is_empty() {
            let why = "the remote fetches only into your own refs, which sync never does; use `mr update`";
            return Err(GitError::failed("fetch", why));
        }
        let safe = safe.into_iter().map(|refspec| path::from_bytes(refspec));
        transfer(fetch.args(["--refmap=", "--"]).arg(remote).args(safe))
    }

    /// The checked-out branch may follow something that has no remote-tracking branch, such as a pull
    /// request. This fetches that, and notes how the branch stands to it.
    pub fn fetch_untracked(&self, branches: &mut Branches) -> Result<(), GitError> {
        let Some(branch) =
            branches.current.as_mut().filter(|it| it.upstream.is_empty() && it.commit.is_some())
        else {
            return Ok(());
        };
        let git = self.git();
        let setting = |name| git.branch_setting(&branch.name, name);
        let (Some(remote), Some(merged)) = (setting("remote")?, setting("merge")?) else {
            return Ok(());
        };
        let fetch = git.call(
            "fetch -q --no-tags --no-prune --no-recurse-submodules --write-fetch-head --refmap= --",
        );
        (branch.upstream, branch.standing) = match transfer(fetch.arg(&remote).arg(&merged)) {
            Err(error) if error.to_string().contains("couldn't find remote ref") => {
                (merged, Upstream::Gone)
            }
            fetched => {
                fetched?;
                let Some(tip) = git.commit_id("FETCH_HEAD")? else { return Ok(()) };
                let (ahead, behind) = git.ahead_behind(b"HEAD", &tip)?.unwrap_or_default();
                (tip, Upstream::Tracked { ahead, behind })
            }
        };
        Ok(())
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
                transfer(fetch.arg(remote).arg(commit))?;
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

fn transfer(fetch: Call) -> Result<(), GitError> {
    fetch.remote().untranslated().read().map(drop)
}
