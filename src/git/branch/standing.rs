//! The one decision of how a branch stands. It is a pure function of facts that were collected before.

use super::defaults::RemoteBranch;
use bstr::BString;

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
    Diverged {
        ahead: usize,
        behind: usize,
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
    /// Whether every commit by which the branch is ahead had arrived here by a fetch of its upstream.
    pub is_ahead_by_fetches: bool,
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
            Upstream::Tracked { ahead: ahead @ 1.., .. } if facts.is_ahead_by_fetches => {
                Self::Rewritten(ahead)
            }
            Upstream::Tracked { behind: 0, .. } => Self::Level,
            Upstream::Tracked { ahead: 0, behind } => Self::Behind(behind),
            Upstream::Tracked { ahead, behind } => Self::Diverged { ahead, behind },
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
        let tracked = |ahead, behind, is_ahead_by_fetches| BranchFacts {
            upstream: Upstream::Tracked { ahead, behind },
            is_ahead_by_fetches,
            ..BranchFacts::default()
        };
        let gone = |new_name, merge| BranchFacts {
            upstream: Upstream::Gone,
            new_name,
            merge,
            ..BranchFacts::default()
        };
        let rows = [
            (tracked(0, 0, false), Standing::Level),
            (tracked(2, 0, false), Standing::Level),
            (tracked(0, 3, true), Standing::Behind(3)),
            (tracked(1, 3, false), Standing::Diverged { ahead: 1, behind: 3 }),
            (tracked(1, 3, true), Standing::Rewritten(1)),
            (tracked(2, 0, true), Standing::Rewritten(2)),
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
