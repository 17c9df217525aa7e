//! Fetches, and brings forward the branches that are not checked out. No commit is made or lost, and no
//! work tree is touched: `checkout` moves the branch that has one.

mod branches;
mod fetch;

pub use branches::Branches;
