//! A repository's state in numbers. What the reader cannot prove to be zero, git counts.

use super::command::{Git, GitError};
use super::read::{Doubt, Installation, Layout, Repository, Tracking, git_folder_of};
use bstr::{BString, ByteSlice};
use std::path::Path;

#[derive(Clone, Default)]
pub struct Summary {
    /// Nothing if HEAD is detached.
    pub branch: Option<BString>,
    pub upstream: Upstream,
    pub changed: usize,
    /// Nothing where the work tree is shared.
    pub untracked: Option<usize>,
    pub stashes: usize,
    /// Commits that no remote has, other than those that `upstream` counts.
    pub unpushed: usize,
    /// A merge, rebase or the like that was begun and not finished.
    pub operation: Option<&'static str>,
}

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

const OPERATIONS: [(&str, &str); 6] = [
    ("rebase-merge", "rebase"),
    ("rebase-apply", "rebase"),
    ("MERGE_HEAD", "merge"),
    ("CHERRY_PICK_HEAD", "cherry-pick"),
    ("REVERT_HEAD", "revert"),
    ("BISECT_LOG", "bisect"),
];

impl Summary {
    pub fn read(
        installation: Option<&Installation>,
        folder: &Path,
        layout: Layout,
    ) -> Result<Self, GitError> {
        let git_folder = match layout {
            Layout::WorkTree => git_folder_of(folder),
            Layout::Shared => Some(folder.into()),
        };
        // The ceiling stops git from answering for an outer repository when this one is broken.
        let git = Git::in_folder(folder).with("GIT_OPTIONAL_LOCKS", "0");
        let git = match layout {
            Layout::WorkTree => {
                git.with("GIT_CEILING_DIRECTORIES", folder.parent().unwrap_or(folder))
            }
            Layout::Shared => git.with("GIT_DIR", folder),
        };
        let reader = installation
            .and_then(|installation| Repository::open(installation, folder, layout).ok());
        let reader = reader.as_ref();

        let mut summary = match reader.and_then(|reader| Self::prove_settled(reader).ok()) {
            Some(settled) => settled,
            None => Self::ask(&git, layout)?,
        };
        if reader.is_none_or(|reader| reader.prove_no_stashes().is_err()) {
            summary.stashes = git.call("stash list --format=%H").read()?.lines().count();
        }
        if summary.branch.is_none()
            || reader.is_none_or(|reader| reader.prove_all_pushed().is_err())
        {
            let count = git.call(match (&summary.branch, summary.upstream) {
                (None, _) => "rev-list --count HEAD --branches --not --remotes --tags --",
                (_, Upstream::Tracked { .. }) => {
                    "rev-list --count --branches --not --remotes HEAD --"
                }
                _ => "rev-list --count --branches --not --remotes --",
            });
            summary.unpushed = number(&count.line()?);
        }
        let under_way =
            |(file, _): &(&str, _)| git_folder.as_ref().is_some_and(|it| it.join(file).exists());
        summary.operation = OPERATIONS.into_iter().find(under_way).map(|(_, name)| name);
        Ok(summary)
    }

    fn prove_settled(reader: &Repository) -> Result<Self, Doubt> {
        let upstream = match reader.tracking()? {
            Tracking::Nothing => Upstream::None,
            Tracking::Level => Upstream::Tracked { ahead: 0, behind: 0 },
        };
        reader.prove_no_changes()?;
        let untracked = (reader.layout == Layout::WorkTree).then_some(0);
        Ok(Self { branch: reader.refs.head()?.branch, upstream, untracked, ..Self::default() })
    }

    fn ask(git: &Git, layout: Layout) -> Result<Self, GitError> {
        let status = git.call("status --porcelain=v2 --branch --ahead-behind");
        let status =
            status.args((layout == Layout::Shared).then_some("--untracked-files=no")).read()?;
        let mut summary =
            Self { untracked: (layout == Layout::WorkTree).then_some(0), ..Self::default() };
        for line in status.lines() {
            match line.splitn_str(4, " ").collect::<Vec<_>>()[..] {
                [b"#", b"branch.head", name] if name != b"(detached)" => {
                    summary.branch = Some(name.into())
                }
                [b"#", b"branch.upstream", _] => summary.upstream = Upstream::Gone,
                [b"#", b"branch.ab", [b'+', ahead @ ..], [b'-', behind @ ..]] => {
                    summary.upstream =
                        Upstream::Tracked { ahead: number(ahead), behind: number(behind) };
                }
                [b"1" | b"2" | b"u", ..] => summary.changed += 1,
                [b"?", ..] => *summary.untracked.get_or_insert(0) += 1,
                _ => {}
            }
        }
        Ok(summary)
    }
}

fn number(digits: &[u8]) -> usize {
    digits.to_str_lossy().parse().unwrap_or_default()
}
