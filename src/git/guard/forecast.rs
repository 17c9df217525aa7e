//! Which files that are not the repository's a command would take, and which it might.

use super::command_line::CommandLine;
use super::disk::{folders_of, is_within};
use super::effect::arguments;
use super::error::Result;
use super::incoming::{Collisions, sole_commit};
use super::rehearsal::Rehearsal;
use super::work_tree::WorkTree;
use super::{reach, script};
use crate::os::supervisor::Supervisor;
use bstr::BString;
use std::collections::BTreeSet;
use std::fs::File;

/// A folder in the way can be huge, and is not worth copying for a second opinion.
const MOST_GUESTS: usize = 100;

#[derive(Default)]
pub struct Forecast {
    /// The files and folders that it would replace or remove.
    pub in_the_way: BTreeSet<BString>,
    /// The files that it would write just as they are, if they were not there to stop it.
    pub identical: Vec<BString>,
    /// All of those, and whatever else is not surely safe.
    pub at_risk: BTreeSet<BString>,
    /// The indexed files that it would remove or write, as far as is known.
    pub touched: BTreeSet<BString>,
    /// Whether a rehearsal ran to its end, so that it will touch no others.
    pub is_complete: bool,
}

impl Forecast {
    /// For a command that nothing is known of.
    pub fn blind(tree: &WorkTree, line: &CommandLine) -> Result<Self> {
        let at_risk = tree.obstacles(reach::names(tree, line)?.union(&tree.indexed));
        Ok(Self { at_risk, ..Self::default() })
    }

    /// `swept` is what the command is allowed to take.
    pub fn of(
        tree: &WorkTree,
        line: &CommandLine,
        input: Option<&File>,
        swept: &[BString],
        supervisor: &Supervisor,
    ) -> Result<Self> {
        let Some(script) = script::for_rehearsal(line, &tree.disk.path(&tree.prefix)) else {
            return Self::blind(tree, line);
        };
        let squatters = squatters(tree, line)?;
        let rehearse =
            |guests: &_| Rehearsal::run(tree, &script, input, &(&squatters | guests), supervisor);
        // It takes room for a copy of the tracked files, and the right to read them all.
        let Ok(alone) = rehearse(&BTreeSet::new()) else {
            return Self::blind(tree, line);
        };
        // Between a file and a folder of one name, git may need to know what is ignored.
        let retry = || rehearse(&ignore_files(tree, &tree.indexed)).ok().filter(|it| it.succeeded);
        let alone = if alone.succeeded { alone } else { retry().unwrap_or(alone) };
        // The copy may lack what git needs, such as a filter's key or settings for this path alone.
        let got_nowhere = !alone.succeeded && alone.written.is_empty() && alone.touched.is_empty();
        if got_nowhere && let Some(in_the_way) = in_the_way_of_merge(tree, line) {
            return Ok(Self { in_the_way, ..Self::default() });
        }
        let is_unharmed = |name: &BString| tree.disk.is_kept_in(&alone.result, name);
        let is_swept = |name: &BString| swept.iter().any(|outer| is_within(name, outer));

        let obstacles = tree.obstacles(&alone.written).into_iter().filter(|it| !is_swept(it));
        // Where a folder stands for a tracked file, emptying it does not make way.
        let can_make_way = |name: &BString| !folders_of(name).any(|folder| tree.owns(folder));
        let (mut identical, different): (Vec<_>, Vec<_>) =
            obstacles.partition(|name| is_unharmed(name) && can_make_way(name));
        let mut in_the_way = BTreeSet::from_iter(different);
        in_the_way.extend(squatters.iter().filter(|name| !is_unharmed(name)).cloned());

        let mut at_risk = match alone.succeeded && !script::is_steered(line) {
            true => tree.obstacles(&tree.indexed),
            false => Self::blind(tree, line)?.at_risk,
        };
        at_risk.extend(tree.obstacles(&alone.head));
        at_risk.extend(in_the_way.iter().chain(&identical).cloned());
        at_risk.retain(|name| !is_swept(name));

        // With the files in their places, git may get by without harming them.
        let different = in_the_way.iter().flat_map(|name| tree.foreign_files(name));
        let guests: BTreeSet<_> = different.chain(identical.iter().cloned()).collect();
        let spares_all = |it: Rehearsal| {
            let got_as_far = it.succeeded || !alone.succeeded && it.index == alone.index;
            got_as_far && guests.iter().all(|name| tree.disk.is_kept_in(&it.result, name))
        };
        if !guests.is_empty()
            && guests.len() <= identical.len() + MOST_GUESTS
            && rehearse(&(&guests | &ignore_files(tree, &guests))).is_ok_and(spares_all)
        {
            in_the_way.clear();
            identical.clear();
        }
        let is_complete = alone.succeeded && !script::is_steered(line);
        Ok(Self { in_the_way, identical, at_risk, touched: alone.touched, is_complete })
    }
}

/// The user's files in the places of those that a sparse checkout leaves out. git never writes there, but
/// removes what it finds when a commit drops the name, even one that a rebase has only just added.
fn squatters(tree: &WorkTree, line: &CommandLine) -> Result<BTreeSet<BString>> {
    let mut names = BTreeSet::new();
    if tree.sparse.has_patterns() {
        names = reach::names(tree, line)?;
        names.retain(|name| tree.sparse.leaves_out(name) && !tree.owns(name));
    }
    names.extend(tree.left_out.iter().cloned());
    names.retain(|name| tree.disk.is_plain_file(name));
    Ok(names)
}

/// Nothing unless `line` merges one commit, and that brings a file where a different one is.
fn in_the_way_of_merge(tree: &WorkTree, line: &CommandLine) -> Option<BTreeSet<BString>> {
    let commit = match (line.verb(), &arguments(line).operands()[..]) {
        ("pull", _) => sole_commit(&tree.git_dir.join("FETCH_HEAD")).ok()??,
        ("merge", &[only]) => only.into(),
        _ => return None,
    };
    let brought =
        tree.git.call("diff --name-only -z --no-renames --diff-filter=d --end-of-options");
    let brought = brought.arg([b"HEAD...", &commit[..]].concat()).arg("--").paths().ok()?;
    let changes = tree.git.changes(Some(b"HEAD"), &commit).ok()?;
    let collisions = Collisions::find(tree, &changes, &commit).ok()?;
    Some(&collisions.in_the_way & &tree.obstacles(brought)).filter(|names| !names.is_empty())
}

/// The files of the work tree that could tell git to ignore any of `names`.
fn ignore_files(tree: &WorkTree, names: &BTreeSet<BString>) -> BTreeSet<BString> {
    let folders = names.iter().flat_map(|name| folders_of(name));
    let inner = folders.map(|folder| [folder, b"/.gitignore"].concat().into());
    let own = tree.git.call("config --path core.excludesFile").line().ok();
    let own = own.and_then(|file| tree.name_of(&tree.disk.path(&file)));
    inner.chain([".gitignore".into()]).chain(own).collect()
}
