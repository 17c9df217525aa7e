//! What `mr sync` does to refs: it fetches, brings forward the branches that are not checked out, and
//! prunes those that were merged. No work tree is touched here: `checkout` moves the branch that has one.

mod fetch;
mod forward;
mod prune;
mod remote_head;
mod silence;
mod undone;

pub use prune::Pruning;
pub use remote_head::RemoteHead;
pub use silence::host_of;
pub use undone::Undone;
