//! What came of one repository in one of mr's own commands.

use super::table::{BAD, Cell, FAINT, PLAIN, UNSAVED, UNSYNCED};
use crate::os::path;
use serde_json::Value;
use std::path::Path;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum RepoResult {
    #[default]
    Current,
    Updated,
    Cloned,
    Ran,
    Restored,
    Frozen,
    Added,
    Removed,
    Unregistered,
    /// Nothing was done here, because another repository was refused.
    Unchanged,
    Clean,
    Dirty,
    Busy,
    Unknown,
    Missing,
    Skipped,
    Held,
    Refused,
    Failed,
}

impl RepoResult {
    /// The word in tables and in JSON.
    pub fn word(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Updated => "updated",
            Self::Cloned => "cloned",
            Self::Ran => "ran",
            Self::Restored => "restored",
            Self::Frozen => "frozen",
            Self::Added => "added",
            Self::Removed => "removed",
            Self::Unregistered => "unregistered",
            Self::Unchanged => "unchanged",
            Self::Clean => "clean",
            Self::Dirty => "dirty",
            Self::Busy => "busy",
            Self::Unknown => "unknown",
            Self::Missing => "missing",
            Self::Skipped => "skipped",
            Self::Held => "held",
            Self::Refused => "refused",
            Self::Failed => "failed",
        }
    }

    pub(super) fn cell(self) -> Cell {
        let style = match self {
            Self::Refused | Self::Failed => BAD,
            Self::Held | Self::Dirty | Self::Busy => UNSAVED,
            Self::Updated | Self::Cloned | Self::Restored | Self::Added => UNSYNCED,
            Self::Skipped | Self::Missing | Self::Unknown => FAINT,
            _ => PLAIN,
        };
        (self.word().into(), style)
    }
}

#[derive(Default)]
pub struct Row {
    pub result: RepoResult,
    /// There is a cell for each column. A row with none is counted, but is not in the table.
    pub(super) cells: Vec<Cell>,
    /// `None` leaves the row out of the JSON.
    pub(super) json: Option<Value>,
    /// What goes to standard error before the row.
    pub(super) stderr: Vec<u8>,
    /// What goes to standard error after the row.
    pub(super) reasons: Vec<u8>,
    /// Advice, which is given once after the table however many rows have it.
    pub(super) hints: Vec<String>,
    /// A failure that another try may cure.
    pub retry_for: Option<String>,
}

impl Row {
    pub fn has_failed(&self) -> bool {
        matches!(self.result, RepoResult::Refused | RepoResult::Failed)
    }

    pub(super) fn say(&mut self, message: impl std::fmt::Display) {
        self.stderr.extend(format!("{message}\n").bytes());
    }
}

/// The path of `folder` from the `working` one if it is below that, and otherwise its whole path.
pub fn short_name<'f>(folder: &'f Path, working: &Path) -> &'f [u8] {
    let below = folder.strip_prefix(working).ok();
    path::bytes(below.filter(|it| it.file_name().is_some()).unwrap_or(folder))
}
