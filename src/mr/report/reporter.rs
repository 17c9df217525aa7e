//! Prints the rows of one of mr's own commands. JSON and messages are printed as they come. A table
//! waits for its last row, so that its columns line up, unless it is piped and has widths of its own.

use super::row::{RepoResult, Row};
use super::table::{self, Cell, Column, STRONG};
use super::{counts, json};
use crate::mr::context::Context;
use crate::mr::error::{Result, status_of};
use crate::os::lock;
use crate::url;
use std::collections::BTreeSet;
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::Mutex;

/// How one command's rows are shown.
pub struct ReportFormat {
    pub(super) columns: &'static [Column],
    pub(super) headings: &'static [&'static str],
    /// Whether the table is the answer that was asked for, and so is printed even with `-q`.
    pub(super) is_answer: bool,
    /// The closing line, given how many rows had each result.
    pub(super) totals: fn(&Context, &Tally) -> Option<String>,
    /// The results, besides a refusal and a failure, that make the exit status 1.
    pub(super) also_failing: &'static [RepoResult],
}

/// The result of each row.
#[derive(Default)]
pub struct Tally(Vec<RepoResult>);

impl Tally {
    pub(super) fn count(&self, result: RepoResult) -> counts::Count<'static> {
        (self.0.iter().filter(|it| **it == result).count(), result.word())
    }
}

pub struct Reporter<'a> {
    context: &'a Context,
    format: &'static ReportFormat,
    /// The least width of each leading column, if rows are printed as they come.
    widths: Option<Vec<usize>>,
    gathered: Mutex<Gathered>,
}

#[derive(Default)]
struct Gathered {
    table: Vec<Vec<Cell>>,
    /// What goes to standard error after the table.
    reasons: Vec<u8>,
    tally: Tally,
    hints: BTreeSet<String>,
    has_failed: bool,
}

impl<'a> Reporter<'a> {
    pub fn new(context: &'a Context, format: &'static ReportFormat) -> Self {
        Self { context, format, widths: None, gathered: Mutex::default() }
    }

    /// Has each row printed as it comes, with its first columns at least this wide, if the output is piped.
    pub(super) fn piped_with(self, widths: Vec<usize>) -> Self {
        Self { widths: (!io::stdout().is_terminal()).then_some(widths), ..self }
    }

    pub fn add(&self, mut row: Row) -> Result<()> {
        let (Context { console, options, env, .. }, gathered) =
            (self.context, &mut *lock(&self.gathered));
        gathered.has_failed |= row.has_failed() || self.format.also_failing.contains(&row.result);
        gathered.tally.0.push(row.result);
        gathered.hints.extend(row.hints);
        let complain = |text: &[u8]| {
            if !text.is_empty() {
                console.write_error(|to| to.write_all(&url::redact(text)))
            }
        };
        complain(&row.stderr);
        if options.json {
            return row.json.map_or(Ok(()), |fields| console.print_now(&json::line(&fields)));
        }
        let charset = env.charset();
        let fit = |(text, style): Cell| (charset.escape(&url::redact(&text)).into(), style);
        let cells = Vec::from_iter(row.cells.into_iter().map(fit));
        match &self.widths {
            _ if cells.is_empty() || !self.is_shown() => {}
            Some(widths) => console.print_now(
                table::for_stdout(self.context, self.format.columns, widths, &[cells]).as_bytes(),
            )?,
            None => {
                gathered.table.push(cells);
                gathered.reasons.append(&mut row.reasons);
            }
        }
        complain(&row.reasons);
        Ok(())
    }

    /// Prints the table as far as it has got. Returns whether there was any.
    fn print_table(&self) -> Result<bool> {
        let mut table = std::mem::take(&mut lock(&self.gathered).table);
        self.context.console.show_progress(None);
        if table.is_empty() {
            return Ok(false);
        }
        let headings = Vec::from_iter(self.format.headings.iter().map(|it| ((*it).into(), STRONG)));
        table.splice(..0, (!headings.is_empty()).then_some(headings));
        let text = table::for_stdout(self.context, self.format.columns, &[], &table);
        self.context.console.print(text.as_bytes())?;
        let reasons = url::redact(&lock(&self.gathered).reasons);
        self.context.console.write_error(|to| to.write_all(&reasons));
        Ok(true)
    }

    /// Prints the table as it stands, for a run that is interrupted.
    pub fn flush(&self) -> Result<()> {
        self.print_table()?;
        let gathered = lock(&self.gathered);
        let done = gathered.tally.0.len();
        let noun = counts::plural(done, "repository", "repositories");
        self.context.console.say(format_args!("mr: interrupted after {done} {noun}"));
        gathered
            .hints
            .iter()
            .for_each(|hint| self.context.console.say(format_args!("hint: {hint}")));
        Ok(())
    }

    /// Prints the table, the totals and the hints, and returns the exit status.
    pub fn finish(self) -> Result<ExitCode> {
        let (console, has_table) = (&self.context.console, self.print_table()?);
        let gathered = lock(&self.gathered);
        if let Some(totals) =
            (self.format.totals)(self.context, &gathered.tally).filter(|_| self.is_shown())
        {
            // A total that starts with a line break wants an empty line after the table.
            console.print(if has_table { &totals } else { totals.trim_start() }.as_bytes())?;
        }
        gathered.hints.iter().for_each(|hint| console.say(format_args!("hint: {hint}")));
        Ok(status_of(!gathered.has_failed))
    }

    fn is_shown(&self) -> bool {
        let options = &self.context.options;
        !options.json && (self.format.is_answer || !options.quiet)
    }
}
