//! Which files a repository tracks, from its index alone.

use super::config::GitConfig;
use super::index::Index;
use super::{Doubt, common_dir_of, git_dir_of};
use bstr::BString;
use gix_hash::ObjectId;
use gix_index::Entry;
use gix_index::entry::{Flags, Mode};
use std::path::Path;

/// What `git ls-files` lists, from the top of the work tree.
pub fn tracked_paths(git_dir: &Path) -> Result<Vec<BString>, Doubt> {
    let index = whole_index(git_dir)?;
    Ok(index.0.entries().iter().map(|entry| index.path(entry).into()).collect())
}

/// A path in the index, with what decides whether git keeps a file there.
pub struct IndexName {
    pub path: BString,
    pub is_submodule: bool,
    pub skips_worktree: bool,
    pub has_conflict: bool,
}

/// Every entry of the index. A path with a conflict comes once for each side.
pub fn index_names(git_dir: &Path) -> Result<Vec<IndexName>, Doubt> {
    let index = whole_index(git_dir)?;
    let name = |entry: &Entry| IndexName {
        path: index.path(entry).into(),
        is_submodule: entry.mode == Mode::COMMIT,
        skips_worktree: entry.flags.contains(Flags::SKIP_WORKTREE),
        has_conflict: entry.flags.intersects(Flags::STAGE_MASK),
    };
    Ok(index.0.entries().iter().map(name).collect())
}

/// An entry of the index behind which `git status` may not look.
pub struct HiddenEntry {
    pub path: BString,
    /// The blob that git assumes to be there, or nothing for a submodule.
    pub assumed: Option<ObjectId>,
}

/// The submodules, and the files that are marked assume-unchanged or skip-worktree.
pub fn hidden_entries(git_dir: &Path) -> Result<Vec<HiddenEntry>, Doubt> {
    let index = whole_index(git_dir)?;
    let hidden = |entry: &Entry| {
        let is_submodule = entry.mode == Mode::COMMIT;
        (is_submodule || entry.flags.intersects(Flags::ASSUME_VALID | Flags::SKIP_WORKTREE)).then(
            || HiddenEntry {
                path: index.path(entry).into(),
                assumed: (!is_submodule).then_some(entry.id),
            },
        )
    };
    Ok(index.0.entries().iter().filter_map(hidden).collect())
}

/// Whether the nearest work tree around `path` tracks it. If the index cannot be read, it may.
pub fn may_be_tracked(path: &Path) -> bool {
    let mut outer = path.ancestors().skip(1);
    outer.find_map(|top| Some((top, git_dir_of(top)?))).is_some_and(|(top, git_dir)| {
        let name = crate::os::path::bytes(path.strip_prefix(top).unwrap_or(path));
        tracked_paths(&git_dir).map_or(true, |names| names.iter().any(|tracked| tracked == name))
    })
}

/// Whether `folder` is a git dir that came as files of another repository. Its config and hooks
/// are then that repository's author's, and git would run what they say.
pub fn is_embedded(folder: &Path) -> bool {
    let head = folder.join("HEAD");
    crate::os::path::is_taken(&head)
        && ["refs", "commondir"].iter().any(|name| folder.join(name).exists())
        && may_be_tracked(&head)
}

fn whole_index(git_dir: &Path) -> Result<Index, Doubt> {
    let hash = GitConfig::of_file(&common_dir_of(git_dir).join("config"))?.hash()?;
    Index::read(git_dir, hash, u32::MAX)
}
