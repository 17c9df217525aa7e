//! `mr freeze`: prints the exact version of each repository, in vcstool's format.

use super::command::{CommandInput, Parameters};
use crate::mr::action::Target;
use crate::mr::driver::{Admission, Driver, Pace};
use crate::mr::error::Result;
use crate::mr::manifest::entry::System;
use crate::mr::manifest::write;
use crate::mr::pin::freeze::freeze;
use crate::mr::pin::outcome::{Frozen, PinError};
use crate::mr::report::{Reporter, pins};
use crate::mr::select;
use std::collections::HashSet;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Freeze {}

impl Parameters for Freeze {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let (mut targets, mut seen) = (select::chosen(context, &loader.config)?, HashSet::new());
        targets.retain(|target| seen.insert(target.real.clone()));
        let driver = Driver::new(context, &loader.config, "freeze", Pace::Local)?;
        let all = driver.map(&targets, |target| match read(&driver, target) {
            // To be left out is no failure, and so is not tried again.
            Err(left_out @ PinError::LeftOut(_)) => Ok(Err(left_out)),
            other => other.map(Ok),
        })?;
        let all = Vec::from_iter(all.into_iter().map(Result::flatten));
        let reporter = Reporter::new(context, &pins::FREEZE);
        for (target, frozen) in targets.iter().zip(&all) {
            reporter.add(pins::frozen(&target.real, frozen))?;
        }
        if !context.options.json {
            let entries = all.iter().flatten().map(|frozen| &frozen.entry);
            context.console.print(write::repositories(entries).as_bytes())?;
        }
        reporter.finish()
    }
}

fn read(driver: &Driver, target: &Target) -> Result<Frozen, PinError> {
    let lookup = match driver.admit(target)? {
        Admission::Admitted(lookup) => lookup,
        Admission::Skipped => return Err(PinError::left_out("it is skipped")),
        Admission::Missing => return Err(PinError::left_out("it is not checked out")),
        Admission::Unfinished => return Err(PinError::left_out("its checkout was not finished")),
    };
    let name = lookup.system()?.ok_or_else(|| PinError::left_out("it is not a repository"))?;
    let is_git = name.starts_with("git") && target.real.join(".git").exists();
    let system = if is_git { Some(System::Git) } else { System::named(name) };
    let unknown = || PinError::LeftOut(format!("the file has no type for {name}"));
    freeze(lookup.context, system.ok_or_else(unknown)?, &target.real)
}
