//! Makes a new work tree ready to use: it gets its ignored files, and then `post_worktree` runs in it.

use super::included;
use super::member::Member;
use super::step::Set;
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Problem, Processes, Target};
use crate::os::process::Output;
use std::path::Path;

const HOOK: &str = "post_worktree";

impl Set<'_> {
    /// Prepares the work tree of `checkout` at `place`, unless an earlier `add` has done so.
    pub fn prepare(&self, checkout: &Target, place: &Path) -> Result<(), Problem> {
        let runner = &self.context.runner;
        let Some(member) = Member::at(runner, place).filter(|it| it.mark.is_unprepared) else {
            return Ok(());
        };
        for name in included::copy(runner, &checkout.real, place)? {
            let copy = place.join(name);
            self.context.console.warn(format_args!(
                "{} is not ignored on this branch, so take care not to commit it",
                copy.display()
            ));
        }
        let tree = Target { real: place.into(), subfolder: None, ..checkout.clone() };
        let lookup = self.driver.planner.lookup(&tree, Processes::Allowed);
        if let Some(code) = lookup.exact(HOOK).and_then(|hook| hook.code()) {
            let script = Script::new(lookup.repo_context(), &code, &[], Errors::Stop)?;
            let (mut command, mut printed) = (script.command(), Vec::new());
            command
                .current_dir(place)
                .env("MR_CHECKOUT", &checkout.real)
                .env("MR_ACTION", "worktree");
            let exit = lookup.repo_context().consult(command, Output::Merged(&mut printed))?;
            if !exit.succeeded() || !self.context.options.quiet {
                self.context.console.write_error(|stderr| stderr.write_all(&printed));
            }
            if !exit.succeeded() {
                return Err(Problem::Command { what: HOOK.into(), exit, missing: None });
            }
        }
        Ok(member.note_prepared()?)
    }
}
