//! Reads the exact version of a checkout, and brings a checkout to one, without losing any work.

mod bzr;
mod checkout;
mod destination;
pub mod freeze;
mod git;
mod hg;
pub mod outcome;
pub mod restore;
mod svn;
mod systems;
mod tool;
