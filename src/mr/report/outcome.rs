//! What came of one repository.

use crate::mr::action::{Problem, Redo};
use crate::os::spool::Spool;
use std::time::Duration;

pub struct Outcome {
    pub action: String,
    pub ending: Ending,
    /// Whether it got as far as its steps, and so has a header.
    pub began: bool,
    pub redo: Redo,
    /// What `skip` and `deleted` printed, if that was captured.
    pub preamble: Spool,
    /// What the steps printed, if that was captured.
    pub output: Spool,
    pub duration: Duration,
}

pub enum Ending {
    Ok,
    Skipped,
    /// Skipped, for this reason.
    LeftOut(String),
    Failed(Problem),
}
