//! `.mrconfig` files: their syntax, what may be trusted in them, and the settings that they add up to.

pub mod edit;
mod extensions;
#[cfg(any(test, fuzzing))]
pub mod invariants;
mod joining;
mod limits;
mod load;
mod model;
mod place;
pub mod section_name;
mod store;
pub mod syntax;
mod trust;

pub use limits::{SIZE_LIMIT, read_bounded, size_limit};
pub use load::{Loader, Reached, Record};
pub use model::{Config, File, Repo, folder_of};
pub use place::Place;
pub use store::{Setting, SettingId, Settings};
pub use trust::{
    CHECKOUT_VERSION, Code, GitClone, Halves, IMPORTED_ACTIONS, Refusal, Runnable, Trust,
    is_always_data, is_plain_checkout, is_tag, plain_git_clone, tag_list,
};
