//! The facts about a git repository from which `safety` decides what may be deleted, and which
//! `overview` shows. They are plain data, collected once to the [`Depth`] that the caller needs.

mod collect;
mod commits;
mod contents;
mod facts;
mod git_dir;
mod remotes;
mod status;

pub use collect::{Depth, Inspector, Scope};
pub use commits::{Published, Tip};
pub use contents::{Difference, Finding};
pub use remotes::{RemoteFacts, alternates};
pub use status::{Status, operation};

pub use facts::{Inventory, OtherWorkTree};
