//! Why git gave no answer.

use crate::os::{self, process::Exit};
use crate::text::failure;
use bstr::ByteSlice;
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum GitError {
    #[error("cannot run git: {}", os::describe(.0))]
    Start(#[from] io::Error),
    #[error("git {verb} failed{}{stderr}", if stderr.is_empty() { "" } else { ": " })]
    Failed { verb: String, exit: Exit, stderr: String },
    /// A remote's host has sent nothing at all.
    #[error("{0} does not answer")]
    Silent(bstr::BString),
    /// A file that git keeps, or one in its work tree, cannot be read or written.
    #[error("cannot {verb} {}: {}", path.display(), os::describe(source))]
    File { verb: &'static str, path: std::path::PathBuf, source: io::Error },
}

impl GitError {
    /// A failure of `git VERB` for a `reason` that we word ourselves.
    pub fn failed(verb: &str, reason: impl Into<String>) -> Self {
        Self::Failed { verb: verb.into(), exit: Exit::Code(1), stderr: reason.into() }
    }

    /// The failure of a `git VERB` that has run.
    pub fn ended(verb: &str, exit: Exit, stderr: &[u8]) -> Self {
        let stderr = match exit {
            Exit::Code(_) => stderr.trim().to_str_lossy().into(),
            _ => format!("it {exit}"),
        };
        Self::Failed { verb: verb.into(), exit, stderr }
    }

    /// For `map_err`: a failure to `verb` the file at `path`.
    pub fn file(
        verb: &'static str,
        path: impl AsRef<std::path::Path>,
    ) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { verb, path: path.as_ref().into(), source }
    }

    /// The one line that says what went wrong.
    pub fn reason(&self) -> String {
        self.stderr().and_then(failure::in_stderr).unwrap_or_else(|| self.to_string())
    }

    /// The whole error in one line.
    pub fn brief(&self) -> String {
        match (self, self.stderr().and_then(failure::in_stderr)) {
            (Self::Failed { verb, .. }, Some(cause)) => format!("git {verb} failed: {cause}"),
            _ => self.to_string(),
        }
    }

    /// What git wrote to standard error, if it ran.
    pub fn stderr(&self) -> Option<&str> {
        if let Self::Failed { stderr, .. } = self { Some(stderr) } else { None }
    }
}
