//! Runs git without harming the files that a repository does not track.
//!
//! git overwrites an ignored file without a word, and when the work tree is HOME nearly every file
//! is ignored. [`Guard`] takes any command line and sorts it by its `effect`. One that writes files
//! gets a `rehearsal` on a copy, which shows what is in its way, and then runs over a `backup` of
//! whatever could still be harmed, and of the `unsaved` files that it may discard. One that removes
//! untracked files is judged by `sweep`.
//!
//! [`Collisions`] is the short way for a caller that knows which commit it will check out.

mod alias;
mod arguments;
mod backup;
mod command_line;
mod disk;
mod effect;
mod error;
mod forecast;
mod gate;
mod incoming;
mod input;
mod neighbours;
mod pull;
mod reach;
mod rehearsal;
mod relay;
mod script;
mod sparse;
mod stakes;
mod sweep;
mod taken_in;
mod unsaved;
mod work_tree;
mod workshop;

pub use backup::create_folder as create_backup_folder;
pub use disk::Disk;
pub use error::{GuardError, listing};
pub use gate::{Guard, is_harmless};
pub use incoming::Collisions;
pub use sparse::Sparse;
pub use work_tree::WorkTree;
