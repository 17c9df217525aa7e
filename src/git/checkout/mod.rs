//! The one way to move HEAD, the files and the submodules from one commit to another, for `mr sync`,
//! `mr restore` and `vcsh clone`.
//!
//! [`Move::plan`] finds the user's `edits` and the `collisions` with untracked files, here and in the
//! `submodules`, and changes nothing. [`Move::make`] writes a record and then runs git. If git is cut
//! short, [`resume`] finds the record and has `undo` put back what git wrote, so that half a move never
//! passes for the user's changes. The caller then plans the move again.

mod collisions;
mod edits;
mod moving;
mod submodules;
mod undo;

pub use collisions::Collisions;
pub use edits::Edits;
pub use moving::{HeadUpdate, Move, make_whole, resume};
