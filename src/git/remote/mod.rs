//! Proves that a fetch or a pull would change nothing. As with the reader, anything else is a doubt.
//!
//! The [`Prover`] reads a repository and makes a [`Claim`]: git would do nothing, provided that each
//! remote meets an [`Expectation`]. Nothing here uses the network. The caller sends the expectation's
//! question along its [`Way`], and hands back the reply.

mod address;
mod claim;
mod expectation;
mod protocol;
pub mod refspec;
mod settings;
mod way;

pub use address::{Address, SshHost, Web};
pub use claim::{Claim, Prover};
pub use expectation::Expectation;
#[cfg(fuzzing)]
pub use protocol::check_invariants;
pub use way::{Way, ssh_hosts};
