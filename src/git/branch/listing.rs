//! The local branches, each with its upstream, as git lists them.

use super::standing::Upstream;
use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use bstr::{BString, ByteSlice};
use std::fs;

const LIST: &str = "for-each-ref refs/heads --format=%(HEAD)%00%(refname:lstrip=2)%00%(objectname)\
    %00%(upstream:remotename)%00%(upstream)%00%(upstream:track,nobracket)\
    %00%(symref)%(if)%(worktreepath)%(then)taken%(end)";
/// The remote of a branch that follows another branch.
const ITSELF: &str = ".";

/// The files in a work tree's git dir that name the branches which a rebase or a bisection will return to.
const CLAIMS: [&str; 4] = [
    "rebase-merge/head-name",
    "rebase-merge/update-refs",
    "rebase-apply/head-name",
    "BISECT_START",
];

pub struct Branches {
    /// The branch that is checked out, or `None` if HEAD is detached.
    pub current: Option<Branch>,
    pub others: Vec<Branch>,
}

#[derive(Clone)]
pub struct Branch {
    pub name: BString,
    /// The tip, or `None` before the branch's first commit.
    pub commit: Option<BString>,
    pub remote: BString,
    /// The full name of the upstream, which is empty if there is none.
    pub upstream: BString,
    pub counts: Upstream,
    /// Whether a work tree has it checked out or is rebasing or bisecting it, or it is another name for a branch.
    pub is_taken: bool,
}

impl Branches {
    pub fn all(&self) -> impl Iterator<Item = &Branch> {
        self.current.iter().chain(&self.others)
    }

    /// The remotes that the branches follow.
    pub fn remotes(&self) -> Vec<BString> {
        let following = self.all().filter(|it| !it.upstream.is_empty());
        let mut remotes = Vec::from_iter(following.map(|branch| branch.remote.clone()));
        remotes.retain(|remote| remote != ITSELF);
        remotes.sort();
        remotes.dedup();
        remotes
    }

    pub fn follow_each_other(&self) -> bool {
        self.others.iter().any(|branch| branch.remote == ITSELF)
    }
}

impl GitRepo {
    pub fn branches(&self) -> Result<Branches, GitError> {
        let (mut current, mut others) = (None, Vec::new());
        let claimed = self.claimed_branches();
        for line in self.git().call(LIST).read()?.lines() {
            let fields = Vec::from_iter(line.split_str("\0"));
            let [mark, name, commit, remote, upstream, track, taken] = fields[..] else { continue };
            let branch = Branch {
                name: name.into(),
                commit: Some(commit.into()),
                remote: remote.into(),
                upstream: upstream.into(),
                counts: if upstream.is_empty() { Upstream::None } else { counts(track) },
                is_taken: !taken.is_empty() || claimed.iter().any(|it| it == name),
            };
            if mark == b"*" { current = Some(branch) } else { others.push(branch) }
        }
        let current = current.map_or_else(|| self.unborn_branch(), |it| Ok(Some(it)))?;
        Ok(Branches { current, others })
    }

    /// git's listing does not show that a work tree is rebasing or bisecting a branch.
    fn claimed_branches(&self) -> Vec<BString> {
        let git_dirs = self.linked().into_iter().chain([self.common_dir()]);
        let claims = git_dirs.flat_map(|git_dir| CLAIMS.map(|file| fs::read(git_dir.join(file))));
        let name = |line: &[u8]| line.strip_prefix(b"refs/heads/").unwrap_or(line).into();
        claims.flatten().flat_map(|text| Vec::from_iter(text.lines().map(name))).collect()
    }

    /// The current branch if it has no commit yet, as in the clone of a repository that was empty.
    fn unborn_branch(&self) -> Result<Option<Branch>, GitError> {
        let git = self.git();
        let Some(name) = git.current_branch()? else { return Ok(None) };
        let upstream = git.upstream()?;
        let behind = upstream.as_ref().map(|upstream| git.count_commits(upstream)).transpose()?;
        Ok(Some(Branch {
            remote: git.branch_setting(&name, "remote")?.unwrap_or_default(),
            name,
            commit: None,
            upstream: upstream.unwrap_or_default(),
            counts: behind.map_or(Upstream::None, |behind| Upstream::Tracked { ahead: 0, behind }),
            is_taken: true,
        }))
    }
}

/// Parses git's `upstream:track`, which is `gone`, or `ahead 1, behind 2` with either or neither part.
fn counts(track: &[u8]) -> Upstream {
    let count = |label: &str| {
        let number = track.split_str(", ").find_map(|part| part.strip_prefix(label.as_bytes()));
        number.and_then(|number| number.to_str().ok()?.parse().ok()).unwrap_or(0)
    };
    match track {
        b"gone" => Upstream::Gone,
        _ => Upstream::Tracked { ahead: count("ahead "), behind: count("behind ") },
    }
}

/// Whether git allows a branch of this `name`, which then cannot pass for an option or a refspec either.
pub fn is_branch_name(name: &[u8]) -> bool {
    let full_name = [b"refs/heads/", name].concat();
    !matches!(name, [b'-', ..] | b"HEAD" | b"@")
        && gix_validate::reference::name(full_name.as_bstr()).is_ok()
}
