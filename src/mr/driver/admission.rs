//! Whether a command that follows no plan may work in a listed repository. An action's `Plan` asks the
//! same questions.

use super::visiting::Driver;
use crate::mr::action::{Lookup, Presence, Problem, Processes, Target};

pub enum Admission<'a> {
    Admitted(Lookup<'a>),
    Skipped,
    Missing,
    Unfinished,
}

impl Driver<'_> {
    /// Applies `skip` and `deleted`, and then does as `enter`.
    pub fn admit<'t>(&'t self, target: &'t Target) -> Result<Admission<'t>, Problem> {
        if self.is_skipped(target)? { Ok(Admission::Skipped) } else { self.enter(target) }
    }

    pub fn is_skipped(&self, target: &Target) -> Result<bool, Problem> {
        self.planner.lookup(target, Processes::Allowed).is_excused_from(self.title)
    }

    /// Checks that the repository is there, and that its config may reach it.
    pub fn enter<'t>(&'t self, target: &'t Target) -> Result<Admission<'t>, Problem> {
        let lookup = self.planner.lookup(target, Processes::Allowed);
        match lookup.repo_context().presence() {
            Presence::Missing => return Ok(Admission::Missing),
            Presence::Unfinished => return Ok(Admission::Unfinished),
            Presence::Whole => lookup.repo_context().warn_of_failed_checkout(),
        }
        target.repo.file.confine(&target.repo.path)?;
        Ok(Admission::Admitted(lookup))
    }
}
