//! The rows of `mr overview`.

use super::counts::{self, plural};
use super::reporter::ReportFormat;
use super::row::{RepoResult, Row};
use super::table::{self, BAD, Cell, Column, FAINT, PLAIN, STRONG, UNSAVED, UNSYNCED, wrap};
use crate::git::branch::{Standing, Upstream};
use crate::git::inventory::Inventory;
use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Target};
use crate::mr::context::Context;
use crate::mr::state::{Counts, State};
use crate::safety::{Verdict, unsaved_submodules, unsaved_work_trees};
use crate::text::first_few;
use bstr::ByteSlice;
use serde_json::json;

pub const FORMAT: ReportFormat = ReportFormat {
    columns: &[Column::Name, Column::Branch, Column::Word, Column::Text],
    headings: &["REPOSITORY", "BRANCH", "SYNC", "CHANGES"],
    is_answer: true,
    totals: |_, tally| {
        use RepoResult::*;
        let labels = [
            (Dirty, "to look at"),
            (Clean, "ok"),
            (Missing, "not checked out"),
            (Skipped, "skipped"),
            (Unknown, "unknown"),
            (Failed, "failed"),
        ];
        let totals = counts::of_repositories(&labels.map(|(it, label)| (tally.count(it).0, label)));
        Some(format!("\n{}\n", wrap(&totals, table::columns().unwrap_or(usize::MAX)).join("\n")))
    },
    also_failing: &[],
};

/// What was found in one repository.
pub struct Observed<'a> {
    pub target: &'a Target<'a>,
    pub system: Option<String>,
    /// There is no state if the repository is skipped.
    pub state: Result<Option<State>, Problem>,
}

impl Observed<'_> {
    pub fn into_row(self, context: &Context) -> Row {
        let result = self.result();
        let mut row = Row {
            result,
            retry_for: self.state.as_ref().err().map(Problem::reason),
            ..Row::default()
        };
        match context.options.json {
            _ if context.options.minimal
                && matches!(result, RepoResult::Clean | RepoResult::Skipped) => {}
            true => row.json = Some(self.to_json()),
            false => {
                row.cells = self.cells(context).into();
                row.hints.extend(self.hint(context).map(String::from));
            }
        }
        row
    }

    fn hint(&self, context: &Context) -> Option<&'static str> {
        self.known_state()?.inventory()?.standings.merged().next()?;
        Some(match GitRepo::find(&context.runner, &self.target.real)?.is_in_a_set() {
            true => "`mr worktree remove` removes a set whose work is merged",
            false => "`mr sync --prune` deletes merged branches",
        })
    }

    fn known_state(&self) -> Option<&State> {
        self.state.as_ref().ok()?.as_ref()
    }

    fn result(&self) -> RepoResult {
        match &self.state {
            Err(_) => RepoResult::Failed,
            Ok(None) => RepoResult::Skipped,
            Ok(Some(State::Missing)) => RepoResult::Missing,
            Ok(Some(state)) if matches!(state.verdict(), Verdict::Unknown(_)) => {
                RepoResult::Unknown
            }
            Ok(Some(state)) if state.is_tidy() => RepoResult::Clean,
            Ok(Some(_)) => RepoResult::Dirty,
        }
    }

    fn to_json(&self) -> serde_json::Value {
        let state = self.known_state();
        let (git, distance) = (state.and_then(State::inventory), state.and_then(State::distance));
        let files = git.filter(|git| !git.is_bare).map(|git| &git.status);
        let word = match &self.state {
            Ok(None) => Some("skipped"),
            Ok(Some(State::Missing)) => Some("missing"),
            Ok(Some(State::Unknown)) | Err(_) => None,
            Ok(Some(state)) => Some(if state.is_dirty() { "dirty" } else { "clean" }),
        };
        let unsent = if let Some(State::Other(counts)) = state { counts.unsent } else { None };
        json!({
            "repo": self.target.repo.path.to_string_lossy(),
            "vcs": self.system,
            "state": word,
            "branch": files.and_then(|it| it.branch.as_ref()).map(|name| name.to_str_lossy()),
            "ahead": distance.map(|(ahead, _)| ahead),
            "behind": distance.map(|(_, behind)| behind),
            "changed": files.map(|it| it.changed),
            "untracked": files.and_then(|it| it.untracked),
            "stashes": git.map(|git| git.stashes),
            "unpushed": git.map(|git| git.unpushed).or(unsent),
            "operation": files.and_then(|it| it.operation),
            "error": self.state.as_ref().err().map(ToString::to_string),
            "hidden": files.map(|it| it.hidden),
            "worktrees": git.map(|git| unsaved_work_trees(git).count()),
            "submodules": git.map(|git| unsaved_submodules(git).count()),
            "unsaved": state.map(State::verdict).filter(|it| !matches!(it, Verdict::Unknown(_))).map(|it| !it.is_safe()),
            "merged": git.map(merged_names),
        })
    }

    fn cells(&self, context: &Context) -> [Cell; 4] {
        let charset = context.env.charset();
        let git = self.known_state().and_then(State::inventory);
        let head = git.map(|git| &git.standings.head);
        let git = git.filter(|git| !git.is_bare).map(|git| &git.status);
        let branch = match (git.map(|git| &git.branch), &self.system) {
            (Some(Some(name)), _) => (name.clone(), PLAIN),
            (Some(None), _) => ("(detached)".into(), UNSAVED),
            (None, system) => {
                (system.as_ref().map(|name| format!("({name})").into()).unwrap_or_default(), FAINT)
            }
        };
        let sync = match git.filter(|git| git.branch.is_some()).map(|git| git.upstream) {
            None => ("".into(), PLAIN),
            Some(_) if matches!(head, Some(Standing::Rewritten(_))) => {
                ("rewritten".into(), UNSAVED)
            }
            Some(Upstream::None) if !head.is_some_and(Standing::is_gone) => {
                ("no upstream".into(), FAINT)
            }
            Some(Upstream::None | Upstream::Gone) => ("gone".into(), UNSAVED),
            Some(Upstream::Tracked { ahead, behind }) => {
                let counts =
                    [(charset.choose("↑", "+"), ahead), (charset.choose("↓", "-"), behind)];
                let counts = counts
                    .iter()
                    .filter(|(_, count)| *count > 0)
                    .map(|(arrow, count)| format!("{arrow}{count}"));
                (Vec::from_iter(counts).join(" ").into(), UNSYNCED)
            }
        };
        let name_style = if matches!(self.result(), RepoResult::Dirty | RepoResult::Failed) {
            STRONG
        } else {
            PLAIN
        };
        let (changes, style) = self.changes();
        [
            (self.target.name_from(&context.working).into(), name_style),
            branch,
            sync,
            (changes.into(), style),
        ]
    }

    fn changes(&self) -> (String, anstyle::Style) {
        let git = match &self.state {
            Err(Problem::Git(error)) => return (error.brief(), BAD),
            Err(problem) => return (problem.reason(), BAD),
            Ok(None) => return ("skipped".into(), FAINT),
            Ok(Some(State::Missing)) => return ("not checked out".into(), FAINT),
            Ok(Some(State::Unknown)) => return ("unknown".into(), FAINT),
            Ok(Some(State::Other(Counts { changes: 0, unsent: None, .. }))) => {
                return ("no changes, the rest unknown".into(), FAINT);
            }
            Ok(Some(State::Other(Counts { changes, unsent, .. }))) => {
                return (
                    counts::listed(&[(*changes, "changed"), (unsent.unwrap_or(0), "unpushed")]),
                    UNSAVED,
                );
            }
            Ok(Some(State::Git(git))) => git,
        };
        let (work_trees, submodules) =
            (unsaved_work_trees(git).count(), unsaved_submodules(git).count());
        let unpushed = match (git.status.upstream, &git.to_push.branches[..]) {
            (Upstream::Tracked { .. }, []) => "unpushed elsewhere".into(),
            (_, []) => "unpushed".into(),
            (_, branches) => format!("unpushed elsewhere ({})", some_names(branches)),
        };
        let counts = counts::listed(&[
            (git.status.changed, "changed"),
            (git.status.untracked.unwrap_or(0), "untracked"),
            (git.status.hidden, "hidden"),
            (git.stashes, plural(git.stashes, "stash", "stashes")),
            (git.to_push.elsewhere, &unpushed),
            (work_trees, plural(work_trees, "unsaved work tree", "unsaved work trees")),
            (submodules, plural(submodules, "unsaved submodule", "unsaved submodules")),
        ]);
        let counts =
            Vec::from_iter([counts].into_iter().filter(|it| !it.is_empty()).chain(remarks(git)))
                .join(", ");
        match git.status.operation {
            Some(operation) if counts.is_empty() => (format!("{operation} in progress"), BAD),
            Some(operation) => (format!("{operation} in progress, {counts}"), BAD),
            None if counts.is_empty() && git.has_lost_work_tree => {
                ("unknown: core.worktree does not say where its files are".into(), FAINT)
            }
            None => (counts, UNSAVED),
        }
    }
}

/// What is known of the branches and the remotes, besides the counts.
fn remarks(git: &Inventory) -> Vec<String> {
    let mut remarks = Vec::from_iter(git.standings.stuck_elsewhere());
    match &git.standings.head {
        Standing::NoUpstream(Some(news)) => {
            remarks.push(format!("{} behind {}", news.commits, news.on))
        }
        Standing::Diverged { rewrite: Some(rewrite), .. } => remarks.push(rewrite.to_string()),
        Standing::OffVersion(name) => remarks.push(format!("not at its version {name}")),
        Standing::MissingVersion(name) => remarks.push(format!("there is no version {name}")),
        Standing::Renamed(to) => remarks.push(format!("the upstream is now {to}")),
        _ => {}
    }
    let merged = merged_names(git);
    remarks.extend(
        (!merged.is_empty()).then(|| format!("{} merged ({})", merged.len(), some_names(&merged))),
    );
    remarks.extend(git.undone.vanished.iter().map(|remote| format!("{remote} does not exist")));
    remarks.extend(
        git.undone.has_pending_hooks.then(|| "post_update or fixups has not succeeded".into()),
    );
    remarks
}

fn merged_names(git: &Inventory) -> Vec<String> {
    git.standings.merged().map(|branch| branch.name.to_string()).collect()
}

fn some_names(names: &[impl ToString]) -> String {
    first_few(names.iter().map(ToString::to_string), 5)
}
