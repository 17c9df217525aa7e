//! The commands that take untracked files on purpose. `clean` and `stash -u` may take only what is named,
//! or what is in a folder with tracked files, and nothing of another repository's. `mv` may take none.

use super::command_line::CommandLine;
use super::effect::{Effect, arguments};
use super::error::{GuardError, Result};
use crate::git::dotfiles::Dotfiles;
use crate::git::work_tree::{WorkTree, below, folders_of, is_within};
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::path::{Component, Path, PathBuf};

/// Returns the files and folders that `line` will take, if it may.
pub fn check(line: &CommandLine, tree: &WorkTree, dotfiles: &Dotfiles) -> Result<Vec<BString>> {
    match Effect::of(line) {
        Effect::Cleans | Effect::StashesUntracked => check_sweep(line, tree, dotfiles),
        _ if line.verb == "mv" => check_move(line, tree).and(Ok(Vec::new())),
        _ => Ok(Vec::new()),
    }
}

fn check_sweep(line: &CommandLine, tree: &WorkTree, dotfiles: &Dotfiles) -> Result<Vec<BString>> {
    let (options, pathspecs) = as_clean(line);
    // With no pathspec, `clean` keeps to the current folder and `stash` does not.
    let is_everywhere = line.verb == "stash" && pathspecs.is_empty();
    let folder = if is_everywhere { &[][..] } else { &tree.prefix };
    let taken = ask_git(line, &[&options[..], &[b"--"], &pathspecs].concat(), folder, tree)?;
    let refuse = |what, files: Vec<BString>| match files.is_empty() {
        true => Ok(()),
        false => Err(GuardError::Sweep { verb: line.verb().into(), what, files }),
    };
    let those =
        |test: &dyn Fn(&[u8]) -> bool| taken.iter().filter(|it| test(it)).cloned().collect();

    let is_here = pathspecs.is_empty() && !is_everywhere;
    let scope = if is_here { vec![&b"."[..]] } else { pathspecs };
    let named: Vec<_> = scope.iter().filter_map(|spec| outermost_folder(spec, tree)).collect();
    let files = Vec::from_iter(scope.iter().filter_map(|spec| tree.name_of(spec)));
    let takes_new_files = is_everywhere && !arguments(line).has("-a --all");
    let is_unnamed = |name: &[u8]| {
        !(named.iter().any(|folder| is_within(name, folder))
            || files.iter().any(|file| file == name)
            || takes_new_files && is_beside_tracked_file(name, tree))
    };
    refuse("files from the top of the work tree", those(&is_unnamed))?;
    let is_named = !is_here || line.places.iter().any(|option| option == "-C");
    if !is_named && !tree.indexed.iter().any(|name| name.starts_with(&tree.prefix)) {
        refuse("files from a folder where the repository tracks nothing", taken.clone())?;
    }
    let is_own_file = dotfiles.own_files(tree);
    let is_vital = |name: &[u8]| is_own_file(name) || dotfiles.leads_to_own_files(tree, name);
    refuse("vcsh's repositories or backups", those(&is_vital))?;
    let is_taken = |name: &[u8]| taken.iter().any(|outer| is_within(name, outer));
    for files in dotfiles.tracked_by_others(tree, is_taken) {
        refuse("files that another repository tracks", files?)?;
    }
    Ok(taken)
}

/// Whether `name` is below the top, in the same folder as a tracked file.
fn is_beside_tracked_file(name: &[u8], tree: &WorkTree) -> bool {
    folders_of(name).next_back().is_some_and(|folder| {
        tree.indexed.range(below(folder)).any(|it| folders_of(it).next_back() == Some(folder))
    })
}

/// `git mv` renames a folder with everything in it.
fn check_move(line: &CommandLine, tree: &WorkTree) -> Result<()> {
    let given = arguments(line);
    let sources = given.operands().into_iter().rev().skip(1);
    let sources = sources.filter_map(|source| tree.name_of(source));
    let is_tracked = |folder: &BString| {
        tree.indexed
            .iter()
            .any(|name| folders_of(name).any(|it| it == folder) && tree.disk.has_file(name))
    };
    let files: Vec<_> = sources.filter(is_tracked).flat_map(|it| tree.foreign_files(&it)).collect();
    if files.is_empty() || given.has("-n --dry-run") {
        Ok(())
    } else {
        Err(GuardError::Move(files))
    }
}

/// The options and pathspecs of a `clean` that takes the same files.
fn as_clean(line: &CommandLine) -> (Vec<&[u8]>, Vec<&[u8]>) {
    let given = arguments(line);
    let mut pathspecs = given.operands();
    let mut options: Vec<&[u8]> = Vec::new();
    if line.verb == "stash" {
        match line.words.first().map(path::bytes) {
            Some(b"push") => _ = pathspecs.remove(0),
            Some(b"save") => pathspecs.clear(),
            _ => {}
        }
        options.push(if given.has("-a --all") { b"-dx" } else { b"-d" });
    } else {
        options.extend(
            ["-d", "-x", "-X"].into_iter().filter(|it| given.has(it)).map(|it| it.as_bytes()),
        );
        options.extend(vec![&b"-f"[..]; given.count("-f --force")]);
        for pattern in given.values("-e --exclude") {
            options.extend([&b"-e"[..], pattern]);
        }
    }
    (options, pathspecs)
}

/// What `clean` with these `words` would take, if it ran in `folder`.
fn ask_git(
    line: &CommandLine,
    words: &[&[u8]],
    folder: &[u8],
    tree: &WorkTree,
) -> Result<Vec<BString>> {
    let words = [&b"-n"[..]].into_iter().chain(words.iter().copied()).map(path::from_bytes);
    let dry_run = line.with_verb("clean", words).without_places();
    let git = tree.git.in_folder(tree.disk.path(folder)).with("LC_ALL", "C");
    let listed = dry_run.call(&git).read()?;
    let names = listed.lines().filter_map(|line| line.strip_prefix(b"Would remove "));
    let from_top = |shown: &[u8]| {
        let name =
            gix_quote::ansi_c::undo(shown.into()).map_or(shown.into(), |it| it.0.into_owned());
        let name = path::from_bytes(folder).join(path::from_bytes(&name));
        BString::from(path::bytes(&without_dots(&name)))
    };
    Ok(names.map(from_top).collect())
}

fn without_dots(name: &Path) -> PathBuf {
    name.components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir => _ = plain.pop(),
            _ => plain.push(part),
        }
        plain
    })
}

/// The folder at the top of the work tree that `pathspec` names, or names something in.
fn outermost_folder(pathspec: &[u8], tree: &WorkTree) -> Option<BString> {
    let (is_from_top, name) = match pathspec {
        [b':', b'/', name @ ..] => (true, name),
        [b':', b'(', rest @ ..] => {
            let (magic, name) = rest.split_once_str(")")?;
            (!magic.contains_str("exclude")).then_some((magic.contains_str("top"), name))?
        }
        [b':', ..] => return None,
        name => (false, name),
    };
    let start = tree.disk.path(if is_from_top { b"" } else { &tree.prefix });
    let place = path::real(&start.join(path::from_bytes(name)));
    let folder = path::bytes(place.strip_prefix(&tree.disk.top).ok()?.iter().next()?);
    tree.disk.is_folder(folder).then(|| folder.into())
}
