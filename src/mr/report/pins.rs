//! What `mr freeze` and `mr restore` print.

use super::{Report, counts, json};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::manifest::entry::{Entry, Version};
use crate::mr::manifest::write;
use crate::mr::pin::outcome::{self, Change, Frozen, Restored, Trouble};
use crate::os::lock;
use serde_json::json;
use std::path::Path;
use std::sync::Mutex;
use unicode_width::UnicodeWidthStr;

const RESULTS: [&str; 5] = ["current", "restored", "cloned", "held", "failed"];
/// A longer name pushes only its own row to the right.
const WIDEST_NAME: usize = 40;

pub fn print_frozen(context: &Context, all: &[(&Path, outcome::Result<Frozen>)]) -> Result<()> {
    let console = &context.console;
    for (folder, frozen) in all {
        let (result, warnings) = match frozen {
            Ok(frozen) => ("frozen", frozen.caveats.iter().map(|it| it.to_string()).collect()),
            Err(Trouble::LeftOut(why)) => ("skipped", vec![format!("left out, because {why}")]),
            Err(trouble) => {
                ("failed", vec![format!("left out, because it cannot be read: {trouble}")])
            }
        };
        warnings.iter().for_each(|it| console.warn(format_args!("{}: {it}", folder.display())));
        if context.options.json {
            let entry = frozen.as_ref().ok().map(|it| &it.entry);
            console.print(&json::line(&json!({
                "repo": folder.to_string_lossy(),
                "result": result,
                "path": entry.map(|it| &it.path),
                "type": entry.map(|it| it.system.name()),
                "url": entry.map(|it| &it.url),
                "version": entry.and_then(|it| it.version.as_ref()).map(Version::name),
                "branch": entry.and_then(|it| it.branch.as_ref()),
                "warnings": warnings,
            })))?;
        }
    }
    if context.options.json {
        return Ok(());
    }
    let entries = all.iter().filter_map(|(_, frozen)| Some(&frozen.as_ref().ok()?.entry));
    console.print(write::repositories(entries).as_bytes())
}

/// A row for each repository as it finishes, and then the totals.
pub struct Restoration<'a> {
    context: &'a Context,
    report: Report<'a>,
    width: usize,
    results: Mutex<Vec<&'static str>>,
}

impl<'a> Restoration<'a> {
    pub fn new<'e>(
        context: &'a Context,
        entries: impl ExactSizeIterator<Item = &'e Entry>,
    ) -> Self {
        let report = Report::new(context, "restore", true);
        report.expect(entries.len());
        let width = entries.map(|it| it.path.width()).max().unwrap_or(0).min(WIDEST_NAME);
        Self { context, report, width, results: Mutex::default() }
    }

    /// Shows `entry` in the progress line while `work` runs.
    pub fn during(&self, entry: &Entry, work: impl FnOnce() -> Restored) -> Restored {
        let name = self.report.progress(|it| it.start(entry.path.as_bytes())).unwrap_or_default();
        let outcome = work();
        self.report.progress(|it| it.finish(&name, outcome.change.is_err()));
        outcome
    }

    pub fn print(
        &self,
        folder: &Path,
        entry: &Entry,
        Restored { change, caveats }: &Restored,
    ) -> Result<()> {
        let Context { console, options, env, .. } = self.context;
        let (result, reason) = match change {
            Ok(Change::None) => ("current", None),
            Ok(Change::Moved) => ("restored", None),
            Ok(Change::Cloned) => ("cloned", None),
            Err(Trouble::Held(hold)) => ("held", Some(hold.keyword())),
            Err(_) => ("failed", None),
        };
        lock(&self.results).push(result);
        let version = entry.version.as_ref().map(Version::name);
        let error = change.as_ref().err().map(Trouble::to_string);
        let escape = |text: &str| env.charset().escape(text.as_bytes());
        let name = escape(&entry.path);
        caveats.iter().for_each(|it| console.warn(format_args!("{name}: {}", escape(it))));
        if options.json {
            let repo = folder.to_string_lossy();
            return console.print_now(&json::line(&json!({
                "repo": repo, "result": result, "version": version, "reason": reason, "error": error,
                "warnings": caveats,
            })));
        }
        if let Some(error) = error {
            let lines = Vec::from_iter(error.lines().map(escape)).join("\n  ");
            console.say(format_args!("mr restore: {name}: {lines}"));
        }
        if options.quiet || options.minimal && result == "current" {
            return Ok(());
        }
        let gap = " ".repeat(self.width.saturating_sub(name.width()));
        let row = format!("{name}{gap}  {result:8}  {}", escape(version.unwrap_or_default()));
        console.print_now(format!("{}\n", row.trim_end()).as_bytes())
    }

    /// Whether every repository is at its version.
    pub fn finish(self) -> Result<bool> {
        let Context { console, options, .. } = self.context;
        console.show_progress(None);
        let results = lock(&self.results);
        if !(options.json || options.quiet || options.minimal || options.no_print_footer) {
            let footer = counts::footer(options, "restore", &counts::tally(&RESULTS, &results));
            console.print(footer.as_bytes())?;
        }
        Ok(!results.contains(&"held") && !results.contains(&"failed"))
    }
}
