//! How each branch stands to its remote, going by the last fetch.
//!
//! [`Branches`] is git's own listing. [`Standings`] adds what that listing cannot show, such as a force
//! push or a squash merge, and one pure function turns those facts into a [`Standing`]. `sync`,
//! `overview` and the selections all use that answer.

mod defaults;
mod evidence;
mod listing;
mod merged;
mod rewrites;
mod standing;
mod trial_merge;
mod version;

pub use defaults::{RemoteBranch, TrackingRefs, home_remote};
pub use evidence::Standings;
pub use listing::{Branch, Branches, is_branch_name};
pub use merged::Caching;
pub use standing::{Detachment, Merge, News, Rewrite, Standing, Upstream};
pub use version::{PinnedVersion, Placement};
