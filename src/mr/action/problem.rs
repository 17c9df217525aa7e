//! Why one repository failed. Unlike an `Error`, a problem does not end the run.

use crate::git::cli::GitError;
use crate::git::guard::GuardError;
use crate::mr::config::Refusal;
use crate::os::describe;
use crate::os::process::Exit;
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("not checked out")]
    Missing,
    #[error("its checkout was not finished; `mr checkout` does it again")]
    Unfinished,
    #[error("cannot tell whether it is selected: {0}")]
    Undecided(String),
    /// Going on could lose or publish something. The text says what to do.
    #[error("{0}")]
    Unsafe(String),
    #[error("unknown repository type, and no {0} command is set")]
    NoCommand(String),
    #[error("no {wanted} command is set; {place} has `{found}`, but letter case matters")]
    WrongCase { wanted: String, found: String, place: String },
    #[error("marked as deleted, but the folder still exists")]
    Deleted,
    #[error("more than one repository type fits ({0})")]
    Ambiguous(String),
    #[error("{0}; list the config in ~/.mrtrust to allow that")]
    Refused(#[from] Refusal),
    #[error("the checkout did not create the folder")]
    NotCreated,
    #[error("{what} {}", how(*exit, missing.as_deref()))]
    Command { what: String, exit: Exit, missing: Option<String> },
    #[error("perl is needed to evaluate the test at {0}")]
    NoPerl(String),
    #[error(transparent)]
    Git(#[from] GitError),
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
    #[error("cannot tell without starting a process")]
    NeedsProcess,
}

impl Problem {
    /// The one line that says what went wrong.
    pub fn reason(&self) -> String {
        match self {
            Self::Git(error) => error.reason(),
            _ => self.to_string().lines().next().unwrap_or_default().into(),
        }
    }

    /// The name of the step that ran and failed, if only its output can say why.
    pub fn failed_step(&self) -> Option<&str> {
        match self {
            Self::Command { what, exit: Exit::Code(_), missing: None } => Some(what),
            _ => None,
        }
    }
}

impl From<GuardError> for Problem {
    fn from(error: GuardError) -> Self {
        match error {
            GuardError::Git(error) => Self::Git(error),
            refusal => Self::Unsafe(refusal.to_string()),
        }
    }
}

fn how(exit: Exit, missing: Option<&str>) -> String {
    match (exit, missing) {
        (Exit::Code(_), Some(program)) => format!("failed: {program} is not installed"),
        (Exit::Code(_), None) => "failed".into(),
        _ => exit.to_string(),
    }
}
