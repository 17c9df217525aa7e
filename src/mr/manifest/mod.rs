//! Other tools' files, read as data: YAML and TOML as one tree, and vcstool's list of repositories.

pub mod entry;
pub mod node;
pub mod repos;
pub mod safety;
pub mod source;
pub mod toml;
pub mod write;
pub mod yaml;
