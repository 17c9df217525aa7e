//! `mr restore FILE`: checks out the versions that `mr freeze` or vcstool wrote.

use super::command::{CommandInput, Parameters};
use crate::mr::context::Context;
use crate::mr::driver::{Driver, Pace};
use crate::mr::error::{Error, Result, status_of};
use crate::mr::manifest::source::ManifestFile;
use crate::mr::manifest::{repos, yaml};
use crate::mr::pin::outcome::{PinError, Restored};
use crate::mr::pin::restore::RestorePlan;
use crate::mr::report::pins;
use crate::mr::select;
use crate::url;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

/// The largest frozen file, which has room for some ten thousand entries.
const SIZE_LIMIT: usize = 4 << 20;

#[derive(clap::Args)]
pub struct Restore {
    file: OsString,
}

impl Parameters for Restore {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        let options = &context.options;
        let file =
            if self.file == "-" { "/dev/stdin".into() } else { context.working.join(self.file) };
        let (mut plan, is_whole) = read(context, &file)?;
        // A config that cannot be read matters only if there is a selection.
        if options.select.is_some() {
            loader.take_error()?;
            let chosen = select::chosen(context, &loader.config)?;
            let chosen: HashSet<_> = chosen.into_iter().map(|target| target.real).collect();
            plan.entries.retain(|folder, _| chosen.contains(folder));
        }
        if !options.dry_run {
            plan.sweep();
        }
        let driver = Driver::new(context, &loader.config, "restore", Pace::Jobs(1))?;
        let reporter = pins::restore_reporter(context, plan.entries.values());
        let listed = select::below(context, &loader.config, &context.working, 0);
        let entries = Vec::from_iter(plan.entries.iter().map(|(folder, it)| (folder.clone(), it)));
        driver.report(&reporter, &entries, |(folder, entry)| {
            let target = listed.iter().find(|target| target.real == *folder);
            let stopped = |trouble| Restored { change: Err(trouble), caveats: Vec::new() };
            let restored = match target.map(|target| driver.is_skipped(target)).transpose() {
                Err(problem) => stopped(problem.into()),
                Ok(Some(true)) => stopped(PinError::left_out("it is skipped")),
                Ok(_) => {
                    plan.restore(folder, (!options.dry_run).then(|| driver.prompts()).flatten())
                }
            };
            pins::restored(context, folder, entry, restored)
        })?;
        let status = reporter.finish()?;
        Ok(if is_whole { status } else { status_of(false) })
    }
}

/// Refuses the whole file if any entry is unsafe. Also says whether all that it lists can be fetched.
fn read<'a>(context: &'a Context, file: &Path) -> Result<(RestorePlan<'a>, bool)> {
    let root = yaml::parse(&ManifestFile::read(context, file, SIZE_LIMIT)?)?;
    let other = || Error::invalid(format!("{} has no `repositories`", file.display()));
    let (mut plan, mut is_whole) = (RestorePlan::new(context, file), true);
    for listed in repos::list(&root)?.ok_or_else(other)? {
        let warn = |text: &str| {
            context.console.warn(format_args!(
                "{}: {:?} {text}",
                listed.fields.place(),
                listed.path
            ))
        };
        let Some(entry) = listed.entry()? else {
            warn(&format!(
                "is left out, because its type {:?} is not version control",
                listed.kind
            ));
            is_whole &= !listed.has_url();
            continue;
        };
        if url::has_secret(entry.url.as_bytes()) {
            warn("has a password or token in its URL, which is not stored");
        }
        plan.add(&listed, entry)?;
    }
    Ok((plan, is_whole))
}
