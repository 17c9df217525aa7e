//! What the commands that change a list of repositories print: progress, and then a row for each.

use super::{Report, json};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::os::path;
use serde_json::{Value, json};
use std::path::Path;

/// A refusal may be over thousands of files.
const MOST_REASONS: usize = 20;

pub struct Rows<'a> {
    context: &'a Context,
    command: &'a str,
    report: Report<'a>,
}

impl<'a> Rows<'a> {
    pub fn new(context: &'a Context, command: &'a str) -> Self {
        Self { context, command, report: Report::new(context, command, true) }
    }

    pub fn expect(&self, count: usize) {
        self.report.expect(count);
    }

    /// Shows `name` in the progress line while `work` runs.
    pub fn during<T>(&self, name: &Path, work: impl FnOnce() -> T) -> T {
        let name = self.report.progress(|it| it.start(self.short(name))).unwrap_or_default();
        let result = work();
        self.report.progress(|it| it.finish(&name, false));
        result
    }

    /// The `reasons` go to standard error. The `more` fields are for JSON, and those that are text follow
    /// the `result` in the row.
    pub fn print(&self, repo: &Path, result: &str, more: Value, reasons: &[String]) -> Result<()> {
        let Context { console, options, env, .. } = self.context;
        let escape = |text: &[u8]| env.charset().escape(text);
        let name = escape(self.short(repo));
        let more = if let Value::Object(more) = more { more } else { Default::default() };
        if options.json {
            let mut line =
                json!({ "repo": repo.to_string_lossy(), "result": result, "reasons": reasons });
            more.into_iter().for_each(|(field, value)| line[field] = value);
            return console.print_now(&json::line(&line));
        }
        if !options.quiet {
            let details = more
                .values()
                .filter_map(Value::as_str)
                .map(|it| format!("  {}", escape(it.as_bytes())));
            let unreal = if options.dry_run { "  (dry run)" } else { "" };
            console.print_now(
                format!("{name}  {result}{}{unreal}\n", String::from_iter(details)).as_bytes(),
            )?;
        }
        let others =
            reasons.len().checked_sub(MOST_REASONS + 1).map(|it| format!("and {} more", it + 1));
        for reason in reasons.iter().take(MOST_REASONS).chain(&others) {
            console.say(format_args!("mr {}: {name}: {}", self.command, escape(reason.as_bytes())));
        }
        Ok(())
    }

    fn short<'p>(&self, place: &'p Path) -> &'p [u8] {
        let below = place.strip_prefix(&self.context.working).ok();
        path::bytes(below.filter(|it| it.file_name().is_some()).unwrap_or(place))
    }
}

impl Drop for Rows<'_> {
    fn drop(&mut self) {
        self.context.console.show_progress(None);
    }
}
