//! Runs git without harming the files that a repository does not track.
//!
//! git overwrites an ignored file without a word, and when the work tree is HOME nearly every file
//! is ignored. [`Guard`] takes any command line. This is what it does with `git pull`:
//!
//! 1. `gate` reads the `command_line` and expands any `alias`. A command that `verbs` calls harmless
//!    would simply run.
//! 2. `pull` lets git fetch. A `shim` writes down the merge or rebase that git would start next,
//!    and that command goes back through the gate.
//! 3. `forecast` lists the paths that the command writes and removes, from its commits alone.
//! 4. `stakes` looks at those paths on disk. Usually no untracked file is there, and git simply runs.
//!    An identical file is `taken_in`. Any other refuses the pull, as does harm to vcsh's `own_files`.
//! 5. If a file is still at risk, git runs over a `backup`, which keeps only what `blame` lays on git.
//!
//! Any other command that writes goes from step 1 to step 3. One that is meant to overwrite is not
//! refused in step 4, and has the files in its way backed up, with any `unsaved` ones. `sweep` judges
//! the commands that are meant to remove untracked files.

mod alias;
mod arguments;
mod backup;
mod blame;
mod command_line;
mod error;
mod forecast;
mod gate;
mod input;
mod own_files;
mod pull;
mod shim;
mod stakes;
mod sweep;
mod taken_in;
mod unsaved;
mod verbs;

pub use error::{GuardError, listing};
pub use gate::{Guard, is_harmless};
pub use own_files::VcshFiles;
