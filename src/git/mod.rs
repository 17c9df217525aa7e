//! git, for both programs.

pub mod blob;
pub mod branch;
pub mod checkout;
pub mod cli;
pub mod clone_command;
pub mod dotfiles;
pub mod guard;
pub mod inventory;
pub mod mirror;
pub mod read;
pub mod remote;
pub mod repo;
pub mod set;
pub mod set_push;
pub mod sync;
pub mod work_tree;
