//! `mr overview`: what has been left uncommitted or unpushed.

use super::misuse;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Lookup, Planner, Problem, Processes, Step};
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::report::overview::{self, Row};
use crate::mr::state::State;
use crate::mr::{select, status_of};
use crate::os::parallel;
use crate::os::process::{self, Output};
use std::ffi::OsString;
use std::process::{ExitCode, Stdio};

pub fn run(context: &Context, config: &Config, parameters: &[OsString]) -> Result<ExitCode> {
    parameters.is_empty().then_some(()).ok_or_else(|| misuse("overview"))?;
    let targets =
        select::narrow(context, config, select::around(context, config, &context.working)?)?;
    let planner = Planner::new(context);
    let rows = parallel::map(&targets, |target| {
        let lookup = planner.lookup(target, Processes::Allowed);
        let excused = lookup.is_excused("overview", &mut |question, _| ask(&lookup, &question));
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

fn ask(lookup: &Lookup, question: &Step) -> Result<bool, Problem> {
    let context = lookup.context;
    if context.options.dry_run {
        return Ok(false);
    }
    let script = Script::new(lookup, &question.code, &question.parameters, Errors::Stop)?;
    let mut command = script.command();
    lookup.introduce(&mut command);
    command.env("MR_ACTION", "overview").stdin(Stdio::null()).stdout(Stdio::null());
    Ok(process::run(&context.supervisor, command, Output::Inherit, context.options.timeout)?
        .succeeded())
}
