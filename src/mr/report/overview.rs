//! `mr overview` as a table, and as JSON.

use super::json;
use crate::git::summary::Upstream;
use crate::mr::action::{Problem, Target};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::state::State;
use crate::os::terminal;
use crate::text::display::Charset;
use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;
use serde_json::json;
use std::io::{self, IsTerminal};
use unicode_width::UnicodeWidthStr;

const PLAIN: Style = Style::new();
const FAINT: Style = Style::new().dimmed();
const STRONG: Style = Style::new().bold();
const BAD: Style = AnsiColor::Red.on_default();
const UNSAVED: Style = AnsiColor::Yellow.on_default();
const UNSYNCED: Style = AnsiColor::Cyan.on_default();
const GAP: usize = 2;

pub struct Row<'a> {
    pub target: &'a Target<'a>,
    pub system: Option<String>,
    /// No state if the repository is skipped.
    pub state: Result<Option<State>, Problem>,
}

/// What a row counts as in the totals.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Tidy,
    Untidy,
    Missing,
    Skipped,
    Unknown,
    Failed,
}

type Cell = (String, Style);

pub fn print(context: &Context, rows: &[Row]) -> Result<()> {
    let hidden = |row: &&Row| {
        context.options.minimal && matches!(row.verdict(), Verdict::Tidy | Verdict::Skipped)
    };
    let shown = rows.iter().filter(|row| !hidden(row));
    if context.options.json {
        return shown
            .into_iter()
            .try_for_each(|row| context.console.print(&json::line(&row.to_json())));
    }
    let charset = context.env.charset();
    let headings =
        ["REPOSITORY", "BRANCH", "SYNC", "CHANGES"].map(|heading| (heading.to_owned(), STRONG));
    let table: Vec<_> = [headings].into_iter().chain(shown.map(|row| row.cells(context))).collect();
    let on_terminal = io::stdout().is_terminal();
    let columns = terminal::columns(io::stdout()).or_else(|| on_terminal.then_some(80));
    let coloured = on_terminal
        && context.env.get("NO_COLOR").is_none()
        && context.env.get("TERM").is_none_or(|it| it != "dumb");
    let mut text = if table.len() > 1 {
        lay_out(&table, columns, charset, coloured) + "\n"
    } else {
        String::new()
    };
    text += &wrap(&totals(rows), columns.unwrap_or(usize::MAX), charset).join("\n");
    context.console.print((text + "\n").as_bytes())
}

impl Row<'_> {
    fn known_state(&self) -> Option<&State> {
        self.state.as_ref().ok()?.as_ref()
    }

    fn verdict(&self) -> Verdict {
        match &self.state {
            Err(_) => Verdict::Failed,
            Ok(None) => Verdict::Skipped,
            Ok(Some(State::Missing)) => Verdict::Missing,
            Ok(Some(State::Unknown)) => Verdict::Unknown,
            Ok(Some(state)) if state.is_tidy() => Verdict::Tidy,
            Ok(Some(_)) => Verdict::Untidy,
        }
    }

    fn to_json(&self) -> serde_json::Value {
        let state = self.known_state();
        let (git, distance) = (state.and_then(State::summary), state.and_then(State::distance));
        let word = match self.verdict() {
            Verdict::Tidy | Verdict::Untidy => {
                Some(if state.is_some_and(State::is_dirty) { "dirty" } else { "clean" })
            }
            Verdict::Missing => Some("missing"),
            Verdict::Skipped => Some("skipped"),
            Verdict::Unknown | Verdict::Failed => None,
        };
        json!({
            "repo": self.target.repo.path.to_string_lossy(),
            "vcs": self.system,
            "state": word,
            "branch": git.and_then(|git| git.branch.as_ref()).map(|name| name.to_str_lossy()),
            "ahead": distance.map(|(ahead, _)| ahead),
            "behind": distance.map(|(_, behind)| behind),
            "changed": git.map(|git| git.changed),
            "untracked": git.and_then(|git| git.untracked),
            "stashes": git.map(|git| git.stashes),
            "unpushed": git.map(|git| git.unpushed),
            "operation": git.and_then(|git| git.operation),
            "error": self.state.as_ref().err().map(ToString::to_string),
        })
    }

    fn cells(&self, context: &Context) -> [Cell; 4] {
        let charset = context.env.charset();
        let git = self.known_state().and_then(State::summary);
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
        let name_style = if matches!(self.verdict(), Verdict::Untidy | Verdict::Failed) {
            STRONG
        } else {
            PLAIN
        };
        let (changes, style) = self.changes();
        let name = charset.escape(self.target.name_from(&context.working));
        [(name, name_style), branch, sync, (charset.escape(changes.as_bytes()), style)]
    }

    fn changes(&self) -> Cell {
        let git = match &self.state {
            Err(problem) => {
                return (problem.to_string().lines().next().unwrap_or_default().into(), BAD);
            }
            Ok(None) => return ("skipped".into(), FAINT),
            Ok(Some(State::Missing)) => return ("not checked out".into(), FAINT),
            Ok(Some(State::Unknown)) => return ("unknown".into(), FAINT),
            Ok(Some(State::Changes(count))) => return (counted([(*count, "changed")]), UNSAVED),
            Ok(Some(State::Git(git))) => git,
        };
        let counts = counted([
            (git.changed, "changed"),
            (git.untracked.unwrap_or(0), "untracked"),
            (git.stashes, if git.stashes == 1 { "stash" } else { "stashes" }),
            (
                git.unpushed,
                if matches!(git.upstream, Upstream::Tracked { .. }) {
                    "unpushed elsewhere"
                } else {
                    "unpushed"
                },
            ),
        ]);
        match git.operation {
            Some(operation) if counts.is_empty() => (format!("{operation} in progress"), BAD),
            Some(operation) => (format!("{operation} in progress, {counts}"), BAD),
            None => (counts, UNSAVED),
        }
    }
}

/// "1 this, 2 that", without the zeroes.
fn counted<'a>(counts: impl IntoIterator<Item = (usize, &'a str)>) -> String {
    let parts = counts
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, label)| format!("{count} {label}"));
    Vec::from_iter(parts).join(", ")
}

fn totals(rows: &[Row]) -> String {
    let labels = [
        (Verdict::Untidy, "to look at"),
        (Verdict::Tidy, "ok"),
        (Verdict::Missing, "not checked out"),
        (Verdict::Skipped, "skipped"),
        (Verdict::Unknown, "unknown"),
        (Verdict::Failed, "failed"),
    ];
    let counts = counted(labels.map(|(verdict, label)| {
        (rows.iter().filter(|row| row.verdict() == verdict).count(), label)
    }));
    match rows.len() {
        0 => "nothing selected".into(),
        1 => format!("1 repository: {counts}"),
        many => format!("{many} repositories: {counts}"),
    }
}

/// Names and branches give way first, and then the changes go on over further lines.
fn lay_out(
    table: &[[Cell; 4]],
    columns: Option<usize>,
    charset: Charset,
    coloured: bool,
) -> String {
    let mut widths =
        [0, 1, 2, 3].map(|column| table.iter().map(|row| row[column].0.width()).max().unwrap_or(0));
    let room = columns.map_or(usize::MAX, |columns| columns.saturating_sub(3 * GAP));
    for floors in [[32, 16, 11, 36], [20, 10, 11, 20], [10, 6, 7, 12], [4; 4]] {
        for column in [1, 0, 3, 2] {
            let excess = widths.iter().sum::<usize>().saturating_sub(room);
            widths[column] -= excess.min(widths[column].saturating_sub(floors[column]));
        }
    }
    let mut text = String::new();
    for [name, branch, sync, changes] in table {
        let paint = |content: &str, style: Style| {
            if coloured && !content.is_empty() {
                format!("{style}{content}{style:#}")
            } else {
                content.into()
            }
        };
        let pad = |content: String, style, width: usize| {
            paint(&content, style) + &" ".repeat((width + GAP).saturating_sub(content.width()))
        };
        let mut start = pad(charset.keep_end(&name.0, widths[0]), name.1, widths[0])
            + &pad(charset.keep_start(&branch.0, widths[1]), branch.1, widths[1])
            + &pad(charset.keep_start(&sync.0, widths[2]), sync.1, widths[2]);
        for line in wrap(&changes.0, widths[3], charset) {
            text += (start + &paint(&line, changes.1)).trim_end();
            text.push('\n');
            start = " ".repeat(widths[..3].iter().sum::<usize>() + 3 * GAP);
        }
    }
    text
}

/// Breaks `text` after its commas into at least one line.
fn wrap(text: &str, width: usize, charset: Charset) -> Vec<String> {
    let mut lines = vec![String::new()];
    for part in text.split_inclusive(", ") {
        match lines.last_mut() {
            Some(line) if line.is_empty() || line.width() + part.trim_end().width() <= width => {
                line.push_str(part)
            }
            _ => lines.push(part.into()),
        }
    }
    lines.iter().map(|line| charset.keep_start(line.trim_end(), width)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_fits_any_terminal_and_loses_no_count() {
        let row = [
            "src/a/very/long/path/to/日本語のリポジトリ",
            "feature/a-long-branch-name",
            "no upstream",
            "12 changed, 3 untracked, 1 stash",
        ];
        let table = [row.map(|text| (text.to_owned(), PLAIN))];
        for columns in 45..140 {
            let text = lay_out(&table, Some(columns), Charset::Unicode, false);
            assert!(text.lines().all(|line| line.width() <= columns), "{text}");
            assert!(
                ["12 changed", "3 untracked", "1 stash", "トリ"]
                    .iter()
                    .all(|part| text.contains(part)),
                "{text}"
            );
        }
    }
}
