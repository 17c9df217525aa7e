//! What can stop mr altogether, what to try next, and the exit status.

use crate::git::cli::GitError;
use crate::git::guard::GuardError;
use crate::os::describe;
use crate::text::display::Charset;
use bstr::BString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{fmt, io};
use unicode_width::UnicodeWidthStr;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Start(io::Error),
    #[error("{0} is set, which would send every command to one repository")]
    RiskyVariable(&'static str),
    #[error("cannot {verb} {}: {}", path.display(), describe(source))]
    File { verb: &'static str, path: PathBuf, source: io::Error },
    #[error("{place}: {problem}\n{excerpt}")]
    Syntax { place: String, problem: String, excerpt: Excerpt },
    #[error("{place}: refused in an untrusted config: {refusal}")]
    Untrusted { place: String, refusal: String, file: PathBuf },
    #[error("{place}: over the limit of {limit}")]
    Limit { place: String, limit: &'static str },
    /// A request that cannot be carried out, with advice if there is any.
    #[error("{0}")]
    Invalid(String, Option<String>),
    #[error("no repositories found to work on in {}", .0.display())]
    NoRepositories(PathBuf),
    #[error("no repositories found to work on: there is no .mrconfig here, above, or in your home")]
    NoConfig,
    #[error("no repository of a known type in {}", .0.display())]
    NotARepository(PathBuf),
    #[error("stopped, because the command in {} received signal {signal}", repo.display())]
    Killed { repo: PathBuf, signal: i32 },
    #[error(transparent)]
    Guard(#[from] GuardError),
    #[error("cannot write the output: {}", describe(.0))]
    Output(io::Error),
}

impl From<GitError> for Error {
    fn from(error: GitError) -> Self {
        Self::invalid(error.to_string())
    }
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into(), None)
    }

    /// For `map_err`: a failure to `verb` the file or program at `path`.
    pub fn file(verb: &'static str, path: impl AsRef<Path>) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { verb, path: path.as_ref().into(), source }
    }

    pub fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Usage(_) => "`mr help` lists the commands and options".into(),
            Self::RiskyVariable(name) => format!("unset {name}, or give --force-env"),
            Self::Untrusted { file, .. } if file.as_os_str().is_empty() => {
                "if you have read it and trust it, give --trust-all, and then list it in ~/.mrtrust"
                    .into()
            }
            Self::Untrusted { file, .. } => format!(
                "if you have read the file and trust it: echo {} >>~/.mrtrust",
                crate::text::shell::quote(crate::os::path::bytes(file))
            ),
            Self::NoConfig | Self::NoRepositories(_) => {
                "`mr discover --register` adds every repository below this folder".into()
            }
            Self::Invalid(_, hint) => return hint.clone(),
            _ => return None,
        })
    }

    /// The numbers are those that the original gives, since scripts may test for them.
    pub fn status(&self) -> u8 {
        match self {
            _ if self.is_closed_pipe() => 141,
            Self::Killed { .. } | Self::Guard(_) | Self::Output(_) => 1,
            Self::NoConfig | Self::NotARepository(_) => 2,
            Self::Usage(_) | Self::RiskyVariable(_) => 9,
            _ => 255,
        }
    }

    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

pub fn status_of(succeeded: bool) -> ExitCode {
    if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// A line of the user's text, with a caret under the byte at `column`.
#[derive(Debug)]
pub struct Excerpt {
    pub line: BString,
    pub column: usize,
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 60;
        let (before, after) = self.line.split_at(self.column.min(self.line.len()));
        let show = |part: &[u8]| Charset::Unicode.escape(part).replace(r"\x09", "    ");
        let before = Charset::Unicode
            .keep_end(&show(&before[before.len().saturating_sub(8 * SHOWN)..]), SHOWN);
        let after = Charset::Unicode.keep_start(&show(&after[..after.len().min(8 * SHOWN)]), SHOWN);
        write!(f, "  | {before}{after}\n  | {}^", " ".repeat(before.width()))
    }
}
