//! The one decision of how a branch stands. It is a pure function of facts that were collected before.

use super::defaults::RemoteBranch;
use bstr::BString;
use std::fmt;

/// How git itself compares a branch with its upstream.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Upstream {
    #[default]
    None,
    Gone,
    Tracked {
        ahead: usize,
        behind: usize,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Standing {
    /// The branch lacks nothing that its upstream has, and may be ahead.
    #[default]
    Level,
    Behind(usize),
    /// The branch and its upstream both have new commits, or the user's commits are on top of some that
    /// the upstream has dropped.
    Diverged {
        ahead: usize,
        behind: usize,
        rewrite: Option<Rewrite>,
    },
    /// The upstream was force-pushed or wound back, and so lacks this many commits that came from it.
    Rewritten(usize),
    /// The upstream was deleted.
    Gone,
    /// The upstream was deleted, and the branch's work is in a remote's default branch.
    Merged(Merge),
    /// The upstream was the remote's default branch, which now has this name.
    Renamed(RemoteBranch),
    NoUpstream(Option<News>),
    Detached(Detachment),
    /// The config names this tag or commit, and HEAD is elsewhere.
    OffVersion(BString),
    /// The config names this version, and the repository has nothing of that name.
    MissingVersion(BString),
}

/// How a branch and its upstream have parted, if not by each gaining commits.
#[derive(Clone, Debug, PartialEq)]
pub enum Rewrite {
    /// The upstream has dropped every commit by which the branch is ahead.
    Withdrawn,
    /// The upstream no longer leads to this commit, which came from it. Any later ones are the user's.
    Stranded(BString),
    /// The user has amended or rebased commits after pushing them to this branch.
    Amended(RemoteBranch),
}

impl fmt::Display for Rewrite {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Withdrawn => write!(f, "its upstream was rewritten"),
            Self::Stranded(commit) => {
                write!(f, "its upstream no longer leads to {:.7}", commit.to_string())
            }
            Self::Amended(_) => write!(f, "you have rewritten commits that you had pushed"),
        }
    }
}

/// Where the work of a branch has landed.
#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    pub commit: BString,
    pub into: RemoteBranch,
}

/// A remote's branch that a branch with no upstream would be expected to follow, and is behind.
#[derive(Clone, Debug, PartialEq)]
pub struct News {
    pub on: RemoteBranch,
    pub commits: usize,
    /// Whether the local branch has no commit yet.
    pub is_first: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detachment {
    /// HEAD is where it is meant to be: at a tag, or at a version that something else has chosen.
    Pinned,
    /// A branch or a tag has the commit too.
    Adrift,
    /// Only HEAD has the commit.
    WithOwnCommits,
}

/// What is known of one branch. Only the facts that its `upstream` calls for are collected.
#[derive(Default)]
pub(super) struct BranchFacts {
    pub upstream: Upstream,
    pub rewrite: Option<Rewrite>,
    pub new_name: Option<RemoteBranch>,
    pub merge: Option<Merge>,
    pub news: Option<News>,
}

impl Standing {
    pub(super) fn of(facts: BranchFacts) -> Self {
        match facts.upstream {
            Upstream::None => Self::NoUpstream(facts.news),
            Upstream::Gone => match (facts.new_name, facts.merge) {
                (Some(new_name), _) => Self::Renamed(new_name),
                (None, Some(merge)) => Self::Merged(merge),
                (None, None) => Self::Gone,
            },
            Upstream::Tracked { ahead, behind } => match (ahead, behind, facts.rewrite) {
                (1.., _, Some(Rewrite::Withdrawn)) => Self::Rewritten(ahead),
                (_, 0, None) => Self::Level,
                (0, _, _) => Self::Behind(behind),
                (_, _, rewrite) => Self::Diverged { ahead, behind, rewrite },
            },
        }
    }

    /// Whether there is nothing to bring in, and nothing for the user to decide.
    pub fn is_current(&self) -> bool {
        matches!(self, Self::Level | Self::NoUpstream(None) | Self::Detached(Detachment::Pinned))
    }

    pub fn is_gone(&self) -> bool {
        matches!(self, Self::Gone | Self::Merged(_) | Self::Renamed(_))
    }

    /// Whether the commits that only this branch has are not for the user to push: they have landed in
    /// another form, or the remote has withdrawn them.
    pub fn has_nothing_to_push(&self) -> bool {
        matches!(self, Self::Merged(_) | Self::Rewritten(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_facts_decide_the_standing() {
        let main = || RemoteBranch { remote: "origin".into(), name: "main".into() };
        let merge = || Merge { commit: "9f641d9".into(), into: main() };
        let (withdrawn, stranded) =
            (|| Some(Rewrite::Withdrawn), || Some(Rewrite::Stranded("9f641d9".into())));
        let tracked = |ahead, behind, rewrite| BranchFacts {
            upstream: Upstream::Tracked { ahead, behind },
            rewrite,
            ..BranchFacts::default()
        };
        let gone = |new_name, merge| BranchFacts {
            upstream: Upstream::Gone,
            new_name,
            merge,
            ..BranchFacts::default()
        };
        let rows = [
            (tracked(0, 0, None), Standing::Level),
            (tracked(2, 0, None), Standing::Level),
            (tracked(0, 3, withdrawn()), Standing::Behind(3)),
            (tracked(1, 3, None), Standing::Diverged { ahead: 1, behind: 3, rewrite: None }),
            (
                tracked(2, 0, stranded()),
                Standing::Diverged { ahead: 2, behind: 0, rewrite: stranded() },
            ),
            (tracked(1, 3, withdrawn()), Standing::Rewritten(1)),
            (tracked(2, 0, withdrawn()), Standing::Rewritten(2)),
            (gone(None, None), Standing::Gone),
            (gone(None, Some(merge())), Standing::Merged(merge())),
            (gone(Some(main()), Some(merge())), Standing::Renamed(main())),
            (BranchFacts::default(), Standing::NoUpstream(None)),
        ];
        for (facts, wanted) in rows {
            assert_eq!(Standing::of(facts), wanted);
        }
    }
}
