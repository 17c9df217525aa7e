//! Every file that mr or vcsh leaves behind: its name, its format, and how it is read and written.
//!
//! FILES in the man pages lists them all, and `tests/cases/state-files.cases` keeps each as earlier
//! releases wrote it. A file is recognised by its name or by a keyword, and never by a sentence in it.
//! The formats of `~/.mrlog` and `~/.mrcache` are the original's, and are in `mr/offline_log` and
//! `mr/run/cache`. `os/atomic` owns `FILE.mr-new`.

pub mod checkout_note;
pub mod exclude_block;
mod fields;
pub mod merged_cache;
pub mod move_record;
pub mod staging;
pub mod sync_notes;
pub mod worktree_set;

pub use fields::{join_fields, split_fields};

use crate::os::path;
use bstr::ByteSlice;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// In HOME: the commands that `mr online` will run.
pub const OFFLINE_LOG: &str = ".mrlog";
/// Added to the name of the log: the lock that `mr online` holds.
pub const ONLINE_LOCK: &str = ".mr-online";
/// In HOME: saved output, and the times of `hours_since` for a checkout with no metadata folder.
pub const CACHE: &str = ".mrcache";
/// In a metadata folder, followed by a name: its modification time is when `hours_since` was last true.
pub const HOURS_SINCE: &str = ".mr_last";
/// In a metadata folder: `mr commit` has recorded a commit and not pushed it. It holds mr's process id.
pub const UNPUSHED: &str = "mr-unpushed";
/// In a git dir, and empty: `vcsh clone` has not finished.
pub const CLONE_UNFINISHED: &str = "vcsh-clone-unfinished";
/// Added to the name of a git dir: the lock that `vcsh clone` holds.
pub const CLONE_LOCK: &str = ".cloning";
/// In a git dir, as a list of fields: the user's files that an unfinished merge has taken in.
pub const TAKEN_IN: &str = "guard-taken-in";
/// In a git dir, followed by random letters: the guard's temporary files while a command runs.
pub const GUARD_SCRATCH: &str = "guard-";
/// In `XDG_STATE_HOME`: a folder for each backup, with the files under their names from HOME.
pub const BACKUPS: &str = "vcsh";

const TRASH: &str = ".mr-removing";

/// Where `folder` is while it is deleted, so that under its own name it is whole or gone.
pub fn trash(folder: &Path) -> PathBuf {
    path::hidden_beside(folder, TRASH)
}

pub fn is_trash(folder: &Path) -> bool {
    path::bytes(folder).ends_with(TRASH.as_bytes())
}

/// Where the repositories inside `folder` wait while it is checked out.
pub fn inner_shelter(folder: &Path) -> PathBuf {
    path::hidden_beside(folder, ".mr-inner")
}

/// Where a failed checkout of `folder` is kept. The `number` starts at 1.
pub fn kept(folder: &Path, number: usize) -> PathBuf {
    path::hidden_beside(folder, &format!(".mr-kept-{number}"))
}

/// Whether an entry of a git dir is one of ours, and so is no work of the user's.
pub fn is_ours_in_git_dir(name: &OsStr) -> bool {
    let whole = [
        UNPUSHED,
        CLONE_UNFINISHED,
        TAKEN_IN,
        merged_cache::NAME,
        move_record::NAME,
        sync_notes::NAME,
        worktree_set::MEMBER,
    ];
    whole.iter().any(|it| name == *it)
        || [HOURS_SINCE, GUARD_SCRATCH].iter().any(|it| path::bytes(name).starts_with_str(it))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_man_pages_list_every_file() {
        let section = |page: &str| {
            page.split(".SH FILES").nth(1).unwrap().split(".SH").next().unwrap().replace("\\-", "-")
        };
        let listed =
            section(include_str!("../../man/mr.1")) + &section(include_str!("../../man/vcsh.1"));
        let folder = Path::new("");
        let beside =
            [trash(folder), inner_shelter(folder), kept(folder, 1), checkout_note::path(folder)];
        let beside = beside.iter().map(|it| it.to_str().unwrap()[1..].trim_end_matches('1'));
        let names = [
            OFFLINE_LOG,
            ONLINE_LOCK,
            CACHE,
            HOURS_SINCE,
            UNPUSHED,
            CLONE_UNFINISHED,
            CLONE_LOCK,
            TAKEN_IN,
            GUARD_SCRATCH,
            BACKUPS,
        ];
        let others = [
            merged_cache::NAME,
            sync_notes::NAME,
            move_record::NAME,
            worktree_set::MEMBER,
            staging::PREFIX,
            exclude_block::FILE,
            ".mr-new",
        ];
        for name in beside.chain(names).chain(others) {
            assert!(listed.contains(name), "{name}");
        }
    }
}
