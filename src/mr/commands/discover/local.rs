//! Finds the repositories in a folder that no config names.

use crate::git;
use crate::mr::action::{Lookup, Planner, Problem, Processes, Target, detector};
use crate::mr::commands::{register, worktree};
use crate::mr::config::edit::{self, Document};
use crate::mr::config::syntax::Kind;
use crate::mr::config::{Loader, Trust, folder_of, section_name};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::report::json_line;
use crate::mr::select;
use crate::os::path::{self, Resolver};
use crate::os::process::Output;
use crate::os::{describe, parallel};
use crate::vcs::Detector;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The repositories in these are a package manager's, and not the user's.
const PACKAGES: [&str; 7] = [
    "node_modules",
    "bower_components",
    "site-packages",
    "__pycache__",
    "Pods",
    "_deps",
    "dist-newstyle",
];

pub fn run(
    context: &Context,
    mut loader: Loader,
    typed: Option<&OsStr>,
    register: bool,
) -> Result<ExitCode> {
    let top = context.folder(typed);
    top.read_dir().map_err(Error::file("search", &top))?;
    let file = context.editable_config();
    let trust = loader.trust_of(&file)?;

    let (config, mut resolver) = (&loader.config, Resolver::default());
    let listed: HashSet<_> = config.repos.iter().map(|repo| resolver.real(&repo.path)).collect();
    let unlisted = candidates(context, top, &detector(config))
        .into_iter()
        .filter(|folder| !listed.contains(folder) && !is_part_of_another(folder))
        .filter(|folder| !worktree::is_in_a_set(context, folder));
    let repos: Vec<_> = unlisted.map(|folder| config.unlisted(folder, &file)).collect();
    let targets: Vec<_> =
        repos.iter().map(|repo| Target::new(config, repo, repo.path.clone())).collect();
    let planner = Planner::new(context);
    let system_of = |target| planner.lookup(target, Processes::Allowed).system();
    let found: Vec<_> = targets
        .iter()
        .map(|it| (it, system_of(it)))
        .filter(|(_, system)| !matches!(system, Ok(None)))
        .collect();

    let registers = register && !context.options.dry_run;
    if registers && !found.is_empty() {
        let settings = parallel::map(
            select::jobs(context, config).unwrap_or(usize::MAX),
            &found,
            |(target, _)| settings_for(&planner.lookup(target, Processes::Allowed), trust),
        );
        let entries = found.iter().map(|(target, _)| &*target.real).zip(settings);
        edit::update(context, &file, |document| {
            add_all(context, document, &folder_of(&file), &context.route(typed), entries)
        })?;
        register::warn_if_refused(context, &file, trust);
    }
    for (target, system) in &found {
        context.console.print(&if context.options.json {
            json_line(&serde_json::json!({ "repo": target.real.to_string_lossy(), "vcs": system.as_ref().ok() }))
        } else {
            [path::bytes(&target.real), b"\n"].concat()
        })?;
    }
    if registers && !context.options.quiet {
        context.console.say(register::added(found.len(), &file));
    }
    Ok(ExitCode::SUCCESS)
}

/// The folders at or below `top` that look like repositories, sorted. A folder is tested only if
/// the `detector` finds it, so that a walk does not run every test everywhere.
fn candidates(context: &Context, top: PathBuf, detector: &Detector) -> Vec<PathBuf> {
    let (mut found, mut pending) = (Vec::new(), vec![top]);
    while let Some(folder) = pending.pop() {
        let entries: Vec<_> = match folder.read_dir() {
            Ok(entries) => entries.flatten().collect(),
            Err(error) => {
                context.console.warn(format_args!(
                    "cannot search {}: {}",
                    folder.display(),
                    describe(&error)
                ));
                continue;
            }
        };
        let names = Vec::from_iter(entries.iter().map(|entry| entry.file_name()));
        let is_bare = Detector::is_bare(&names);
        if detector.is_checkout(&folder, &names) {
            found.push(folder);
        }
        let is_built = names.iter().any(|name| name == "CACHEDIR.TAG" || name == "pyvenv.cfg");
        let is_searched = |entry: &&std::fs::DirEntry| {
            let name = entry.file_name();
            !path::bytes(&name).starts_with(b".")
                && !detector.is_metadata(&name)
                && !PACKAGES.iter().any(|it| name == *it && !entry.path().join(".git").exists())
                && entry.file_type().is_ok_and(|it| it.is_dir())
        };
        pending.extend(
            entries
                .iter()
                .filter(|_| !is_bare && !is_built)
                .filter(is_searched)
                .map(|entry| entry.path()),
        );
    }
    found.sort_by(|first, second| path::bytes(first).cmp(path::bytes(second)));
    found
}

/// A submodule, or a git dir that another repository has among its files.
fn is_part_of_another(folder: &Path) -> bool {
    let has_submodules = folder.ancestors().skip(1).any(|outer| outer.join(".gitmodules").exists());
    has_submodules && git::read::may_be_tracked(folder) || git::read::is_embedded(folder)
}

type RegisteredSettings = Vec<(String, BString)>;

/// What `register` would write. It is run on a config of its own, so that the real one is written once.
fn settings_for(lookup: &Lookup, trust: Trust) -> Result<RegisteredSettings, Problem> {
    let step = register::step(lookup)?.ok_or_else(|| Problem::NoCommand("register".into()))?;
    let draft = tempfile::NamedTempFile::new_in(lookup.context.scratch()?)?;
    let mut said = Vec::new();
    if !register::execute(
        lookup,
        &step,
        draft.path(),
        &step.folder,
        trust,
        Output::Merged(&mut said),
    )?
    .succeeded()
    {
        let reason = said.lines().next_back().unwrap_or(b"register failed").to_str_lossy();
        return Err(std::io::Error::other(reason.trim_start_matches("mr: ")).into());
    }
    for warning in said.lines().filter_map(|line| {
        line.strip_prefix(b"mr: warning: ").or(line.strip_prefix(b"mr (warning): "))
    }) {
        lookup.context.console.warn(format_args!(
            "{}: {}",
            step.folder.display(),
            warning.as_bstr()
        ));
    }
    let text = std::fs::read(draft.path())?;
    let setting = |kind| {
        if let Kind::Setting { name, value } = kind { Some((name.to_owned(), value)) } else { None }
    };
    Ok(crate::mr::config::syntax::parse(&text)
        .map_while(Result::ok)
        .filter_map(|item| setting(item.kind))
        .collect())
}

fn add_all<'a>(
    context: &Context,
    document: &mut Document,
    folder: &Path,
    route: &Path,
    entries: impl Iterator<Item = (&'a Path, Result<RegisteredSettings, Problem>)>,
) -> Result<()> {
    for (repo, settings) in entries {
        let settings = settings.unwrap_or_else(|problem| {
            context.console.warn(format_args!("{} gets no checkout: {problem}", repo.display()));
            Vec::new()
        });
        let settings: Vec<_> =
            settings.iter().map(|(name, value)| (&name[..], &value[..])).collect();
        document.append(&section_name::for_path(repo, folder, route), &settings)?;
    }
    Ok(())
}
