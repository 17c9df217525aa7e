//! Why `sync` or `restore` leaves a checkout where it is.

use crate::git::branch::{Detachment, Merge, News, RemoteBranch, Rewrite, Standing, Standings};
use crate::text::display::Charset;
use crate::text::first_few;
use crate::text::shell::word;
use bstr::{BStr, BString, ByteSlice};
use std::collections::BTreeSet;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Hold {
    #[error("diverged: {ahead} ahead, {behind} behind{}", rewrite.as_ref().map(|it| format!("; {it}")).unwrap_or_default())]
    Diverged { ahead: usize, behind: usize, rewrite: Option<Rewrite> },
    #[error("its upstream was rewritten, and has dropped {} that came from it", commits(*.0))]
    Rewritten(usize),
    /// `way_back` is the name that `git switch` takes to go to the default branch.
    #[error("its upstream {} is gone", short(upstream))]
    Gone { upstream: BString, way_back: Option<BString> },
    #[error("its upstream {} is gone; merged as {:.7}", short(.0), .1.commit.to_string())]
    Merged(BString, Merge),
    /// `sync --prune` could not leave a merged branch, for the reason that follows the hold.
    #[error("{0}; kept, because {1}")]
    Spared(Box<Hold>, String),
    #[error("its upstream {} is gone; renamed to {}", short(.0), .1)]
    Renamed(BString, RemoteBranch),
    #[error("it has no upstream, and lacks {} of {}", commits(.0.commits), .0.on)]
    NoUpstream(News),
    /// `way_back` is `None` if there is no branch to go to, or if going there would leave commits behind.
    #[error("HEAD is detached, so it gets no updates")]
    Detached { way_back: Option<BString> },
    #[error("it is not at its version {0}")]
    OffVersion(BString),
    #[error("there is no version {0}")]
    MissingVersion(BString),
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
    pub fn spared(self, reason: impl Into<String>) -> Self {
        Self::Spared(self.into(), reason.into())
    }

    pub fn spared_for(self, files: &BTreeSet<BString>) -> Self {
        self.spared(format!("your changes{} are in the way", some_of(files, " to ", 3)))
    }

    /// The word for scripts.
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Diverged { .. } => "diverged",
            Self::Rewritten(_) => "rewritten",
            Self::Gone { .. } | Self::Merged(..) | Self::Spared(..) | Self::Renamed(..) => "gone",
            Self::NoUpstream(_) => "no-upstream",
            Self::Detached { .. } => "detached",
            Self::OffVersion(_) | Self::MissingVersion(_) => "version",
            Self::Busy(_) => "busy",
            Self::InTheWay { .. } | Self::Changes => "changes",
            Self::Untracked(_) => "untracked",
            Self::DetachedCommit => "unsaved",
            Self::OtherRepository | Self::Occupied(_) => "occupied",
            Self::Nested(_) => "nested",
        }
    }

    /// The commit whose files git writes if the user follows the hint.
    pub fn destination(&self) -> Option<BString> {
        match self {
            Self::Diverged { rewrite: Some(Rewrite::Amended(_)), .. } => None,
            Self::Diverged { .. } | Self::Rewritten(_) => Some("@{upstream}".into()),
            Self::Gone { way_back, .. } | Self::Detached { way_back } => way_back.clone(),
            Self::NoUpstream(News { on, is_first: true, .. }) => Some(on.tracking_ref()),
            Self::OffVersion(name) => Some(name.clone()),
            _ => None,
        }
    }

    /// What to do about it in the repository called `repo`, unless the message says so already. `git`
    /// is what the user must type to run git there.
    pub fn hint(&self, repo: &str, git: &str) -> Option<String> {
        Some(match self {
            Self::Diverged { rewrite: Some(Rewrite::Stranded(commit)), .. } => {
                format!(
                    "in {repo}, `{git} rebase --autostash --onto @{{upstream}} {:.12}` keeps only your own commits",
                    commit.to_string()
                )
            }
            Self::Diverged { rewrite: Some(Rewrite::Amended(upstream)), .. } => {
                let (remote, refspec) =
                    (word(&upstream.remote), word(&[b"HEAD:", &upstream.name[..]].concat()));
                format!(
                    "in {repo}, `{git} push --force-with-lease {remote} {refspec}` replaces what you had pushed"
                )
            }
            // Without its operand, a rebase would drop the user's commits that the upstream once had.
            Self::Diverged { .. } => format!(
                "where a branch has diverged, run `{git} rebase --autostash @{{u}}` or `{git} merge`"
            ),
            Self::InTheWay { .. } => {
                "stash, commit or move what is in the way, and run `mr sync` again".into()
            }
            Self::Busy(_) => format!("`{git} status` says how to finish or abort what was begun"),
            Self::Rewritten(_) => format!(
                "where an upstream was rewritten, `{git} reset --keep @{{upstream}}` takes the new history"
            ),
            Self::Merged(..) => {
                "`mr sync --prune` switches away from a merged branch and deletes it".into()
            }
            Self::Renamed(..) => {
                "`mr sync --prune` follows a default branch that was renamed".into()
            }
            Self::Gone { way_back: Some(name), .. } => {
                format!(
                    "in {repo}, `{git} switch {}` leaves the branch, and keeps its commits",
                    word(name)
                )
            }
            Self::Gone { way_back: None, .. } => {
                format!("in {repo}, `{git} push` makes the upstream again")
            }
            Self::NoUpstream(News { on, is_first, .. }) => {
                let command = if *is_first { "switch --track" } else { "branch --set-upstream-to" };
                format!(
                    "in {repo}, `{git} {command} {}` follows the remote",
                    word(on.to_string().as_bytes())
                )
            }
            Self::Detached { way_back: Some(name) } => {
                format!("in {repo}, `{git} switch {}` goes back to a branch", word(name))
            }
            Self::OffVersion(name) => {
                format!("in {repo}, `{git} switch --detach {}` goes to the version", word(name))
            }
            Self::MissingVersion(_) => format!("correct checkout_version in the section of {repo}"),
            Self::Detached { way_back: None } => {
                format!("in {repo}, `{git} switch -c NAME` puts HEAD on a new branch")
            }
            _ => return None,
        })
    }
}

/// By how many commits HEAD may be fast-forwarded to its upstream. `operation` is what has been begun
/// in the work tree.
pub fn fast_forward(standings: &Standings, operation: Option<&'static str>) -> Result<usize, Hold> {
    let upstream = || standings.current.as_ref().map(|it| it.upstream.clone()).unwrap_or_default();
    let way_back = standings.way_back.clone();
    Err(match (standings.head.clone(), operation) {
        (Standing::Level | Standing::NoUpstream(None), _) => return Ok(0),
        (_, Some(operation)) => Hold::Busy(operation),
        (Standing::Detached(Detachment::Pinned), None) => return Ok(0),
        (Standing::Behind(commits), None) => return Ok(commits),
        (Standing::Diverged { ahead, behind, rewrite }, None) => {
            Hold::Diverged { ahead, behind, rewrite }
        }
        (Standing::Rewritten(commits), None) => Hold::Rewritten(commits),
        (Standing::Gone, None) => Hold::Gone { upstream: upstream(), way_back },
        (Standing::Merged(merge), None) => Hold::Merged(upstream(), merge),
        (Standing::Renamed(to), None) => Hold::Renamed(upstream(), to),
        (Standing::NoUpstream(Some(news)), None) => Hold::NoUpstream(news),
        (Standing::OffVersion(name), None) => Hold::OffVersion(name),
        (Standing::MissingVersion(name), None) => Hold::MissingVersion(name),
        (Standing::Detached(Detachment::Adrift), None) => Hold::Detached { way_back },
        (Standing::Detached(Detachment::WithOwnCommits), None) => Hold::Detached { way_back: None },
    })
}

fn short(upstream: &[u8]) -> &BStr {
    upstream.strip_prefix(b"refs/remotes/").unwrap_or(upstream).as_bstr()
}

fn commits(count: usize) -> String {
    format!("{count} {}", if count == 1 { "commit" } else { "commits" })
}

/// `lead` and then the first few `files`, with a count of the rest. It is empty if there are none.
fn some_of(files: &BTreeSet<BString>, lead: &str, most: usize) -> String {
    let names = first_few(files.iter().map(|name| Charset::Unicode.escape(name)), most);
    if files.is_empty() { String::new() } else { format!("{lead}{names}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_idle_branch_that_is_purely_behind_moves() {
        let detached = |how| Standing::Detached(how);
        let rows = [
            (Standing::Behind(2), None, Ok(2)),
            (Standing::Level, Some("merge"), Ok(0)),
            (Standing::NoUpstream(None), None, Ok(0)),
            (detached(Detachment::Pinned), None, Ok(0)),
            (detached(Detachment::Pinned), Some("rebase"), Err(Hold::Busy("rebase"))),
            (
                detached(Detachment::Adrift),
                None,
                Err(Hold::Detached { way_back: Some("main".into()) }),
            ),
            (detached(Detachment::WithOwnCommits), None, Err(Hold::Detached { way_back: None })),
            (Standing::Behind(2), Some("merge"), Err(Hold::Busy("merge"))),
            (
                Standing::Diverged { ahead: 1, behind: 2, rewrite: None },
                None,
                Err(Hold::Diverged { ahead: 1, behind: 2, rewrite: None }),
            ),
            (Standing::Rewritten(1), None, Err(Hold::Rewritten(1))),
        ];
        for (head, operation, wanted) in rows {
            let standings =
                Standings { head, way_back: Some("main".into()), ..Standings::default() };
            assert_eq!(fast_forward(&standings, operation), wanted);
        }
    }

    #[test]
    fn a_hint_is_the_command_for_its_hold_and_leads_to_its_destination() {
        let main = || RemoteBranch::new(b"origin", "main");
        let diverged = |rewrite| Hold::Diverged { ahead: 1, behind: 1, rewrite };
        let news = |is_first| Hold::NoUpstream(News { on: main(), commits: 1, is_first });
        let rows = [
            (diverged(None), "`git rebase --autostash @{u}`", Some("@{upstream}")),
            (
                diverged(Some(Rewrite::Stranded("9f641d9".into()))),
                "--onto @{upstream} 9f641d9`",
                Some("@{upstream}"),
            ),
            (
                diverged(Some(Rewrite::Amended(main()))),
                "--force-with-lease origin 'HEAD:main'`",
                None,
            ),
            (Hold::Rewritten(1), "`git reset --keep @{upstream}`", Some("@{upstream}")),
            (
                Hold::Gone { upstream: "t".into(), way_back: Some("main".into()) },
                "`git switch main`",
                Some("main"),
            ),
            (Hold::Gone { upstream: "t".into(), way_back: None }, "`git push`", None),
            (Hold::Renamed("t".into(), main()), "`mr sync --prune`", None),
            (
                Hold::Merged("t".into(), Merge { commit: "9f641d9".into(), into: main() }),
                "`mr sync --prune`",
                None,
            ),
            (Hold::Detached { way_back: Some("main".into()) }, "`git switch main`", Some("main")),
            (Hold::Detached { way_back: None }, "`git switch -c NAME`", None),
            (news(true), "`git switch --track origin/main`", Some("refs/remotes/origin/main")),
            (news(false), "`git branch --set-upstream-to origin/main`", None),
            (Hold::OffVersion("v1".into()), "`git switch --detach v1`", Some("v1")),
            (Hold::MissingVersion("v1".into()), "checkout_version", None),
        ];
        for (hold, command, destination) in rows {
            assert!(hold.hint("a", "git").unwrap().contains(command), "{hold}");
            assert_eq!(hold.destination(), destination.map(BString::from), "{hold}");
        }
    }

    #[test]
    fn a_message_counts_commits_and_shortens_the_upstream() {
        let gone = Hold::Gone { upstream: "refs/remotes/origin/t".into(), way_back: None };
        assert_eq!(
            gone.spared("of me").to_string(),
            "its upstream origin/t is gone; kept, because of me"
        );
        assert!(Hold::Rewritten(1).to_string().contains(" 1 commit that"));
        assert!(Hold::Rewritten(2).to_string().contains(" 2 commits that"));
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
            Hold::Diverged { ahead: 1, behind: 1, rewrite: None },
            Hold::Busy(""),
            Hold::Gone { upstream: "".into(), way_back: None },
            Hold::Changes,
        ];
        assert_eq!(
            holds.map(|it| it.hint("a", "git").is_some_and(|hint| hint.contains('`'))),
            [true, true, true, true, false]
        );
    }
}
