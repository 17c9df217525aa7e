//! The only code that starts git.
//!
//! A [`Runner`] holds what every git of one run shares: the supervisor and the time limit. It makes a
//! [`Git`] for a folder, which has a typed method for each common query and begins a [`Call`] for
//! anything else. A query returns `Result<Option<T>>`, so "no" and "git failed" are different answers.

mod call;
mod diffs;
mod error;
mod git;
mod history;
mod listings;
mod location;
mod patches;
mod refs;
mod runner;
mod settings;

pub use call::Call;
pub use error::GitError;
pub use git::{Git, as_typed};
pub use history::Holders;
pub use listings::{TreeChange, TreeEntry};
pub use location::GitLocation;
pub use refs::{commits_to_merge, object_format_of};
pub use runner::{Network, Runner};
