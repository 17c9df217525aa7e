//! Runs a command on a throwaway copy of the repository and its tracked files, to learn from git
//! itself which files it would write.

use super::command_line::CommandLine;
use super::disk::{Disk, folders_of};
use super::error::{GuardError, Result};
use super::work_tree::{WorkTree, name_for};
use super::workshop::ShimDir;
use crate::os::supervisor::Supervisor;
use crate::os::{if_found, path};
use crate::text::is_listed;
use crate::text::shell::quote;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::symlink;
use std::path::Path;

/// The parts of a git dir that the copy must not have, or does not need.
const NOT_COPIED: &str = "annex commondir gitdir hooks index lfs modules objects worktrees";

/// An ignored file that shows whether git removes the folder that it is in.
const CANARY: &str = ".guard-canary";

pub struct Rehearsal {
    pub succeeded: bool,
    /// The copy of the work tree, as the command left it.
    pub result: Disk,
    /// What was not there at first, and was at some step. A folder's name ends in a slash.
    pub written: BTreeSet<BString>,
    /// The indexed files that it removed or wrote, at any step.
    pub touched: BTreeSet<BString>,
    /// The names in the commit that it left HEAD at. `checkout -m` writes them in passing.
    pub head: Vec<BString>,
    /// A listing of the index that it left, which shows how far it got.
    pub index: Vec<u8>,
    _workshop: ShimDir,
}

impl Rehearsal {
    /// The copy has the files that the index names, and the untracked `guests`.
    pub fn run(
        tree: &WorkTree,
        script: &CommandLine,
        input: Option<&File>,
        guests: &BTreeSet<BString>,
        supervisor: &Supervisor,
    ) -> Result<Self> {
        // A rebase can add a file with one commit and remove it with the next.
        let hook = |folder: &Path| {
            [b"find . ! -type d -print0 >>", &quote(path::bytes(&folder.join("seen")))[..]].concat()
        };
        let workshop = ShimDir::with_program("post-index-change", hook, &tree.git_dir, supervisor)?;
        let (copy, git_dir) = (Disk { top: workshop.path.join("top") }, workshop.path.join("git"));
        copy_repository(tree, &git_dir)?;
        let is_plain = |name: &&BString| tree.disk.is_plain_file(name);
        for name in tree.indexed.union(guests).filter(is_plain) {
            tree.disk
                .copy_to(&copy, name)
                .map_err(GuardError::file("copy", tree.disk.path(name)))?;
        }
        let folder = copy.path(&tree.prefix);
        let submodules = tree.indexed.iter().filter(|it| it.ends_with(b"/"));
        let submodules =
            submodules.filter(|name| tree.disk.is_folder(name)).map(|it| copy.path(it));
        let unwritable = || GuardError::file("write in", &workshop.path);
        submodules.chain([folder.clone()]).try_for_each(fs::create_dir_all).map_err(unwritable())?;
        let watched = match script.verb() {
            "sparse-checkout" => plant_canaries(tree, &copy, &git_dir).map_err(unwritable())?,
            _ => BTreeSet::new(),
        };
        let before = BTreeSet::from_iter(copy.contents(b""));
        let files = tree.indexed.iter().filter(is_plain);
        let stamps = Vec::from_iter(files.map(|name| (name, copy.stamp(name))));

        let git = tree
            .git
            .in_folder(folder)
            .with("GIT_DIR", &git_dir)
            .with("GIT_COMMON_DIR", &git_dir)
            .with("GIT_INDEX_FILE", git_dir.join("index"))
            .with("GIT_OBJECT_DIRECTORY", git_dir.join("objects"))
            .with("GIT_WORK_TREE", &copy.top)
            .with("GIT_EDITOR", "true")
            .with("GIT_SEQUENCE_EDITOR", "true");
        let script =
            script.clone().with_setting([b"core.hooksPath=", path::bytes(&workshop.path)].concat());
        // It fails if any file has changed, which is no matter.
        _ = script
            .with_verb("update-index", ["-q", "--unmerged", "--really-refresh"])
            .call(&git)
            .read();
        let succeeded = script.call(&git).input(input)?.read().is_ok();

        let seen = if_found(fs::read(workshop.path.join("seen"))).map_err(unwritable())?;
        let seen = seen.iter().flat_map(|seen| seen.split_str("\0"));
        let mut written: BTreeSet<BString> =
            seen.filter_map(|name| name.strip_prefix(b"./")).map(Into::into).collect();
        written.extend(copy.contents(b""));
        written.retain(|name| !before.contains(name));
        written.extend(watched.into_iter().filter(|folder| !copy.is_folder(folder)));
        let touched = stamps.into_iter().filter(|(name, stamp)| copy.stamp(name) != *stamp);
        let touched = touched.map(|(name, _)| name.clone()).collect();
        let entries = git.call("ls-tree -r -z --full-tree HEAD").paths().unwrap_or_default();
        let entries = entries.iter().filter_map(|entry| entry.split_once_str("\t"));
        let head = entries.map(|(details, name)| name_for(details, name)).collect();
        let index = git.call("ls-files -z --stage -- :/").read().unwrap_or_default();
        Ok(Self { succeeded, result: copy, written, touched, head, index, _workshop: workshop })
    }
}

/// The copy borrows the objects, and keeps the new ones to itself.
fn copy_repository(tree: &WorkTree, to: &Path) -> Result<()> {
    let common = tree.disk.path(&tree.git.call("rev-parse --git-common-dir").line()?);
    let (index, objects) = (tree.git.git_path("index")?, tree.git.git_path("objects")?);
    let copy = || {
        fs::create_dir_all(to.join("objects/info"))?;
        symlink(objects, to.join("borrowed"))?;
        symlink(common.join("lfs"), to.join("lfs"))?;
        fs::write(to.join("objects/info/alternates"), "../borrowed\n")?;
        for from in [&common].into_iter().chain(Some(&tree.git_dir).filter(|it| **it != common)) {
            for entry in from.read_dir()? {
                let name = entry?.file_name();
                let is_temporary =
                    path::bytes(&name).starts_with(crate::state_files::GUARD_SCRIPTS.as_bytes());
                if !is_temporary && !is_listed(NOT_COPIED, path::bytes(&name)) {
                    copy_all(&from.join(&name), &to.join(&name))?;
                }
            }
        }
        copy_all(&index, &to.join("index"))?;
        disarm_rebase(&to.join("rebase-merge"))
    };
    copy().map_err(GuardError::file("copy", &tree.git_dir))
}

/// It follows symlinks, so that nothing in the copy leads back to the original.
fn copy_all(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_file() {
        if_found(fs::copy(from, to))?;
    } else if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in from.read_dir()? {
            let name = entry?.file_name();
            copy_all(&from.join(&name), &to.join(&name))?;
        }
    }
    Ok(())
}

/// A rebase that is under way remembers the commands to run and the key to sign with.
fn disarm_rebase(state: &Path) -> io::Result<()> {
    let file = state.join("git-rebase-todo");
    let Some(steps) = if_found(fs::read(&file))? else {
        return Ok(());
    };
    let is_inert = |step: &&[u8]| !matches!(step.fields().next(), Some(b"exec" | b"x"));
    fs::write(file, bstr::concat(steps.lines_with_terminator().filter(is_inert)))?;
    if_found(fs::remove_file(state.join("gpg_sign_opt"))).map(drop)
}

/// A folder that leaves a sparse checkout's cone is removed with all the ignored files in it.
/// Returns the folders that are watched.
fn plant_canaries(tree: &WorkTree, copy: &Disk, git_dir: &Path) -> io::Result<BTreeSet<BString>> {
    fs::create_dir_all(git_dir.join("info"))?;
    fs::write(git_dir.join("info/exclude"), CANARY)?;
    let mut folders: BTreeSet<BString> =
        tree.indexed.iter().flat_map(|name| folders_of(name)).map(Into::into).collect();
    folders
        .retain(|folder| tree.disk.occupant(folder) == Some(folder) && tree.disk.is_folder(folder));
    for folder in &folders {
        fs::write(copy.prepare(&[folder, &b"/"[..], CANARY.as_bytes()].concat())?, "")?;
    }
    Ok(folders)
}
