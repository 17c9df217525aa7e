//! Fits the four columns of `mr overview` and `mr sync` to the terminal.

use crate::mr::context::Context;
use crate::os::terminal;
use crate::text::display::Charset;
use anstyle::{AnsiColor, Style};
use std::io::{self, IsTerminal};
use unicode_width::UnicodeWidthStr;

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();
pub const BAD: Style = AnsiColor::Red.on_default();
pub const UNSAVED: Style = AnsiColor::Yellow.on_default();
pub const UNSYNCED: Style = AnsiColor::Cyan.on_default();

const GAP: usize = 2;

/// Each round shrinks the columns no further than these widths.
const FLOORS: [[usize; 4]; 4] = [[32, 16, 11, 36], [20, 10, 11, 20], [10, 6, 7, 12], [4; 4]];

pub type Cell = (String, Style);

/// How wide standard output is, if it is a terminal.
pub fn columns() -> Option<usize> {
    terminal::columns(io::stdout()).or_else(|| io::stdout().is_terminal().then_some(80))
}

pub fn for_stdout(context: &Context, table: &[[Cell; 4]]) -> String {
    let coloured = io::stdout().is_terminal()
        && context.env.get("NO_COLOR").is_none()
        && context.env.get("TERM").is_none_or(|it| it != "dumb");
    lay_out(table, columns(), context.env.charset(), coloured)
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
    for floors in FLOORS {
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
pub fn wrap(text: &str, width: usize, charset: Charset) -> Vec<String> {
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
        let table = [row.map(|text| (text.to_owned(), Style::new()))];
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
