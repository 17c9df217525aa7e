//! What an attempt to check out has left.

use super::inner::{Inner, remove_empty};
use crate::git::read::is_git_dir;
use crate::mr::action::{Lookup, Note, Problem, detector};
use crate::mr::state::State;
use crate::os::{if_found, path};
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Attempts that are set aside for one folder. Without a limit, a nightly job would fill the disk.
const MOST_KEPT: usize = 2;

/// Fails unless every file in the folder was made by the attempt, and has not changed since.
pub fn check_untouched(lookup: &Lookup, note: &Note, inner: &Inner) -> Result<(), Problem> {
    let (folder, detector) = (&lookup.target.real, detector(lookup.target.config));
    let is_bare = is_git_dir(folder);
    let is_its_own = |place: &Path, file: &Metadata| {
        // People do not edit a system's own files, so there a late change is still the attempt's.
        let top = place.strip_prefix(folder).ok().and_then(|inside| inside.iter().next());
        let is_metadata = is_bare || top.is_some_and(|top| detector.is_metadata(top));
        let end = if is_metadata { note.latest() } else { note.last_seen };
        let was_moved_in = file.created().is_ok_and(|made| made < note.start);
        // A local clone links to its origin's objects, which keep their age and their other name.
        is_metadata && (file.nlink() > 1 || is_written_by_a_look(place))
            || !was_moved_in && (note.start..end).contains(&changed(file))
    };
    match find_foreign(folder, inner, &is_its_own)? {
        None if path::is_taken(&keeping(folder, MOST_KEPT)) && may_hold_work(lookup) => {
            Err(Problem::Unsafe(format!(
                "its checkout keeps failing; correct that, and move away {} and the others like it",
                keeping(folder, MOST_KEPT).display()
            )))
        }
        None => Ok(()),
        Some(foreign) => Err(Problem::Unsafe(format!(
            "its checkout was not finished, and {} may be your work; move the folder away and run \
             `mr checkout`, or remove {} if the checkout is whole",
            foreign.display(),
            Note::path(folder).display()
        ))),
    }
}

/// A status refreshes these, and `hours_since` writes its own. Real work leaves other traces too.
fn is_written_by_a_look(place: &Path) -> bool {
    let name = path::bytes(place.file_name().unwrap_or_default());
    matches!(name, b"index" | b"dirstate") || name.starts_with(b".mr_last")
}

fn find_foreign(
    place: &Path,
    inner: &Inner,
    is_its_own: &impl Fn(&Path, &Metadata) -> bool,
) -> io::Result<Option<PathBuf>> {
    let Some(file) = if_found(place.symlink_metadata())?.filter(|_| !inner.has(place)) else {
        return Ok(None);
    };
    if !file.is_dir() {
        return Ok((!is_its_own(place, &file)).then(|| place.into()));
    }
    for entry in place.read_dir()? {
        if let Some(foreign) = find_foreign(&entry?.path(), inner, is_its_own)? {
            return Ok(Some(foreign));
        }
    }
    Ok(None)
}

/// Unlike the time of modification, this cannot be set, and a rename moves it too.
fn changed(file: &Metadata) -> SystemTime {
    UNIX_EPOCH + Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32)
}

/// Takes away the folder, whose files are an attempt's if `has_remains`. One that `stays` is emptied.
pub fn clear(lookup: &Lookup, has_remains: bool, stays: bool) -> Result<(), Problem> {
    let folder = &lookup.target.real;
    let Some(kind) = if_found(folder.symlink_metadata())? else {
        return Ok(());
    };
    if !kind.is_dir() {
        return Ok(fs::remove_file(folder)?);
    }
    let keeping =
        (has_remains && may_hold_work(lookup)).then(|| make_keeping(folder)).transpose()?;
    for entry in folder.read_dir()? {
        let entry = entry?;
        match &keeping {
            Some(keeping) => fs::rename(entry.path(), keeping.join(entry.file_name()))?,
            None if !has_remains => remove_empty(&entry.path())?,
            None if entry.file_type()?.is_dir() => fs::remove_dir_all(entry.path())?,
            None => fs::remove_file(entry.path())?,
        }
    }
    if let Some(keeping) = keeping {
        let message = "an unfinished checkout had changes, and is kept in";
        lookup.context.console.warn(format_args!("{message} {}", keeping.display()));
    }
    Ok(if stays { Ok(()) } else { fs::remove_dir(folder) }?)
}

/// Someone may have begun to work in a clone while a later line of its checkout was running.
fn may_hold_work(lookup: &Lookup) -> bool {
    // git writes the index last. Before that, every file looks changed.
    let git = lookup.target.real.join(".git");
    let is_half_written = git.is_dir() && !git.join("index").exists();
    !is_half_written
        && State::of_folder(&lookup.afresh()).is_ok_and(|state| state.is_unsaved() == Some(true))
}

fn keeping(folder: &Path, number: usize) -> PathBuf {
    path::hidden_beside(folder, &format!(".mr-kept-{number}"))
}

fn make_keeping(folder: &Path) -> io::Result<PathBuf> {
    let mut names = (1..).map(|number| keeping(folder, number));
    let free = names.find(|name| !path::is_taken(name)).unwrap_or_default();
    fs::create_dir(&free).map(|()| free)
}
