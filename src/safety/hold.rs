//! Why `sync` or `restore` leaves a checkout where it is.

use crate::git::inventory::Upstream;
use crate::text::display::Charset;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Hold {
    #[error("diverged: {ahead} ahead, {behind} behind")]
    Diverged { ahead: usize, behind: usize },
    #[error("its upstream {} is gone", .0.strip_prefix(b"refs/remotes/").unwrap_or(.0).as_bstr())]
    Gone(BString),
    #[error("its {0} is not finished")]
    Busy(&'static str),
    /// A fast-forward would overwrite these edited or untracked files.
    #[error("{behind} behind, and your changes{} are in the way", some_of(files, " to ", 3))]
    InTheWay { behind: usize, files: BTreeSet<BString> },
    #[error("it has uncommitted changes; commit them or put them aside")]
    Changes,
    #[error("untracked files are in the way; move{}", some_of(.0, " ", 5))]
    Untracked(BTreeSet<BString>),
    #[error("only HEAD holds its last commit; keep that with `git branch NAME`")]
    DetachedCommit,
    #[error("it is a checkout of something else; move it, or correct the url")]
    OtherRepository,
    #[error("something other than a {0} checkout is there; move it")]
    Occupied(&'static str),
    #[error("it belongs in {0:?}, which is not there yet; restore that first")]
    Nested(String),
}

impl Hold {
    /// The word for scripts.
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Diverged { .. } => "diverged",
            Self::Gone(_) => "gone",
            Self::Busy(_) => "busy",
            Self::InTheWay { .. } | Self::Changes => "changes",
            Self::Untracked(_) => "untracked",
            Self::DetachedCommit => "unsaved",
            Self::OtherRepository | Self::Occupied(_) => "occupied",
            Self::Nested(_) => "nested",
        }
    }

    /// What to do about it, unless the message says so already.
    pub fn hint(&self) -> Option<&'static str> {
        match self {
            Self::Diverged { .. } => {
                Some("where a branch has diverged, run `git rebase` or `git merge`")
            }
            Self::InTheWay { .. } => {
                Some("commit or move what is in the way, and run `mr sync` again")
            }
            Self::Busy(_) => Some("`git status` says how to finish or abort what was begun"),
            Self::Gone(_) => Some(
                "where an upstream is gone, run `git switch BRANCH` or `git branch --unset-upstream`",
            ),
            _ => None,
        }
    }
}

/// By how many commits the checked-out branch may be fast-forwarded to its `upstream`. `standing` is
/// `None` if HEAD is detached, and `operation` is what has been begun in the work tree.
pub fn fast_forward(
    standing: Option<Upstream>,
    upstream: &[u8],
    operation: Option<&'static str>,
) -> Result<usize, Hold> {
    match (standing, operation) {
        (Some(Upstream::None | Upstream::Tracked { behind: 0, .. }), _) | (None, None) => Ok(0),
        (_, Some(operation)) => Err(Hold::Busy(operation)),
        (Some(Upstream::Gone), None) => Err(Hold::Gone(upstream.into())),
        (Some(Upstream::Tracked { ahead: 0, behind }), None) => Ok(behind),
        (Some(Upstream::Tracked { ahead, behind }), None) => Err(Hold::Diverged { ahead, behind }),
    }
}

/// `lead` and then the first few `files`, with a count of the rest. It is empty if there are none.
fn some_of(files: &BTreeSet<BString>, lead: &str, most: usize) -> String {
    let names = Vec::from_iter(files.iter().take(most).map(|name| Charset::Unicode.escape(name)));
    match files.len() - names.len() {
        _ if names.is_empty() => String::new(),
        0 => format!("{lead}{}", names.join(", ")),
        more => format!("{lead}{} and {more} more", names.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_idle_branch_that_is_purely_behind_moves() {
        let tracked = |ahead, behind| Some(Upstream::Tracked { ahead, behind });
        let rows = [
            (tracked(0, 2), None, Ok(2)),
            (tracked(3, 0), Some("merge"), Ok(0)),
            (Some(Upstream::None), None, Ok(0)),
            (None, None, Ok(0)),
            (None, Some("rebase"), Err(Hold::Busy("rebase"))),
            (tracked(0, 2), Some("merge"), Err(Hold::Busy("merge"))),
            (tracked(1, 2), None, Err(Hold::Diverged { ahead: 1, behind: 2 })),
            (Some(Upstream::Gone), None, Err(Hold::Gone("u".into()))),
        ];
        for (standing, operation, wanted) in rows {
            assert_eq!(fast_forward(standing, b"u", operation), wanted);
        }
    }

    #[test]
    fn a_hold_names_a_few_files_and_has_a_keyword() {
        let hold = |count| Hold::InTheWay {
            behind: 1,
            files: ["a", "b", "c", "d", "e"][..count].iter().map(|it| BString::from(*it)).collect(),
        };
        let text = |count| hold(count).to_string().replace("1 behind, and your changes", "");
        assert_eq!(
            [0, 2, 5].map(text),
            [" are in the way", " to a, b are in the way", " to a, b, c and 2 more are in the way"]
        );
        assert_eq!(hold(0).keyword(), "changes");
        let holds = [
            hold(0),
            Hold::Diverged { ahead: 1, behind: 1 },
            Hold::Busy(""),
            Hold::Gone("".into()),
            Hold::Changes,
        ];
        assert_eq!(
            holds.map(|it| it.hint().is_some_and(|hint| hint.contains('`'))),
            [true, true, true, true, false]
        );
    }
}
