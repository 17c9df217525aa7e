//! Asks `remotes` for their refs. `prefetch` does so ahead of each repository's turn.

mod child;
mod gate;
mod login;
mod prefetch;
mod question;
mod remotes;

pub use prefetch::{Outlook, Prefetcher};
pub use remotes::{HostTurn, Remotes};
