//! `mr freeze`: prints the exact version of each repository, in vcstool's format.

use super::command::{Call, Parameters};
use crate::mr::action::{Lookup, Planner, Presence, Problem, Processes};
use crate::mr::error::{Result, status_of};
use crate::mr::manifest::entry::System;
use crate::mr::pin::freeze::freeze;
use crate::mr::pin::outcome::{Frozen, Trouble};
use crate::mr::report::pins;
use crate::mr::select;
use crate::os::parallel;
use std::collections::HashSet;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Freeze {}

impl Parameters for Freeze {
    fn run(self, Call { context, loader, .. }: Call) -> Result<ExitCode> {
        let (mut targets, mut seen) = (select::chosen(context, &loader.config)?, HashSet::new());
        targets.retain(|target| seen.insert(target.real.clone()));
        let planner = Planner::new(context);
        let all = parallel::map(&targets, |target| {
            (&*target.real, read(&planner.lookup(target, Processes::Allowed)))
        });
        pins::print_frozen(context, &all)?;
        Ok(status_of(all.iter().all(|(_, it)| matches!(it, Ok(_) | Err(Trouble::LeftOut(_))))))
    }
}

fn read(lookup: &Lookup) -> Result<Frozen, Trouble> {
    let target = lookup.target;
    if lookup.is_excused_from("freeze")? {
        return Err(Trouble::left_out("it is skipped"));
    }
    match lookup.site().presence() {
        Presence::Whole => {}
        Presence::Missing => return Err(Trouble::left_out("it is not checked out")),
        Presence::Unfinished => return Err(Trouble::left_out("its checkout was not finished")),
    }
    target.repo.file.confine(&target.repo.path).map_err(Problem::from)?;
    let name = lookup.system()?.ok_or_else(|| Trouble::left_out("it is not a repository"))?;
    let is_git = name.starts_with("git") && target.real.join(".git").exists();
    let system = if is_git { Some(System::Git) } else { System::named(name) };
    let unknown = || Trouble::LeftOut(format!("the file has no type for {name}"));
    freeze(lookup.context, system.ok_or_else(unknown)?, &target.real)
}
