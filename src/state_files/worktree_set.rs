//! The marks that `mr worktree add` leaves on a set and on each of its work trees.

use bstr::ByteSlice;

/// In the git dir of each work tree, in git's config syntax: the `mr` keys of `git::set::SetMark`, and the
/// settings that make a push publish a new branch.
pub const MEMBER: &str = "mr-set";

/// The start of a set's `.mrconfig`. Only the first line counts.
pub const HEADING: &str = "# mr-worktree-set 2\n# These are the work trees of one task. `mr worktree remove` takes them away.\n";
const HEADING_OF_VERSION_1: &str =
    "# The work trees of one task. `mr worktree remove` takes them away.";

/// The reason of git's lock on a work tree that is still being made.
pub const UNFINISHED: &str = "mr-worktree-add-unfinished";
const UNFINISHED_OF_VERSION_1: &str = "mr worktree add has not finished";

/// Whether `text` is the config of a set.
pub fn is_set_config(text: &[u8]) -> bool {
    let keyword = HEADING.lines().next().unwrap_or_default();
    text.lines().next().is_some_and(|first| {
        [keyword, HEADING_OF_VERSION_1].iter().any(|it| first == it.as_bytes())
    })
}

/// Whether `line` is one with which we start a set's config.
pub fn is_heading(line: &[u8]) -> bool {
    HEADING.lines().chain([HEADING_OF_VERSION_1]).any(|it| line == it.as_bytes())
}

/// Whether `reason`, the content of git's `locked` file, says that the work tree was never finished.
pub fn is_unfinished(reason: &[u8]) -> bool {
    [UNFINISHED, UNFINISHED_OF_VERSION_1].iter().any(|it| reason.trim_end() == it.as_bytes())
}
