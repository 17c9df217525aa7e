//! `mr overview` as a table, and as JSON.

use super::counts::{self, plural};
use super::json;
use super::table::{self, BAD, Cell, FAINT, PLAIN, STRONG, UNSAVED, UNSYNCED, wrap};
use crate::git::inventory::Upstream;
use crate::mr::action::{Problem, Target};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::state::{Counts, State};
use crate::safety::{Verdict, unsaved_submodules, unsaved_work_trees};
use crate::url;
use bstr::ByteSlice;
use serde_json::json;

pub struct Row<'a> {
    pub target: &'a Target<'a>,
    pub system: Option<String>,
    /// No state if the repository is skipped.
    pub state: Result<Option<State>, Problem>,
}

/// What a row counts as in the totals.
#[derive(Clone, Copy, PartialEq)]
enum Tidiness {
    Tidy,
    Untidy,
    Missing,
    Skipped,
    Unknown,
    Failed,
}

pub fn print(context: &Context, rows: &[Row]) -> Result<()> {
    let hidden = |row: &&Row| {
        context.options.minimal && matches!(row.tidiness(), Tidiness::Tidy | Tidiness::Skipped)
    };
    let mut shown = rows.iter().filter(|row| !hidden(row));
    if context.options.json {
        return shown.try_for_each(|row| context.console.print(&json::line(&row.to_json())));
    }
    let charset = context.env.charset();
    let headings =
        ["REPOSITORY", "BRANCH", "SYNC", "CHANGES"].map(|heading| (heading.to_owned(), STRONG));
    let table: Vec<_> = [headings].into_iter().chain(shown.map(|row| row.cells(context))).collect();
    let mut text = match table.len() {
        1 => String::new(),
        _ => table::for_stdout(context, &table) + "\n",
    };
    text += &wrap(&totals(rows), table::columns().unwrap_or(usize::MAX), charset).join("\n");
    context.console.print((text + "\n").as_bytes())
}

impl Row<'_> {
    fn known_state(&self) -> Option<&State> {
        self.state.as_ref().ok()?.as_ref()
    }

    fn tidiness(&self) -> Tidiness {
        match &self.state {
            Err(_) => Tidiness::Failed,
            Ok(None) => Tidiness::Skipped,
            Ok(Some(State::Missing)) => Tidiness::Missing,
            Ok(Some(state)) if matches!(state.verdict(), Verdict::Unknown(_)) => Tidiness::Unknown,
            Ok(Some(state)) if state.is_tidy() => Tidiness::Tidy,
            Ok(Some(_)) => Tidiness::Untidy,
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
        })
    }

    fn cells(&self, context: &Context) -> [Cell; 4] {
        let charset = context.env.charset();
        let git = self.known_state().and_then(State::inventory);
        let git = git.filter(|git| !git.is_bare).map(|git| &git.status);
        let branch = match (git.map(|git| &git.branch), &self.system) {
            (Some(Some(name)), _) => (charset.escape(name), PLAIN),
            (Some(None), _) => ("(detached)".into(), UNSAVED),
            (None, system) => {
                (system.as_ref().map(|name| format!("({name})")).unwrap_or_default(), FAINT)
            }
        };
        let sync = match git.filter(|git| git.branch.is_some()).map(|git| git.upstream) {
            None => (String::new(), PLAIN),
            Some(Upstream::None) => ("no upstream".into(), FAINT),
            Some(Upstream::Gone) => ("gone".into(), UNSAVED),
            Some(Upstream::Tracked { ahead, behind }) => {
                let counts =
                    [(charset.choose("↑", "+"), ahead), (charset.choose("↓", "-"), behind)];
                let counts = counts
                    .iter()
                    .filter(|(_, count)| *count > 0)
                    .map(|(arrow, count)| format!("{arrow}{count}"));
                (Vec::from_iter(counts).join(" "), UNSYNCED)
            }
        };
        let name_style = if matches!(self.tidiness(), Tidiness::Untidy | Tidiness::Failed) {
            STRONG
        } else {
            PLAIN
        };
        let (changes, style) = self.changes();
        let name = charset.escape(self.target.name_from(&context.working));
        [
            (name, name_style),
            branch,
            sync,
            (charset.escape(&url::redact(changes.as_bytes())), style),
        ]
    }

    fn changes(&self) -> Cell {
        let git = match &self.state {
            Err(problem) => {
                return (problem.to_string().lines().next().unwrap_or_default().into(), BAD);
            }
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
        let counts = counts::listed(&[
            (git.status.changed, "changed"),
            (git.status.untracked.unwrap_or(0), "untracked"),
            (git.status.hidden, "hidden"),
            (git.stashes, plural(git.stashes, "stash", "stashes")),
            (
                git.unpushed,
                if matches!(git.status.upstream, Upstream::Tracked { .. }) {
                    "unpushed elsewhere"
                } else {
                    "unpushed"
                },
            ),
            (work_trees, plural(work_trees, "unsaved work tree", "unsaved work trees")),
            (submodules, plural(submodules, "unsaved submodule", "unsaved submodules")),
        ]);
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

fn totals(rows: &[Row]) -> String {
    let labels = [
        (Tidiness::Untidy, "to look at"),
        (Tidiness::Tidy, "ok"),
        (Tidiness::Missing, "not checked out"),
        (Tidiness::Skipped, "skipped"),
        (Tidiness::Unknown, "unknown"),
        (Tidiness::Failed, "failed"),
    ];
    let count = |tidiness| rows.iter().filter(|row| row.tidiness() == tidiness).count();
    counts::of_repositories(&labels.map(|(tidiness, label)| (count(tidiness), label)))
}
