//! Compares a forecast with the disk, and decides what refuses the command and what is backed up.

use super::backup::BackupSet;
use super::error::{GuardError, Result};
use super::forecast::Forecast;
use super::own_files::VcshFiles;
use super::{sweep, unsaved};
use crate::git::cli::TreeEntry;
use crate::git::dotfiles::Dotfiles;
use crate::git::work_tree::{Names, WorkTree, edited, folders_of, is_within};
use bstr::{BString, ByteSlice};

/// Returns the files to look after while the command runs, unless it must be refused.
pub fn of(forecast: &Forecast, dotfiles: &Dotfiles) -> Result<BackupSet> {
    let (tree, verb) = (forecast.tree, forecast.line.verb());
    let own_files = VcshFiles::of(dotfiles, tree);
    let swept = sweep::check(forecast, &own_files)?;
    if verb == "clean" {
        // A pattern, or no pathspec at all, may reach more than the user thinks, so those files are saved.
        let mut named =
            Vec::from_iter(forecast.given.operands.iter().filter_map(|it| tree.name_of(it)));
        if tree.tracks_in_current_folder() {
            // Here `.` says no more than giving no pathspec does.
            named.retain(|name| Some(name) != tree.name_of(b".").as_ref());
        }
        let unnamed = swept.iter().filter(|name| !named.iter().any(|it| is_within(name, it)));
        let files = unnamed.flat_map(|name| tree.disk.files_in(name));
        let unsaved = files.filter(|name| tree.disk.is_plain_file(name)).collect();
        return Ok(BackupSet { unsaved, ..BackupSet::default() });
    }
    let is_swept = |name: &BString| swept.iter().any(|outer| is_within(name, outer));
    let (mut in_the_way, identical) = obstacles(forecast);
    in_the_way.retain(|name| !is_swept(name));
    if !forecast.overwrites && !in_the_way.is_empty() {
        let is_in_the_way = |name: &[u8]| in_the_way.contains(name.as_bstr());
        let mut shared = dotfiles.tracked_by_others(tree, is_in_the_way).flatten().flatten();
        let (are_shared, files) = (shared.next().is_some(), in_the_way.iter().cloned().collect());
        return Err(GuardError::InTheWay { verb: verb.into(), files, are_shared });
    }
    own_files.check_can_go(&in_the_way)?;
    own_files.check_none_in(verb, &(&in_the_way | &own_files_harmed(forecast, &own_files)?))?;

    let at_risk = |name: &[u8]| {
        let mut files = tree.foreign_files(name);
        files.retain(|file| tree.disk.is_plain_file(file) && !own_files.contains(file));
        files
    };
    let mut foreign = Names::from_iter(in_the_way.iter().flat_map(|name| at_risk(name)));
    foreign.extend(identical.iter().map(|entry| entry.path.clone()));
    foreign.extend(unsaved::in_entered_submodules(forecast, false)?);
    let mut possible = Vec::new();
    for name in forecast.possible.iter().chain(exposed_left_out(forecast)?) {
        let mut files = tree.obstacle(name).map(at_risk).unwrap_or_default();
        files.retain(|file| !foreign.contains(file) && !is_swept(file));
        possible.extend((!files.is_empty()).then(|| (name.clone(), files)));
    }
    foreign.extend(possible.iter().flat_map(|(_, files)| files.clone()));
    let mut unsaved = &unsaved::at_stake(forecast)? - &foreign;
    unsaved.retain(|name| !own_files.contains(name));
    // A stash has to see the file, or else it records a deletion.
    let identical = identical.into_iter().filter(|it| !forecast.stashed.contains(&it.path));
    let (identical, shared) = (identical.collect(), shared(forecast, dotfiles));
    Ok(BackupSet { foreign, possible, identical, shared, unsaved })
}

/// The untracked files and folders that git would replace or remove, and apart from those, the entries
/// that are on disk already.
fn obstacles(forecast: &Forecast) -> (Names, Vec<TreeEntry>) {
    let (tree, mut in_the_way, mut identical) = (forecast.tree, Names::new(), Vec::new());
    for (name, entry) in &forecast.written {
        let Some(obstacle) = tree.obstacle(name) else { continue };
        // Where a folder stands for a tracked file, emptying the folder does not make way.
        let stays = !forecast.removed.contains(name) && !folders_of(name).any(|it| tree.owns(it));
        match entry.as_ref().filter(|entry| stays && tree.has_on_disk(entry)) {
            Some(entry) => identical.push(entry.clone()),
            None => _ = in_the_way.insert(obstacle.into()),
        }
    }
    let displaced = tree.displaced(&forecast.restored);
    in_the_way.extend(displaced.iter().filter_map(|name| tree.obstacle(name)).map(Into::into));
    // git removes whatever it finds at a name that a sparse checkout leaves out, when the name is dropped.
    let dropped = forecast.removed.iter().filter(|it| tree.sparse.leaves_out(it) && !tree.owns(it));
    in_the_way.extend(dropped.filter(|name| tree.disk.is_plain_file(name)).cloned());
    (in_the_way, identical)
}

/// The names that a sparse checkout leaves out, if git takes a file in such a place for its own.
fn exposed_left_out<'a>(forecast: &Forecast<'a>) -> Result<Vec<&'a BString>> {
    let WorkTree { left_out, unmarked, disk, .. } = forecast.tree;
    let occupied = Vec::from_iter(left_out.iter().filter(|name| disk.has_file(name)));
    let obeys_marks = occupied.is_empty()
        || !forecast.is_open
            && !forecast.given.has("--ignore-skip-worktree-bits")
            && forecast.is_set("sparse.expectFilesOutsideOfPatterns")?;
    Ok(if obeys_marks { unmarked.iter().collect() } else { occupied })
}

/// The tracked files of a repository or of the backups that the command would change. They are in the
/// index after an `add -A`.
fn own_files_harmed(forecast: &Forecast, own_files: &VcshFiles) -> Result<Names> {
    let tree = forecast.tree;
    let own = |names: &mut dyn Iterator<Item = &BString>| -> Names {
        names.filter(|name| own_files.contains(name) && tree.disk.has_file(name)).cloned().collect()
    };
    let mut harmed = own(&mut forecast.written.keys().chain(&forecast.removed));
    harmed.extend(edited(&tree.git, &own(&mut forecast.restored.iter()))?);
    if forecast.is_open && !own(&mut tree.indexed.iter()).is_empty() {
        harmed.extend(own(&mut unsaved::added(tree)?.iter().map(|entry| &entry.path)));
    }
    Ok(harmed)
}

/// The files that the command may remove and that another repository tracks too.
fn shared(forecast: &Forecast, dotfiles: &Dotfiles) -> Names {
    let tree = forecast.tree;
    if forecast.removed.is_empty() && !forecast.is_open && !tree.sparse.has_patterns() {
        return Names::new();
    }
    let may_go = |name: &[u8]| {
        forecast.is_open
            || forecast.removed.contains(name.as_bstr())
            || tree.sparse.leaves_out(name)
    };
    // A repository that cannot be read must not keep the others from working.
    let shared = dotfiles.tracked_by_others(tree, |name| may_go(name) && tree.owns(name));
    shared.flatten().flatten().filter(|name| tree.disk.is_plain_file(name)).collect()
}
