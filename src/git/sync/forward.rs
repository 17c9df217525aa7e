//! Brings forward the branches that are not checked out.

use crate::git::branch::{Branch, Branches, Upstream};
use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use crate::os::path;

impl GitRepo {
    /// Moves each branch that is only behind and that no work tree is using.
    pub fn forward_others(&self, mut branches: Branches) -> Result<Branches, GitError> {
        if self.is_in_a_set() {
            return Ok(branches);
        }
        loop {
            let mut has_moved = false;
            for branch in branches.others.iter().filter(|branch| !branch.is_taken) {
                if let Upstream::Tracked { ahead: 0, behind: 1.. } = branch.counts {
                    has_moved |= self.forward(branch)?;
                }
            }
            if !has_moved {
                return Ok(branches);
            }
            // Another may follow the one that has moved.
            branches = self.branches()?;
        }
    }

    /// Unlike `update-ref`, a fetch refuses a branch that has been checked out since it was listed.
    fn forward(&self, branch: &Branch) -> Result<bool, GitError> {
        let fetch = self.git().call(
            "-c protocol.file.allow=always fetch -q --no-tags --no-prune --no-recurse-submodules \
             --no-write-fetch-head --no-auto-gc",
        );
        // Where the work tree is HOME, `.` would not be the repository.
        let fetch = fetch.arg(path::bytes(&self.common_dir()));
        let refspec = [&branch.upstream[..], b":refs/heads/", &branch.name].concat();
        let is_in_use = |stderr: &str| stderr.to_lowercase().contains("refusing to fetch into");
        match fetch.arg(refspec).untranslated().read() {
            Err(error) if error.stderr().is_some_and(is_in_use) => return Ok(false),
            fetched => fetched?,
        };
        Ok(self.git().commit_id([b"refs/heads/", &branch.name[..]].concat())? != branch.commit)
    }
}
