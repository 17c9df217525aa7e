//! `mr overview`: what has been left uncommitted or unpushed.

use super::command::{Call, Parameters};
use crate::mr::action::{Planner, Processes};
use crate::mr::error::{Result, status_of};
use crate::mr::report::overview::{self, Row};
use crate::mr::select;
use crate::mr::state::State;
use crate::os::parallel;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Overview {}

impl Parameters for Overview {
    fn run(self, Call { context, loader, .. }: Call) -> Result<ExitCode> {
        let targets = select::chosen(context, &loader.config)?;
        let planner = Planner::new(context);
        let rows = parallel::map(&targets, |target| {
            let lookup = planner.lookup(target, Processes::Allowed);
            let excused = lookup.is_excused_from("overview");
            let state =
                excused.and_then(|excused| (!excused).then(|| State::read(&lookup)).transpose());
            let is_there = matches!(&state, Ok(Some(state)) if !matches!(state, State::Missing));
            Row {
                target,
                system: is_there.then(|| lookup.system().ok()?).flatten().map(String::from),
                state,
            }
        });
        overview::print(context, &rows)?;
        Ok(status_of(rows.iter().all(|row| row.state.is_ok())))
    }
}
