//! The one loop over repositories.
//!
//! Every command that visits repositories goes through a [`Driver`], and so obeys `-j`, `jobs`, `--retry`,
//! `skip` and confinement in the same way. `--timeout` is applied where each process is started. A
//! command supplies what to do in one repository, and its row.

mod admission;
mod schedule;
mod visiting;

pub use admission::Admission;
pub use visiting::{Driver, Pace};
