//! One thing that deleting a folder would lose or break.

use bstr::BString;
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Risk {
    #[error("{} has changes", .0.display())]
    Changed(PathBuf),
    #[error("{} is untracked", .0.display())]
    Untracked(PathBuf),
    #[error("{} is ignored, and goes only with --ignored", .0.display())]
    Ignored(PathBuf),
    #[error("{} is another repository", .0.display())]
    Nested(PathBuf),
    #[error("{} is on another file system", .0.display())]
    Mounted(PathBuf),
    #[error("{} is tracked by vcsh, or by another repository whose work tree is there", .0.display())]
    Dotfile(PathBuf),
    #[error("{} has a {} in progress", .0.display(), .1)]
    Operation(PathBuf, &'static str),
    #[error("{} has a stash", .0.display())]
    Stash(PathBuf),
    #[error("{} has commits that no remote has", .0.display())]
    Unpushed(PathBuf),
    #[error("the remote {0} has said that the repository does not exist")]
    Vanished(BString),
    #[error("no remote has {} of {}{}", .1, .0.display(), advice_for_ref(.1))]
    Unpublished(PathBuf, BString),
    #[error("{} is shallow, which can hide that a remote has a commit; `git fetch --unshallow` shows it", .0.display())]
    Shallow(PathBuf),
    #[error("git-{} keeps data in {}", .1, .0.display())]
    Extension(PathBuf, &'static str),
    #[error("{} is not one of git's own files, so a clone would not bring it back", .0.display())]
    InGitDir(PathBuf),
    #[error("{} is one of its work trees", .0.display())]
    WorkTree(PathBuf),
    #[error("{} is one of its work trees; `git worktree prune` forgets it", .0.display())]
    MissingWorkTree(PathBuf),
    #[error("the remote {0} is inside it, or borrows its objects")]
    OwnRemote(BString),
    #[error("it holds your home folder")]
    HoldsHome,
    #[error("it holds the config that lists it")]
    HoldsConfig,
    #[error("{} is listed, and inside it", .0.display())]
    Listed(PathBuf),
    #[error("{} has it as a remote, or uses its objects", .0.display())]
    Needed(PathBuf),
    #[error("its system reports changes, or commits that have not been sent")]
    Reported,
    #[error("it is locked; see `git worktree unlock`")]
    Locked,
    #[error("it is a copy of another work tree")]
    Copy,
    #[error("it has a commit that is on no branch")]
    DetachedCommit,
}

fn advice_for_ref(name: &[u8]) -> &'static str {
    if name.starts_with(b"refs/remotes/") { "; `git fetch --prune` lets it go" } else { "" }
}

#[cfg(test)]
mod tests {
    use super::Risk;

    #[test]
    fn only_a_remote_tracking_branch_can_be_pruned_away() {
        let text = |name: &str| Risk::Unpublished("/r".into(), name.into()).to_string();
        assert_eq!(text("refs/heads/a"), "no remote has refs/heads/a of /r");
        assert!(text("refs/remotes/origin/a").ends_with("`git fetch --prune` lets it go"));
    }
}
