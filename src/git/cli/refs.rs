//! Queries about refs, and about where a repository's parts are.

use super::{Git, GitError};
use crate::os::{if_found, path};
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

impl Git {
    /// The id of the object that `name` means.
    pub fn object_id(&self, name: impl AsRef<[u8]>) -> Result<Option<BString>, GitError> {
        // git before 2.30 has no `--end-of-options` here, and no name of an object starts with a dash.
        if name.as_ref().starts_with(b"-") {
            return Ok(None);
        }
        self.call("rev-parse -q --verify").arg(name).answer()
    }

    /// The id of the commit that `name` means, if the repository has that commit.
    pub fn commit_id(&self, name: impl AsRef<[u8]>) -> Result<Option<BString>, GitError> {
        self.object_id([name.as_ref(), b"^{commit}"].concat())
    }

    /// The commit of the first remote-tracking branch that is called `name` on its remote.
    pub fn tip_on_any_remote(&self, name: &[u8]) -> Result<Option<BString>, GitError> {
        let query = self.call("for-each-ref --count=1 --format=%(objectname)");
        let tip = query.arg([b"refs/remotes/*/", name].concat()).line()?;
        Ok(Some(tip).filter(|tip| !tip.is_empty()))
    }

    /// The full name of the ref that the symbolic ref `name` points to.
    pub fn symbolic_ref(&self, name: impl AsRef<[u8]>) -> Result<Option<BString>, GitError> {
        self.call("symbolic-ref -q").arg(name).answer()
    }

    /// The branch that is checked out, which may have no commit yet. Returns `None` if HEAD is detached.
    pub fn current_branch(&self) -> Result<Option<BString>, GitError> {
        // The full name is asked for, because the short one changes when a tag has it too.
        let head = self.symbolic_ref("HEAD")?;
        Ok(head.and_then(|name| name.strip_prefix(b"refs/heads/").map(BString::from)))
    }

    /// The full name of the current branch's upstream, if that ref exists.
    pub fn upstream(&self) -> Result<Option<BString>, GitError> {
        let query = self.call("rev-parse -q --verify --symbolic-full-name @{upstream}");
        // git has no quiet way to say that a branch follows nothing.
        let follows_nothing = |stderr: &str| {
            ["no upstream", "no such branch", "not point to a branch", "not stored as a remote"]
                .iter()
                .any(|phrase| stderr.contains(phrase))
        };
        match query.answer() {
            Err(error) if error.stderr().is_some_and(follows_nothing) => Ok(None),
            answer => answer,
        }
    }

    /// The work tree in which `branch` is checked out.
    pub fn work_tree_with(&self, branch: &[u8]) -> Result<Option<PathBuf>, GitError> {
        let query = self.call("for-each-ref --format=%(worktreepath)");
        let folder = query.arg([b"refs/heads/", branch].concat()).line()?;
        Ok((!folder.trim().is_empty()).then(|| path::from_bytes(&folder).into()))
    }

    /// The same git, run from the top of its work tree.
    pub fn at_top(&self) -> Result<Self, GitError> {
        let top = self.call("rev-parse --show-toplevel").line()?;
        Ok(self.in_folder(path::from_bytes(&top)))
    }
}

/// The commits that the last fetch marked for merging.
pub fn commits_to_merge(git_dir: &Path) -> Result<Vec<BString>, GitError> {
    let file = git_dir.join("FETCH_HEAD");
    let text = if_found(std::fs::read(&file)).map_err(GitError::file("read", file))?;
    let lines = text.iter().flat_map(|text| text.lines());
    Ok(lines.filter_map(|line| Some(line.split_once_str("\t\t")?.0.into())).collect())
}

/// git's name for the hash function that made the full `id`.
pub fn object_format_of(id: &[u8]) -> &'static str {
    if id.len() == 64 { "sha256" } else { "sha1" }
}
