//! The rows of `mr freeze` and `mr restore`.

use super::counts;
use super::reporter::{ReportFormat, Reporter};
use super::row::{RepoResult, Row};
use super::table::{Column, PLAIN};
use crate::mr::context::Context;
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::mr::pin::outcome::{self, Frozen, PinError, RestoreChange, Restored};
use serde_json::json;
use std::path::Path;
use unicode_width::UnicodeWidthStr;

/// The frozen file takes the place of a table.
pub const FREEZE: ReportFormat = ReportFormat {
    columns: &[],
    headings: &[],
    is_answer: true,
    totals: |_, _| None,
    also_failing: &[],
};

const RESTORE: ReportFormat = ReportFormat {
    columns: &[Column::Name, Column::Word, Column::Text],
    headings: &[],
    is_answer: false,
    totals: |Context { options, .. }, tally| {
        use RepoResult::*;
        let counts = [Current, Restored, Cloned, Skipped, Held, Failed].map(|it| tally.count(it));
        (!options.minimal && !options.no_print_footer)
            .then(|| counts::footer(options, "restore", &counts))
    },
    also_failing: &[RepoResult::Held],
};

pub fn restore_reporter<'a, 'e>(
    context: &'a Context,
    entries: impl Iterator<Item = &'e ManifestEntry>,
) -> Reporter<'a> {
    /// A longer name pushes only its own row to the right.
    const WIDEST_NAME: usize = 40;
    let name = entries.map(|entry| entry.path.width()).max().unwrap_or(0).min(WIDEST_NAME);
    Reporter::new(context, &RESTORE).piped_with(vec![name, RepoResult::Restored.word().len()])
}

pub fn frozen(folder: &Path, frozen: &outcome::Result<Frozen>) -> Row {
    let (result, warnings) = match frozen {
        Ok(frozen) => {
            (RepoResult::Frozen, frozen.caveats.iter().map(|it| it.to_string()).collect())
        }
        Err(PinError::LeftOut(why)) => {
            (RepoResult::Skipped, vec![format!("left out, because {why}")])
        }
        Err(trouble) => {
            (RepoResult::Failed, vec![format!("left out, because it cannot be read: {trouble}")])
        }
    };
    let entry = frozen.as_ref().ok().map(|it| &it.entry);
    let json = json!({
        "repo": folder.to_string_lossy(),
        "result": result.word(),
        "path": entry.map(|it| &it.path),
        "type": entry.map(|it| it.system.name()),
        "url": entry.map(|it| &it.url),
        "version": entry.and_then(|it| it.version.as_ref()).map(Version::name),
        "branch": entry.and_then(|it| it.branch.as_ref()),
        "warnings": warnings,
    });
    let mut row = Row { result, json: Some(json), ..Row::default() };
    warnings.iter().for_each(|it| row.say(format_args!("mr: warning: {}: {it}", folder.display())));
    row
}

pub fn restored(
    context: &Context,
    folder: &Path,
    entry: &ManifestEntry,
    Restored { change, caveats }: Restored,
) -> Row {
    let Context { options, env, .. } = context;
    let (result, reason) = match &change {
        Ok(RestoreChange::None) => (RepoResult::Current, None),
        Ok(RestoreChange::Moved) => (RepoResult::Restored, None),
        Ok(RestoreChange::Cloned) => (RepoResult::Cloned, None),
        Err(PinError::LeftOut(_)) => (RepoResult::Skipped, None),
        Err(PinError::Held(hold)) => (RepoResult::Held, Some(hold.keyword())),
        Err(_) => (RepoResult::Failed, None),
    };
    let version = entry.version.as_ref().map(Version::name);
    let error = change.err().filter(|_| result != RepoResult::Skipped).map(|it| it.to_string());
    let json = json!({
        "repo": folder.to_string_lossy(), "result": result.word(), "version": version,
        "reason": reason, "error": error, "warnings": caveats,
    });
    let retry_for = error.clone().filter(|_| result == RepoResult::Failed);
    let mut row = Row { result, json: Some(json), retry_for, ..Row::default() };

    let escape = |text: &str| env.charset().escape(text.as_bytes());
    let name = escape(&entry.path);
    caveats.iter().for_each(|it| row.say(format_args!("mr: warning: {name}: {}", escape(it))));
    if let Some(error) = error.filter(|_| !options.json) {
        let lines = Vec::from_iter(error.lines().map(escape)).join("\n  ");
        row.say(format_args!("mr restore: {name}: {lines}"));
    }
    if !(options.minimal && matches!(result, RepoResult::Current | RepoResult::Skipped)) {
        row.cells = vec![
            (entry.path.as_str().into(), PLAIN),
            result.cell(),
            (version.unwrap_or_default().into(), PLAIN),
        ];
    }
    row
}
