//! The ignored files that a checkout's `.worktreeinclude` names. Each new work tree gets a copy of them.

use crate::git::blob;
use crate::git::cli::{GitError, Runner};
use crate::git::repo::GitRepo;
use crate::os::{if_found, path};
use std::collections::HashSet;
use std::fs;
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, symlink};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const LIST: &str = ".worktreeinclude";

/// Copies the files from `checkout` to `tree`, except where `tree` has something already. Returns
/// those that git does not ignore in `tree`, whose branch may lack the checkout's patterns.
pub fn copy(runner: &Runner, checkout: &Path, tree: &Path) -> Result<Vec<PathBuf>, GitError> {
    let mut names = names(runner, checkout)?;
    for name in &names {
        copy_one(checkout, tree, name).map_err(GitError::file("copy", checkout.join(name)))?;
    }
    if !names.is_empty() {
        let git = GitRepo::git_at_top(runner, tree);
        let visible = git.call("ls-files -z --others --exclude-standard").paths()?;
        names.retain(|name| visible.iter().any(|it| it == path::bytes(name)));
    }
    Ok(names)
}

/// The files in `tree` that are the same as their sources in `checkout` are now.
pub fn unchanged_copies(runner: &Runner, checkout: &Path, tree: &Path) -> Vec<PathBuf> {
    let read = |file: PathBuf| Some((file.is_symlink(), blob::read(&file).ok()?));
    let is_copy = |name: &PathBuf| {
        read(tree.join(name)).is_some_and(|copy| Some(copy) == read(checkout.join(name)))
    };
    // If the sources cannot be listed, no file is taken for a copy.
    let names = names(runner, checkout).unwrap_or_default();
    names.into_iter().filter(is_copy).map(|name| tree.join(name)).collect()
}

fn names(runner: &Runner, checkout: &Path) -> Result<Vec<PathBuf>, GitError> {
    if !checkout.join(LIST).is_file() {
        return Ok(Vec::new());
    }
    let git = GitRepo::git_at_top(runner, checkout);
    let matching =
        |patterns: &[&str]| git.call("ls-files -z --others --ignored").args(patterns).paths();
    let ignored = HashSet::<_>::from_iter(matching(&["--exclude-standard"])?);
    let named = matching(&["--exclude-from", LIST])?.into_iter();
    // git lists a nested repository as a folder, and that is not copied.
    let files = named.filter(|name| ignored.contains(name) && !name.ends_with(b"/"));
    Ok(files.map(|name| path::from_bytes(&name).into()).collect())
}

fn copy_one(checkout: &Path, tree: &Path, name: &Path) -> io::Result<()> {
    let mut folder = PathBuf::new();
    for part in name.parent().into_iter().flatten() {
        folder.push(part);
        match if_found(tree.join(&folder).symlink_metadata())? {
            Some(existing) if existing.is_dir() => {}
            // The branch has a file here, or a symlink that may lead out of the tree.
            Some(_) => return Ok(()),
            None => {
                let mode = checkout.join(&folder).metadata()?.mode();
                fs::DirBuilder::new().mode(mode | 0o700).create(tree.join(&folder))?;
            }
        }
    }
    let (source, copy) = (checkout.join(name), tree.join(name));
    if path::is_taken(&copy) {
        return Ok(());
    }
    if source.is_symlink() {
        return symlink(source.read_link()?, copy);
    }
    // A copy that was cut short must not pass for a whole one when `add` is run again.
    let partial = NamedTempFile::new_in(tree.join(folder))?;
    fs::copy(source, &partial)?;
    partial.persist_noclobber(copy).map(drop).map_err(|failure| failure.error)
}
