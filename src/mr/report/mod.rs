//! What mr prints. An action's output is the original's, byte for byte. Each of mr's own commands maps
//! what came of a repository to a [`Row`], and the one [`Reporter`] makes the table, the JSON, the
//! totals and the exit status from those.

mod action;
pub mod changes;
pub mod counts;
mod header;
mod json;
mod outcome;
pub mod overview;
pub mod pins;
mod plan;
mod reporter;
mod row;
pub mod sync;
mod table;
mod totals;

pub use action::{ActionReport, Streams};
pub use header::header;
pub use json::line as json_line;
pub use outcome::{Ending, Outcome};
pub use plan::describe as describe_step;
pub use reporter::Reporter;
pub use row::{RepoResult, Row, short_name};

use super::error::Error;
use crate::url;
use std::io::{self, Write};

/// Says why mr has stopped, unless it is that nobody is reading.
pub fn fatal(error: &Error) {
    if !error.is_closed_pipe() {
        let hint = error.hint().map(|hint| format!("hint: {hint}\n")).unwrap_or_default();
        let _ = io::stderr().write_all(&url::redact(format!("mr: {error}\n{hint}").as_bytes()));
    }
}
