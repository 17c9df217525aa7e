//! The rows of `remove`, `unregister` and `worktree`.

use super::reporter::{ReportFormat, Reporter};
use super::row::{RepoResult, Row, short_name};
use super::table::{self, Column, PLAIN};
use crate::mr::context::Context;
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::path::Path;

pub const FORMAT: ReportFormat = ReportFormat {
    columns: &[Column::Name, Column::Word, Column::Branch, Column::Text],
    headings: &[],
    is_answer: false,
    totals: |_, _| None,
    also_failing: &[],
};

/// Scripts have always had two spaces between the fields, so the columns line up only on a terminal.
pub fn reporter(context: &Context) -> Reporter<'_> {
    Reporter::new(context, &FORMAT).piped_with(Vec::new())
}

/// A refusal may be over thousands of files.
const MOST_REASONS: usize = 20;

/// The `reasons` go to standard error. Each of the `fields` is in the JSON, and follows the result in
/// the table if it has a value.
pub fn row(
    context: &Context,
    command: &str,
    repo: &Path,
    result: RepoResult,
    fields: &[(&str, Option<&[u8]>)],
    reasons: &[String],
) -> Row {
    let mut json =
        json!({ "repo": repo.to_string_lossy(), "result": result.word(), "reasons": reasons });
    for (name, value) in fields {
        json[name] = value.map(<[u8]>::to_str_lossy).into();
    }
    let name = short_name(repo, &context.working);
    let mut row = Row {
        result,
        json: Some(json),
        cells: vec![(name.into(), PLAIN), result.cell()],
        ..Row::default()
    };
    let dry_run = context.options.dry_run.then_some(&b"(dry run)"[..]);
    let details = fields.iter().map(|(_, value)| value.unwrap_or_default()).chain(dry_run);
    row.cells.extend(details.map(|text| (text.into(), PLAIN)));

    let escape = |text: &[u8]| context.env.charset().escape(text);
    let others =
        reasons.len().checked_sub(MOST_REASONS + 1).map(|it| format!("and {} more", it + 1));
    for reason in reasons.iter().take(MOST_REASONS).chain(&others).filter(|_| !context.options.json)
    {
        row.reasons.extend(
            format!("mr {command}: {}: {}\n", escape(name), escape(reason.as_bytes())).bytes(),
        );
    }
    row
}

/// Adds to a row of `worktree add` what the branch was made from, if it was made. A piped row keeps the
/// fields that scripts know, so there a real run says it on standard error.
pub fn starting_from(mut row: Row, context: &Context, repo: &Path, start: Option<&BString>) -> Row {
    row.json.iter_mut().for_each(|json| json["from"] = start.map(|it| it.to_str_lossy()).into());
    let Context { options, env, working, .. } = context;
    match start {
        Some(start) if table::columns().is_some() => {
            row.cells.push(([b"from ", &start[..]].concat().into(), PLAIN))
        }
        Some(start) if !options.json && !options.quiet && !options.dry_run => {
            let [name, start] =
                [short_name(repo, working), start].map(|it| env.charset().escape(it));
            row.reasons
                .extend(format!("mr worktree: {name}: the branch starts from {start}\n").bytes());
        }
        _ => {}
    }
    row
}

impl Row {
    pub fn with_hint(self, hint: &str) -> Self {
        Self { hints: vec![hint.into()], ..self }
    }
}
