//! Brings a repository's branches forward to their upstreams, and does nothing else to it: no commit
//! is made or lost, and no file that git does not hold is overwritten.

mod advance;
mod branches;
mod fetch;
mod obstacles;
mod repository;

pub use advance::{Hold, Prospect};
pub use branches::Branches;
pub use repository::Local;
