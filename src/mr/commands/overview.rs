//! `mr overview`: what has been left uncommitted or unpushed.

use super::command::{CommandInput, Parameters};
use crate::mr::action::Problem;
use crate::mr::driver::{Admission, Driver, Pace};
use crate::mr::error::Result;
use crate::mr::report::Reporter;
use crate::mr::report::overview::{self, Observed};
use crate::mr::select;
use crate::mr::state::State;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Overview {}

impl Parameters for Overview {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let targets = select::chosen(context, &loader.config)?;
        let driver = Driver::new(context, &loader.config, "overview", Pace::Local)?;
        let reporter = Reporter::new(context, &overview::FORMAT);
        driver.report(&reporter, &targets, |target| {
            let mut system = None;
            let state = driver.admit(target).and_then(|admission| match admission {
                Admission::Skipped => Ok(None),
                Admission::Missing => Ok(Some(State::Missing)),
                Admission::Unfinished => Err(Problem::Unfinished),
                Admission::Admitted(lookup) => {
                    let state = State::of_folder(&lookup)?;
                    system = lookup.system()?.map(String::from);
                    Ok(Some(state))
                }
            });
            Observed { target, system, state }.into_row(context)
        })?;
        reporter.finish()
    }
}
