//! Why the guard did not let a command run.

use crate::git::cli::GitError;
use crate::text::display::Charset;
use bstr::BString;
use std::collections::BTreeSet;
use std::path::PathBuf;

pub type Result<T> = std::result::Result<T, GuardError>;

#[derive(Debug, thiserror::Error)]
pub enum GuardError {
    #[error(transparent)]
    Git(#[from] GitError),
    #[error(
        "git {verb} would overwrite files that the repository does not track:{}\n{}\
         move them away and run it again",
        listing(files),
        if *are_shared { "another repository does: if they are leaving it, pull that one first; or else " } else { "" }
    )]
    InTheWay { verb: String, files: Vec<BString>, are_shared: bool },
    #[error(
        "git {verb} would remove {what}:{}\n\
         give the files in full, or a folder that holds only what may go",
        listing(files)
    )]
    Sweep { verb: String, what: &'static str, files: Vec<BString> },
    #[error(
        "git mv would take along files that the repository does not track:{}\n\
         move the tracked files by name",
        listing(.0)
    )]
    Move(Vec<BString>),
    #[error(
        "git {verb} would remove or overwrite files of vcsh's repositories or backups:{}\n\
         if they were added by mistake, `git reset` (without --hard) undoes the add; \
         `git rm -r --cached` stops tracking those that are committed",
        listing(places)
    )]
    OwnFiles { verb: String, places: BTreeSet<BString> },
    #[error("another fetch has changed FETCH_HEAD while it was being checked; run it again")]
    FetchedMeanwhile,
    #[error("cannot replace {}, because vcsh keeps its own files in it", .0.display())]
    Vital(PathBuf),
}

impl GuardError {
    /// The same refusal, as one of the pull that the refused merge or rebase is part of.
    pub(super) fn of_pull(mut self) -> Self {
        if let Self::InTheWay { verb, .. } | Self::OwnFiles { verb, .. } = &mut self {
            *verb = "pull".into();
        }
        self
    }
}

/// `names` for the end of a message, each on a line of its own.
pub fn listing(names: impl IntoIterator<Item: AsRef<[u8]>>) -> String {
    names
        .into_iter()
        .map(|name| format!("\n  {}", Charset::Unicode.escape(name.as_ref())))
        .collect()
}
