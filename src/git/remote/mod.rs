//! Proves that a fetch or a pull would change nothing. As with the reader, anything else is a doubt.
//!
//! The [`Prover`] reads a repository and makes a `NoOpProof`: git would do nothing, provided that each
//! remote meets an [`Expectation`]. Nothing here uses the network. The caller sends the expectation's
//! question along its [`Transport`], and hands back the reply.

mod address;
mod command;
mod expectation;
mod proof;
mod protocol;
pub mod refspec;
mod settings;
mod transport;

pub use address::{Address, SshHost, Web};
pub use command::{Transfer, TransferCommand};
pub use expectation::{Expectation, NEW_DEFAULT};
pub use proof::{Prover, is_fast_update_on};
#[cfg(fuzzing)]
pub use protocol::check_invariants;
pub use transport::{Transport, rewritten, ssh_hosts};
