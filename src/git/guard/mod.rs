//! Changes work trees without harming the files that a repository does not track.

pub mod incoming;
pub mod pull;
pub mod sparse;
