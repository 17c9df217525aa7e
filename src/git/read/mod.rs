//! Reads git repositories in process.
//!
//! The reader never writes and never guesses. It either proves something or gives a [`Doubt`], and
//! then its caller runs git.

mod branches;
mod changes;
pub mod config;
mod history;
pub mod ignore;
mod index;
mod installation;
mod layout;
mod objects;
mod refs;
mod repository;
mod settings;
mod staged;
mod tracked;
mod transfer;
mod worktree;

pub use history::Tracking;
pub use installation::Installation;
pub use layout::{Layout, common_dir_of, git_dir_of, is_git_dir};
pub use repository::RepoReader;
pub use staged::prove_nothing_staged;
pub use tracked::{
    HiddenEntry, IndexName, hidden_entries, index_names, is_embedded, may_be_tracked, tracked_paths,
};
pub use transfer::ObjectFolder;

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

    pub const fn constant(reason: &'static str) -> Self {
        Self(Cow::Borrowed(reason))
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
pub trait OrDoubt<T> {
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
