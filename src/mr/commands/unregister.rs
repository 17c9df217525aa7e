//! `mr unregister FOLDER...`: takes sections out of their configs.

use super::command::{CommandInput, Parameters};
use crate::mr::action::Target;
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{Loader, folder_of, read_bounded};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::report::{RepoResult, changes};
use crate::mr::select;
use crate::os::path::Resolver;
use crate::text::encoding;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Unregister {
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<OsString>,
}

impl Parameters for Unregister {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let targets = named(context, &loader, &self.folders)?;
        let reporter = changes::reporter(context);
        for target in &targets {
            let done = SectionsToRemove::of(context, &loader, &target.real)
                .and_then(|it| it.strike(context));
            let result = if done.is_ok() { RepoResult::Unregistered } else { RepoResult::Refused };
            let reasons = Vec::from_iter(done.err().map(|error| error.to_string()));
            reporter.add(changes::row(
                context,
                "unregister",
                &target.real,
                result,
                &[],
                &reasons,
            ))?;
        }
        reporter.finish()
    }
}

/// The repositories in exactly these `folders`, less those that `-S` leaves out.
pub fn named<'a>(
    context: &Context,
    loader: &'a Loader,
    folders: &[OsString],
) -> Result<Vec<Target<'a>>> {
    let (config, mut resolver, mut targets) =
        (&loader.config, Resolver::default(), Vec::<Target>::new());
    for folder in folders.iter().map(|it| context.folder(Some(it))) {
        let repo = config.repos.iter().find(|repo| resolver.real(&repo.path) == folder);
        let repo =
            repo.ok_or_else(|| Error::invalid(format!("no config lists {}", folder.display())))?;
        if targets.iter().all(|it| it.real != folder) {
            targets.push(Target::new(config, repo, folder));
        }
    }
    if context.options.select.is_none() {
        return Ok(targets);
    }
    let selected = select::narrow(context, config, targets.clone())?;
    for target in targets.iter().filter(|target| selected.iter().all(|it| it.real != target.real)) {
        context.console.warn(format_args!(
            "{} is left out, because the selection does not have it",
            target.real.display()
        ));
    }
    Ok(selected)
}

/// The config files that have a section for one folder.
pub struct SectionsToRemove<'a> {
    place: &'a Path,
    pub files: Vec<PathBuf>,
}

impl<'a> SectionsToRemove<'a> {
    /// Fails unless the sections can be taken out.
    pub fn of(context: &Context, loader: &Loader, place: &'a Path) -> Result<Self> {
        let mut files = Vec::new();
        for file in loader.records.iter().map(|record| &record.path) {
            let (text, _) = encoding::decode(read_bounded(file)?)
                .map_err(|it| Error::invalid(it.to_string()))?;
            if take_out(context, &mut Document::new(text, file)?, file, place)? {
                rustix::fs::access(file, rustix::fs::Access::WRITE_OK)
                    .map_err(|it| Error::file("write", file)(it.into()))?;
                files.push(file.clone());
            }
        }
        if files.is_empty() {
            return Err(Error::invalid(
                "its section comes from an include or a command; take it out by hand",
            ));
        }
        Ok(Self { place, files })
    }

    pub fn strike(&self, context: &Context) -> Result<()> {
        let mut files = self.files.iter().filter(|_| !context.options.dry_run);
        files.try_for_each(|file| {
            edit::update(context, file, |it| take_out(context, it, file, self.place).map(drop))
        })
    }
}

/// Returns whether there was a section.
pub fn take_out(
    context: &Context,
    document: &mut Document,
    file: &Path,
    place: &Path,
) -> Result<bool> {
    let headers = document.headers_for(place, &folder_of(file), &context.env);
    headers
        .iter()
        .try_for_each(|header| document.remove_section(header))
        .map(|()| !headers.is_empty())
}
