//! The one place that decides whether something may be deleted or moved.
//!
//! Every decision is a pure function of facts that were collected before, so each is tested from a
//! table and runs no git. A [`Verdict`] of `Safe` carries the [`Deletable`] token, without which no
//! folder of the user's can be deleted. What is unknown is never safe.

mod delete;
mod hold;
mod litter;
mod removal;
mod risk;
mod unsaved;
mod verdict;

pub use delete::{Deletable, Trash};
pub use hold::{Hold, fast_forward};
pub use litter::{Litter, litter};
pub use removal::{
    Allowed, CONSENT, LinkedFacts, Surroundings, confirmed, empty_clone, linked_work_tree,
    repository,
};
pub use risk::Risk;
pub use unsaved::{
    has_unsaved_files, unsaved, unsaved_in_other_system, unsaved_submodules, unsaved_work_trees,
};
pub use verdict::Verdict;
