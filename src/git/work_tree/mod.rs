//! What is in a work tree: the files on `disk`, the names in the index, and those that a `sparse`
//! checkout leaves out. [`WorkTree`] tells from these which files are the repository's own.

mod disk;
mod sparse;
mod tree;

pub use disk::{Disk, Names, below, folders_of, inside, is_within};
pub use sparse::Sparse;
pub use tree::{WorkTree, edited, name_for, refresh_index};
