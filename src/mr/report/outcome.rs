//! What came of one repository.

use crate::mr::action::{Course, Problem, Redo, Step};
use crate::os::spool::Spool;
use std::time::Duration;

pub struct Outcome {
    pub action: String,
    pub ending: Ending,
    /// Whether the job got as far as its steps, and so has a header.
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

impl Ending {
    /// How a plan's `course` ends, once `follow` has carried out any steps.
    pub fn of<'a>(
        course: Result<Course<'a>, Problem>,
        follow: impl FnOnce(&[Step<'a>]) -> Result<(), Problem>,
    ) -> Self {
        match course {
            Ok(Course::Run(steps)) => follow(&steps).map_or_else(Self::Failed, |()| Self::Ok),
            Ok(Course::Skip) => Self::Skipped,
            Ok(Course::LeftOut(reason)) => Self::LeftOut(reason),
            Err(problem) => Self::Failed(problem),
        }
    }
}
