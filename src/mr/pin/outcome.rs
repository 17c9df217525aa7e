//! What comes of freezing or restoring one repository.

use crate::git::cli::GitError;
use crate::mr::action::Problem;
use crate::mr::manifest::entry::ManifestEntry;
use crate::os::describe;
use crate::safety::Hold;
use bstr::BString;
use std::collections::BTreeSet;
use std::io;

pub type Result<T> = std::result::Result<T, PinError>;

pub struct Frozen {
    pub entry: ManifestEntry,
    /// Why restoring it may not give what is there now.
    pub caveats: Vec<&'static str>,
}

pub struct Restored {
    pub change: Result<RestoreChange>,
    /// How it may still differ from what the file says.
    pub caveats: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum RestoreChange {
    None,
    Moved,
    Cloned,
}

#[derive(Debug, thiserror::Error)]
pub enum PinError {
    /// The file cannot say it. That is no failure.
    #[error("{0}")]
    LeftOut(String),
    #[error(transparent)]
    Held(#[from] Hold),
    #[error("there is no version {0}")]
    NoVersion(String),
    #[error("{0}")]
    Failed(String),
    #[error("{}", .0.brief())]
    Git(#[from] GitError),
    #[error(transparent)]
    Config(#[from] Problem),
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
}

impl PinError {
    pub fn left_out(why: &str) -> Self {
        Self::LeftOut(why.into())
    }

    /// Fails if there are any untracked `files` in the way.
    pub fn unless_empty(files: BTreeSet<BString>) -> Result<()> {
        if files.is_empty() { Ok(()) } else { Err(Hold::Untracked(files).into()) }
    }
}
