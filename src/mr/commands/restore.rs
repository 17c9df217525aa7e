//! `mr restore FILE`: checks out the versions that `mr freeze` or vcstool wrote.

use super::command::{Call, Parameters};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result, status_of};
use crate::mr::manifest::source::Source;
use crate::mr::manifest::{repos, yaml};
use crate::mr::pin::restore::Fleet;
use crate::mr::remote::prompts::Prompts;
use crate::mr::report::pins::Restoration;
use crate::mr::run::schedule;
use crate::mr::select;
use crate::url;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

/// Room for some ten thousand entries.
const SIZE_LIMIT: usize = 4 << 20;

#[derive(clap::Args)]
pub struct Restore {
    file: OsString,
}

impl Parameters for Restore {
    fn run(self, Call { context, mut loader, .. }: Call) -> Result<ExitCode> {
        let options = &context.options;
        let file =
            if self.file == "-" { "/dev/stdin".into() } else { context.working.join(self.file) };
        let (mut fleet, is_whole) = read(context, &file)?;
        // Only a selection needs the config.
        if options.select.is_some() {
            loader.take_error()?;
            let chosen = select::chosen(context, &loader.config)?;
            let chosen: HashSet<_> = chosen.into_iter().map(|target| target.real).collect();
            fleet.entries.retain(|folder, _| chosen.contains(folder));
        }
        let mut prompts = None;
        if !options.dry_run {
            fleet.sweep();
            // Without it, whatever needs a password fails and says so.
            prompts = Prompts::serve(context, true).ok();
        }
        let tasks = Vec::from_iter(fleet.entries.keys().map(|folder| (0.0, folder.clone())));
        let report = Restoration::new(context, fleet.entries.values());
        let folder = |index: usize| &tasks[index].1;
        let entry = |index| &fleet.entries[folder(index)];
        schedule::run(
            &tasks,
            context.width(1),
            |index| report.during(entry(index), || fleet.restore(folder(index), prompts.as_ref())),
            |index, outcome| report.print(folder(index), entry(index), &outcome),
            || context.supervisor.end_children(),
        )?;
        Ok(status_of(report.finish()? && is_whole))
    }
}

/// Refuses the whole file if any entry is unsafe. Also says whether all that it lists can be fetched.
fn read<'a>(context: &'a Context, file: &Path) -> Result<(Fleet<'a>, bool)> {
    let root = yaml::parse(&Source::read(context, file, SIZE_LIMIT)?)?;
    let other = || Error::invalid(format!("{} has no `repositories`", file.display()));
    let (mut fleet, mut is_whole) = (Fleet::new(context, file), true);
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
        fleet.add(&listed, entry)?;
    }
    Ok((fleet, is_whole))
}
