//! git, for both programs.

pub mod cli;
pub mod dotfiles;
pub mod guard;
pub mod loss;
pub mod mirror;
pub mod read;
pub mod recipe;
pub mod remote;
pub mod repo;
pub mod summary;
pub mod sync;
