//! Queries about how commits relate.

use super::{Git, GitError};
use bstr::{BString, ByteSlice};

/// Which refs count as keeping a commit.
#[derive(Clone, Copy)]
pub enum Holders<'a> {
    /// Remote-tracking branches.
    Remotes,
    /// Branches, tags and remote-tracking branches.
    Refs,
    /// The same and HEAD, but not this branch.
    AllButBranch(&'a [u8]),
}

impl Git {
    /// Whether any of `tips` has a commit that neither the `holders` nor the `also` commits lead to.
    /// A name that does not exist counts for nothing.
    pub fn has_unheld_commit(
        &self,
        tips: &[&[u8]],
        holders: Holders,
        also: &[&[u8]],
    ) -> Result<bool, GitError> {
        let call = self.call("--no-replace-objects rev-list -1 --ignore-missing");
        let call = tips.iter().fold(call, |call, tip| call.arg(tip)).arg("--not");
        let refs = ["--branches", "--tags", "--remotes"];
        let call = match holders {
            Holders::Remotes => call.arg("--remotes"),
            Holders::Refs => call.args(refs),
            Holders::AllButBranch(branch) => {
                call.arg([b"--exclude=", branch].concat()).args(refs).arg("HEAD")
            }
        };
        let call = also.iter().fold(call, |call, commit| call.arg(commit));
        Ok(!call.arg("--").read()?.is_empty())
    }

    pub fn is_ancestor(&self, older: &[u8], newer: &[u8]) -> Result<bool, GitError> {
        let query = self.call("merge-base --is-ancestor --end-of-options").arg(older).arg(newer);
        Ok(query.answer()?.is_some())
    }

    /// How many commits `ours` has that `theirs` lacks, and the reverse. Returns `None` if either is missing.
    pub fn ahead_behind(
        &self,
        ours: &[u8],
        theirs: &[u8],
    ) -> Result<Option<(usize, usize)>, GitError> {
        let (Some(ours), Some(theirs)) = (self.commit_id(ours)?, self.commit_id(theirs)?) else {
            return Ok(None);
        };
        let query = self.call("rev-list --left-right --count").arg(format!("{ours}...{theirs}"));
        let counts = query.arg("--").line()?;
        let (ahead, behind) = counts.split_once_str("\t").unwrap_or_default();
        Ok(Some((number(ahead)?, number(behind)?)))
    }

    /// The commits that lead to `tip` and to none of `others`, of which one that is missing is passed over.
    pub fn commits_beyond<'a>(
        &self,
        tip: &[u8],
        others: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Vec<BString>, GitError> {
        let negated = bstr::concat(others.into_iter().map(|other| [b"^", other, b"\n"].concat()));
        let query = self.call("rev-list --ignore-missing --stdin").arg(tip).arg("--");
        Ok(query.given(&negated)?.read()?.lines().map(BString::from).collect())
    }

    /// Each commit that the ref `name` has been at, with the reason why it moved there. The latest is first.
    pub fn reflog(&self, name: &[u8]) -> Result<Vec<(BString, BString)>, GitError> {
        let log = self.call("log --walk-reflogs --no-show-signature --format=%H:%gs");
        let log = log.arg(name).arg("--").read()?;
        let entries = log.lines().filter_map(|line| line.split_once_str(":"));
        Ok(entries.map(|(id, reason)| (id.into(), reason.into())).collect())
    }

    /// How many commits lead to `tip`, including itself.
    pub fn count_commits(&self, tip: &[u8]) -> Result<usize, GitError> {
        number(&self.call("rev-list --count --end-of-options").arg(tip).arg("--").line()?)
    }

    /// The id of a tree with no files, which depends on the repository's hash function.
    pub fn empty_tree(&self) -> Result<BString, GitError> {
        self.call("hash-object -t tree /dev/null").line()
    }
}

fn number(digits: &[u8]) -> Result<usize, GitError> {
    let parsed = digits.to_str().ok().and_then(|text| text.parse().ok());
    parsed.ok_or_else(|| GitError::failed("rev-list", "its count is not a number"))
}
