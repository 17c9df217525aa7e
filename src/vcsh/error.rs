//! What can stop vcsh, and the exit status for each.

use crate::git::cli::GitError;
use crate::git::guard::GuardError;
use crate::os::describe;
use std::io;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("usage: {0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    #[error("'{0}' is neither a command nor a repository; {1}")]
    UnknownWord(String, String),
    #[error("there is no repository '{0}'; {1}")]
    NoRepository(String, String),
    #[error("{} is not a vcsh repository", .0.display())]
    NotARepository(PathBuf),
    #[error("{} exists already", .0.display())]
    Exists(PathBuf),
    #[error("cannot rename, because {} exists", .0.display())]
    RenameTarget(PathBuf),
    #[error("cannot enter {}: {}", .0.display(), describe(.1))]
    Base(PathBuf, io::Error),
    #[error("{} is not a folder", .0.display())]
    NotAFolder(PathBuf),
    #[error("cannot create {}: {}", .0.display(), describe(.1))]
    Create(PathBuf, io::Error),
    #[error("cannot {verb} {}: {}", path.display(), describe(source))]
    File { verb: &'static str, path: PathBuf, source: io::Error },
    #[error(
        "the clone has stopped before the merge, because it would overwrite these:{0}\n\
             move them away and run it again, or add --backup to have them moved or --keep to keep them"
    )]
    InTheWay(String),
    #[error(transparent)]
    Git(#[from] GitError),
    #[error(transparent)]
    Guard(#[from] GuardError),
    #[error("cannot write the output: {}", describe(.0))]
    Output(io::Error),
}

impl Error {
    /// For `map_err`: a failure to `verb` the file or program at `path`.
    pub fn file(verb: &'static str, path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { verb, path: path.as_ref().into(), source }
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::Exists(_) => 10,
            Self::Base(..) => 11,
            Self::NoRepository(..) | Self::NotARepository(_) => 12,
            Self::NotAFolder(_) => 13,
            Self::InTheWay(_) => 17,
            Self::Create(..) => 50,
            Self::RenameTarget(_) => 54,
            _ if self.is_closed_pipe() => 141,
            _ => 1,
        }
    }

    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}
