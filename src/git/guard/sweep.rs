//! The commands that take untracked files on purpose. `clean` and `stash -u` may take only what is named,
//! or what is in a folder with tracked files, and nothing of another repository's. `mv` may take none.

use super::error::{GuardError, Result};
use super::forecast::Forecast;
use super::own_files::VcshFiles;
use crate::git::work_tree::{WorkTree, below, folders_of, is_within};
use crate::os::path;
use bstr::{BString, ByteSlice};

/// Returns the files and folders that the command will take, if it may.
pub fn check(forecast: &Forecast, own_files: &VcshFiles) -> Result<Vec<BString>> {
    let Forecast { line, given, .. } = forecast;
    let mut options: Vec<&[u8]> = Vec::new();
    let mut pathspecs = &given.operands[..];
    match line.verb() {
        "clean" => {
            options.extend(
                ["-d", "-x", "-X"].into_iter().filter(|&it| given.has(it)).map(|it| it.as_bytes()),
            );
            options.extend(vec![&b"-f"[..]; given.count("-f --force")]);
            options
                .extend(given.values("-e --exclude").into_iter().flat_map(|it| [&b"-e"[..], it]));
        }
        "stash" if given.has("-u --include-untracked") || given.has("-a --all") => {
            options.push(if given.has("-a --all") { b"-dx" } else { b"-d" });
            pathspecs = match (line.first_word(), pathspecs) {
                ("push", [_, rest @ ..]) => rest,
                ("save", _) => &[],
                _ => pathspecs,
            };
        }
        "mv" => return check_move(forecast).and(Ok(Vec::new())),
        _ => return Ok(Vec::new()),
    }
    check_clean(forecast, &options, pathspecs, own_files)
}

/// `options` and `pathspecs` are those of a `clean` that takes the same files as the command.
fn check_clean(
    forecast: &Forecast,
    options: &[&[u8]],
    pathspecs: &[&[u8]],
    own_files: &VcshFiles,
) -> Result<Vec<BString>> {
    let Forecast { tree, line, given, .. } = forecast;
    // With no pathspec, `clean` keeps to the current folder and `stash` does not.
    let is_everywhere = line.verb == "stash" && pathspecs.is_empty();
    let dry_run = forecast.ask("clean", &[options, &[b"-n", b"--"], pathspecs].concat());
    let listed = dry_run.args(is_everywhere.then_some(":/")).env("LC_ALL", "C").read()?;
    let shown = listed.lines().filter_map(|line| line.strip_prefix(b"Would remove "));
    let unquoted = shown
        .map(|it| gix_quote::ansi_c::undo(it.into()).map_or(it.into(), |it| it.0.into_owned()));
    let taken = Vec::from_iter(unquoted.map(|name| tree.name_of(&name).unwrap_or(name)));
    let refuse = |what, files: Vec<BString>| match files.is_empty() {
        true => Ok(()),
        false => Err(GuardError::Sweep { verb: line.verb().into(), what, files }),
    };
    let those =
        |test: &dyn Fn(&[u8]) -> bool| taken.iter().filter(|it| test(it)).cloned().collect();

    let is_here = pathspecs.is_empty() && !is_everywhere;
    let scope = if is_here { &[&b"."[..]] } else { pathspecs };
    let named: Vec<_> = scope.iter().filter_map(|spec| outermost_folder(spec, tree)).collect();
    let files = Vec::from_iter(scope.iter().filter_map(|spec| tree.name_of(spec)));
    let takes_new_files = is_everywhere && !given.has("-a --all");
    let is_unnamed = |name: &[u8]| {
        !(named.iter().any(|folder| is_within(name, folder))
            || files.iter().any(|file| file == name)
            || takes_new_files && is_beside_tracked_file(name, tree))
    };
    refuse("files from the top of the work tree", those(&is_unnamed))?;
    let is_named = !is_here || line.options.iter().any(|option| option == "-C");
    if !is_named && !tree.tracks_in_current_folder() {
        refuse("files from a folder where the repository tracks nothing", taken.clone())?;
    }
    let is_vital = |name: &[u8]| own_files.contains(name) || own_files.are_beyond(name);
    refuse("vcsh's repositories or backups", those(&is_vital))?;
    let is_taken = |name: &[u8]| taken.iter().any(|outer| is_within(name, outer));
    for files in own_files.dotfiles.tracked_by_others(tree, is_taken) {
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
fn check_move(Forecast { tree, given, .. }: &Forecast) -> Result<()> {
    let sources = given.operands.iter().rev().skip(1);
    let sources = sources.filter_map(|source| tree.name_of(source));
    let is_tracked =
        |folder: &BString| tree.indexed.range(below(folder)).any(|name| tree.disk.has_file(name));
    let files: Vec<_> = sources.filter(is_tracked).flat_map(|it| tree.foreign_files(&it)).collect();
    if files.is_empty() { Ok(()) } else { Err(GuardError::Move(files)) }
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
