//! Lines up the columns of a table, and fits them to the terminal.

use crate::mr::context::Context;
use crate::os::terminal;
use crate::text::display::Charset;
use anstyle::{AnsiColor, Style};
use bstr::{BString, ByteSlice};
use std::io::{self, IsTerminal};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();
pub const BAD: Style = AnsiColor::Red.on_default();
pub const UNSAVED: Style = AnsiColor::Yellow.on_default();
pub const UNSYNCED: Style = AnsiColor::Cyan.on_default();

const GAP: usize = 2;

pub type Cell = (BString, Style);

/// What a column holds, in the order in which columns give way on a narrow terminal.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    /// A branch that does not fit loses its end.
    Branch,
    /// A name that does not fit loses its start.
    Name,
    /// Text goes on over further lines, and loses nothing. Any cells after it are added to it.
    Text,
    Word,
}

/// Each round shrinks the kinds of column, in that order, no further than these widths.
const FLOORS: [[usize; 4]; 4] = [[16, 32, 40, 12], [10, 20, 20, 12], [6, 10, 12, 7], [4; 4]];

/// How wide standard output is, if it is a terminal.
pub fn columns() -> Option<usize> {
    terminal::columns(io::stdout()).or_else(|| io::stdout().is_terminal().then_some(80))
}

/// The first columns are at `least` as wide as given.
pub fn for_stdout(
    context: &Context,
    kinds: &[Column],
    least: &[usize],
    table: &[Vec<Cell>],
) -> String {
    let coloured = io::stdout().is_terminal()
        && context.env.get("NO_COLOR").is_none()
        && context.env.get("TERM").is_none_or(|it| it != "dumb");
    lay_out(kinds, least, table, columns(), context.env.charset(), coloured)
}

/// The cells have been escaped, and so are text. A row may leave out its last cells.
fn lay_out(
    kinds: &[Column],
    least: &[usize],
    table: &[Vec<Cell>],
    room: Option<usize>,
    charset: Charset,
    coloured: bool,
) -> String {
    let text_of = |row: &[Cell], column: usize| {
        let end = if kinds[column] == Column::Text { row.len() } else { column + 1 };
        let cells = row.iter().take(end).skip(column).filter(|it| !it.0.is_empty());
        Vec::from_iter(cells.map(|it| it.0.to_str_lossy())).join("  ")
    };
    let widest = |column| table.iter().map(|row| text_of(row, column).width()).max().unwrap_or(0);
    let mut widths = Vec::from_iter(
        (0..kinds.len()).map(|it| widest(it).max(least.get(it).copied().unwrap_or(0))),
    );
    shrink(kinds, &mut widths, room.unwrap_or(usize::MAX));

    let mut lines = String::new();
    for row in table {
        let (mut line, mut indent) = (String::new(), 0);
        for (column, (&kind, &width)) in kinds.iter().zip(&widths).enumerate() {
            let (text, style) = (text_of(row, column), row.get(column).map_or(PLAIN, |it| it.1));
            let paint = |text: &str| {
                if coloured && !text.is_empty() {
                    format!("{style}{text}{style:#}")
                } else {
                    text.into()
                }
            };
            let text = match kind {
                Column::Name => charset.keep_end(&text, width),
                Column::Branch | Column::Word => charset.keep_start(&text, width),
                Column::Text => {
                    let parts = Vec::from_iter(wrap(&text, width).iter().map(|it| paint(it)));
                    line += &parts.join(&format!("\n{:indent$}", ""));
                    continue;
                }
            };
            line += &(paint(&text) + &" ".repeat((width + GAP).saturating_sub(text.width())));
            indent += width + GAP;
        }
        lines += line.trim_end();
        lines.push('\n');
    }
    lines
}

fn shrink(kinds: &[Column], widths: &mut [usize], room: usize) {
    let room = room.saturating_sub(GAP * kinds.len().saturating_sub(1));
    for floors in FLOORS {
        for (kind, floor) in
            [Column::Branch, Column::Name, Column::Text, Column::Word].into_iter().zip(floors)
        {
            if let Some(column) = kinds.iter().position(|it| *it == kind) {
                let excess = widths.iter().sum::<usize>().saturating_sub(room);
                widths[column] -= excess.min(widths[column].saturating_sub(floor));
            }
        }
    }
}

/// Breaks `text` into lines: after its commas if that is enough, else between words, else inside a word.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let fits = |text: &str| text.trim_end().width() <= width;
    let mut lines = vec![String::new()];
    let mut add = |piece: &str| match lines.last_mut() {
        Some(line) if line.is_empty() || fits(&format!("{line}{piece}")) => line.push_str(piece),
        _ => lines.push(piece.into()),
    };
    for clause in text.split_inclusive(", ") {
        if fits(clause) {
            add(clause);
            continue;
        }
        for word in clause.split_inclusive(' ') {
            match fits(word) {
                true => add(word),
                false => word.split_inclusive(|c: char| c.width() != Some(0)).for_each(&mut add),
            }
        }
    }
    lines.iter().map(|line| line.trim_end().into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_fits_any_terminal_and_loses_none_of_its_text() {
        let reason = "12 changed, its upstream origin/feature/PLAT-4821-retry-with-backoff is gone";
        let row = [
            "src/a/very/long/path/to/日本語のリポジトリ",
            "feature/a-long-branch-name",
            "no upstream",
            reason,
        ];
        let table = [row.map(|text| (text.into(), PLAIN)).to_vec()];
        let kinds = [Column::Name, Column::Branch, Column::Word, Column::Text];
        for columns in 45..160 {
            let text = lay_out(&kinds, &[], &table, Some(columns), Charset::Unicode, false);
            assert!(text.lines().all(|line| line.width() <= columns), "{text}");
            assert!(text.contains("トリ") && text.contains("12 changed"), "{text}");
            assert!(text.replace([' ', '\n'], "").ends_with(&reason.replace(' ', "")), "{text}");
        }
    }
}
