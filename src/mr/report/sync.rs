//! What `mr sync` prints: a row for each repository that has changed or needs a look, and the totals.

use super::table::{self, BAD, Cell, FAINT, PLAIN, UNSAVED, UNSYNCED};
use super::{Ending, counts, json};
use crate::mr::action::{Problem, Target};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::os::spool::Spool;
use crate::safety::Hold;
use crate::url;
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::collections::BTreeSet;

const RESULTS: [&str; 7] = ["current", "updated", "cloned", "ran", "held", "skipped", "failed"];

/// What came of one repository.
pub struct Synced {
    pub effect: Effect,
    pub ending: Ending,
    /// What its commands have printed.
    pub output: Spool,
}

#[derive(Default)]
pub struct Effect {
    pub branch: Option<BString>,
    pub change: Change,
}

#[derive(Default)]
pub enum Change {
    #[default]
    None,
    Updated {
        from: Option<BString>,
        to: BString,
        commits: usize,
    },
    Cloned,
    Ran,
    Held(Hold),
}

/// JSON is printed as it comes. The table waits for its last row, so that its columns line up.
pub struct Summary<'a> {
    context: &'a Context,
    rows: Vec<[Cell; 4]>,
    results: Vec<&'static str>,
    hints: BTreeSet<&'static str>,
}

impl<'a> Summary<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, rows: Vec::new(), results: Vec::new(), hints: BTreeSet::new() }
    }

    pub fn add(&mut self, target: &Target, synced: &Synced) -> Result<()> {
        let Synced { effect, ending, output } = synced;
        let Context { console, options, env, working, .. } = self.context;
        let (result, style, detail) = match (ending, &effect.change) {
            (Ending::Failed(problem), Change::Updated { from, to, commits }) if !options.json => {
                let moved = span(from.as_ref(), to, *commits);
                ("failed", BAD, Some(format!("updated by {moved}, but {}", gist(problem))))
            }
            (Ending::Failed(problem), _) => ("failed", BAD, Some(gist(problem))),
            (Ending::Skipped, _) => ("skipped", FAINT, None),
            (Ending::LeftOut(reason), _) => ("skipped", FAINT, Some(reason.clone())),
            (_, Change::None) => ("current", PLAIN, None),
            (_, Change::Updated { from, to, commits }) => {
                ("updated", UNSYNCED, Some(span(from.as_ref(), to, *commits)))
            }
            (_, Change::Cloned) => ("cloned", UNSYNCED, None),
            (_, Change::Ran) => ("ran", PLAIN, None),
            (_, Change::Held(hold)) => ("held", UNSAVED, Some(hold.to_string())),
        };
        self.results.push(result);
        if result == "failed" || options.verbose {
            let mut text = Vec::new();
            _ = output.copy_to(&mut text);
            console.write_error(|to| to.write_all(&url::redact(&text)));
        }
        if let Ending::Failed(problem) = ending {
            console.say(format_args!("mr sync: {}: {problem}", target.repo.path.display()));
        }
        if options.json {
            return console.print_now(&to_json(target, effect, result, detail));
        }
        if let Change::Held(hold) = &effect.change {
            self.hints.extend(hold.hint());
        }
        if detail.is_some() || !matches!(result, "current" | "skipped") {
            let escape = |text: &[u8]| env.charset().escape(text);
            self.rows.push([
                (escape(target.name_from(working)), PLAIN),
                (escape(effect.branch.as_deref().map_or(&[], |name| name)), PLAIN),
                (result.into(), style),
                (escape(&url::redact(detail.unwrap_or_default().as_bytes())), PLAIN),
            ]);
        }
        Ok(())
    }

    /// Whether no repository has failed.
    pub fn finish(self) -> Result<bool> {
        let Context { console, options, .. } = self.context;
        console.show_progress(None);
        if !(options.json || options.quiet) {
            let mut parts = vec![table::for_stdout(self.context, &self.rows)];
            parts.extend((!options.minimal && !options.no_print_footer).then(|| self.totals()));
            parts.retain(|part| !part.is_empty());
            console.print_now(parts.join("\n").as_bytes())?;
            self.hints.iter().for_each(|hint| console.say(format_args!("hint: {hint}")));
        }
        Ok(!self.results.contains(&"failed"))
    }

    fn totals(&self) -> String {
        let counts = counts::of_repositories(&counts::tally(&RESULTS, &self.results));
        let caveat =
            if self.context.options.dry_run { " (dry run, by the last fetch)" } else { "" };
        format!("{counts}{caveat}\n")
    }
}

fn to_json(target: &Target, effect: &Effect, result: &str, detail: Option<String>) -> Vec<u8> {
    let text = |bytes: &BString| bytes.to_str_lossy().into_owned();
    let (from, to, commits) = match &effect.change {
        Change::Updated { from, to, commits } => {
            (from.as_ref().map(text), Some(text(to)), Some(commits))
        }
        _ => (None, None, None),
    };
    let reason = match (result, &effect.change) {
        ("failed" | "skipped", _) => detail.as_deref(),
        (_, Change::Held(hold)) => Some(hold.keyword()),
        _ => None,
    };
    json::line(&json!({
        "repo": target.repo.path.to_string_lossy(), "result": result,
        "branch": effect.branch.as_ref().map(text), "from": from, "to": to, "commits": commits,
        "reason": reason,
    }))
}

fn span(from: Option<&BString>, to: &BString, commits: usize) -> String {
    let noun = counts::plural(commits, "commit", "commits");
    let start = from.map_or("up to ".into(), |from| format!("{:.7}..", from.to_string()));
    format!("{commits} {noun}, {start}{:.7}", to.to_string())
}

/// One line for a problem. Of what git has said, the first is the cause.
fn gist(problem: &Problem) -> String {
    match problem {
        Problem::Git(error) => error.reason(),
        _ => problem.to_string().lines().next().unwrap_or_default().into(),
    }
}
