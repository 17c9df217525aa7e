//! Reads git repositories in process, for both programs, and asks git for everything else.
//!
//! The reader never writes and never guesses. It either proves something or gives a [`Doubt`], and
//! then its caller runs git.

pub mod command;
pub mod config;
mod history;
mod ignore;
pub mod incoming;
mod index;
mod installation;
mod objects;
pub mod pull;
mod refs;
mod repository;
mod settings;
pub mod sparse;
mod staged;
pub mod summary;
mod worktree;

pub use history::Tracking;
pub use index::{is_embedded, may_be_tracked, tracked_paths};
pub use installation::Installation;
pub use repository::{Layout, Repository, git_folder_of};

use std::borrow::Cow;
use std::fmt;

/// Why the reader cannot answer for git.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt(Cow<'static, str>);

pub type Proof = Result<(), Doubt>;

impl Doubt {
    pub fn new(reason: impl Into<Cow<'static, str>>) -> Self {
        Self(reason.into())
    }

    pub fn unless(certain: bool, reason: &'static str) -> Proof {
        if certain { Ok(()) } else { Err(Self::new(reason)) }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Turns any failure into a doubt. The details do not matter, since git will report them.
trait OrDoubt<T> {
    fn or_doubt(self, reason: &'static str) -> Result<T, Doubt>;
}

impl<T, E> OrDoubt<T> for Result<T, E> {
    fn or_doubt(self, reason: &'static str) -> Result<T, Doubt> {
        self.ok().or_doubt(reason)
    }
}

impl<T> OrDoubt<T> for Option<T> {
    fn or_doubt(self, reason: &'static str) -> Result<T, Doubt> {
        self.ok_or(Doubt::new(reason))
    }
}

/// A file's content, or nothing if there is no such file.
fn read_optional(path: &std::path::Path) -> Result<Option<Vec<u8>>, Doubt> {
    crate::os::if_found(std::fs::File::open(path).and_then(crate::os::read_small))
        .map_err(|_| Doubt::new(format!("{} cannot be read", path.display())))
}
