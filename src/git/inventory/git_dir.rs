//! Finds the files in a git dir that neither git nor a well-known viewer wrote, such as git-crypt's key.

use super::contents::list;
use crate::git::cli::{Git, GitError};
use crate::os::path;
use crate::state_files;
use bstr::ByteSlice;
use gix_glob::wildmatch::Mode;
use std::fs;
use std::path::{Path, PathBuf};

/// The globs of what git writes, from the top of a git dir. Linked work trees and submodules get an
/// inventory of their own, and an unfinished operation is seen in the status.
const GIT: &str = "HEAD *_HEAD AUTO_MERGE BISECT_* MERGE_* NOTES_MERGE_* *_EDITMSG* SQUASH_MSG* lost-found \
    EDIT_DESCRIPTION *.lock config config.worktree description index sharedindex.* packed-refs shallow \
    gc.log gc.pid commondir gitdir locked fsmonitor--daemon* refs logs reftable rr-cache modules \
    worktrees rebase-apply rebase-merge sequencer hooks/*.sample info/exclude info/refs \
    info/sparse-checkout objects/[0-9a-f][0-9a-f] objects/info objects/pack objects/*.lock objects/tmp_*";
/// The caches and window settings of gitk, git-gui, Sourcetree, Fork, SmartGit, TortoiseGit, GitKraken,
/// Visual Studio and the Finder, and the scratch files of Git LFS.
const VIEWERS: &str = "gitk.cache GITGUI_* sourcetreeconfig* fork-settings smartgit.config \
    tortoisegit.* gk ms-persist.xml .DS_Store */.DS_Store lfs/tmp lfs/cache lfs/logs";

/// The foreign files in the git dir of `git`. A folder that is not git's is named once.
pub fn foreign_files(git: &Git, git_dir: &Path) -> Result<Vec<PathBuf>, GitError> {
    let mut found = Vec::new();
    search(git_dir, git_dir, &mut found)?;
    if !found.is_empty()
        && let Some(template) = git.call("config --path init.templateDir").answer()?
    {
        // A clone copies these from the user's template again.
        let copy_of =
            |file: &Path| Some(path::from_bytes(&template).join(file.strip_prefix(git_dir).ok()?));
        let content = |file: &Path| fs::read(file).ok();
        found.retain(|file| {
            content(file).is_none() || copy_of(file).and_then(|it| content(&it)) != content(file)
        });
    }
    Ok(found)
}

fn search(git_dir: &Path, folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), GitError> {
    for entry in list(folder)? {
        let place = entry.path();
        let name = path::bytes(place.strip_prefix(git_dir).unwrap_or(&place)).as_bstr();
        let mut globs = GIT.split(' ').chain(VIEWERS.split(' '));
        if globs.any(|glob| gix_glob::wildmatch(glob.into(), name, Mode::NO_MATCH_SLASH_LITERAL))
            || name.starts_with(b"hooks/") && is_hook_of_git_lfs(&place)
            || folder == git_dir && state_files::is_ours_in_git_dir(&entry.file_name())
        {
            continue;
        }
        if !entry.file_type().is_ok_and(|it| it.is_dir()) {
            found.push(place);
            continue;
        }
        let before = found.len();
        search(git_dir, &place, found)?;
        if found.len() > before && !["hooks", "info", "objects"].iter().any(|own| name == own) {
            found.splice(before.., [place]);
        }
    }
    Ok(())
}

/// Git LFS writes its hooks into every repository that it is used in, and will again in a new clone.
fn is_hook_of_git_lfs(file: &Path) -> bool {
    let is_stock = |line: &[u8]| {
        matches!(line, b"" | b"#!/bin/sh")
            || line.starts_with(b"command -v git-lfs ")
            || line.starts_with(b"git lfs ")
    };
    fs::read(file).is_ok_and(|text| text.contains_str("git lfs ") && text.lines().all(is_stock))
}
