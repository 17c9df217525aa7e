//! What a command that writes could harm beside the files that are plainly in its way.

use super::backup::BackupSet;
use super::command_line::CommandLine;
use super::disk::is_within;
use super::effect::{Effect, arguments};
use super::error::Result;
use super::forecast::Forecast;
use super::taken_in::TakenIn;
use super::work_tree::WorkTree;
use super::{reach, unsaved};
use crate::git::dotfiles::Dotfiles;
use crate::os::path;
use std::collections::BTreeSet;

/// The files to back up while `line` runs.
pub fn of(
    line: &CommandLine,
    effect: Effect,
    tree: &WorkTree,
    dotfiles: &Dotfiles,
    forecast: &Forecast,
    taken_in: &TakenIn,
) -> Result<BackupSet> {
    let is_own_file = dotfiles.own_files(tree);
    let at_risk = forecast.at_risk.iter().flat_map(|name| tree.foreign_files(name));
    let mut foreign = BTreeSet::from_iter(at_risk.chain(taken_in.spared_by(line)));
    if effect == Effect::Writes {
        foreign.extend(unsaved::in_entered_submodules(tree, line));
    }
    foreign.retain(|name| tree.disk.is_plain_file(name) && !is_own_file(name));
    foreign.extend(forecast.identical.iter().cloned());
    let mut unsaved = &unsaved::at_stake(tree, line, effect)? - &foreign;
    unsaved.retain(|name| !is_own_file(name));
    // A repository that cannot be read must not keep the others from working.
    let shared = dotfiles.tracked_by_others(tree, |name| tree.owns(name)).flatten().flatten();
    let shared = shared.filter(|name| tree.disk.is_plain_file(name)).collect();
    Ok(BackupSet { foreign, unsaved, shared, identical: forecast.identical.clone() })
}

/// Refuses a command that would harm a repository or the backups, which `add -A` puts in the index.
pub fn spare_own_files(
    line: &CommandLine,
    effect: Effect,
    tree: &WorkTree,
    dotfiles: &Dotfiles,
    forecast: &Forecast,
) -> Result<()> {
    let is_own_file = dotfiles.own_files(tree);
    let mut doubtful = BTreeSet::new();
    if line.verb == "mv" {
        let named = arguments(line).operands().into_iter();
        let named = Vec::from_iter(named.filter_map(|it| tree.name_of(path::from_bytes(it))));
        let sources = named.split_last().map(|(_, sources)| sources).unwrap_or_default();
        let moved = tree.indexed.iter().filter(|name| sources.iter().any(|it| is_within(name, it)));
        doubtful.extend(moved.cloned().chain(reach::names(tree, line)?));
    } else if !forecast.is_complete && tree.indexed.iter().any(|name| is_own_file(name)) {
        doubtful = match effect {
            Effect::Overwrites if line.verb != "submodule" => tree.indexed.clone(),
            _ => unsaved::new_names(tree),
        };
    }
    doubtful.retain(|name| tree.disk.has_file(name));
    let harmed = forecast.in_the_way.iter().chain(&forecast.touched).chain(&doubtful);
    dotfiles.check_not_own(tree, line.verb(), harmed)
}
