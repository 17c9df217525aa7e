//! Runs a step once more if it may have failed because of mr: its shared ssh connection broke, or it was
//! given a password that the user typed for another repository.

use super::job::Job;
use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Step, plain_git};
use crate::os::process::Exit;

/// How git ends when it cannot go on. A push whose refs are rejected ends with 1.
const GIT_FATAL: Exit = Exit::Code(128);

impl Job<'_, '_> {
    /// Calls `try_once` for `step`, and again after such a failure if the step is one that is safe to repeat.
    pub fn with_second_try(
        &self,
        step: &Step,
        mut try_once: impl FnMut() -> Result<Exit, Problem>,
    ) -> Result<Exit, Problem> {
        let (exit, folder) = (try_once()?, &self.lookup.target.real);
        let is_owed = plain_git::is_known(self.lookup, step)
            && self.run.driver.owes_another_try(folder, exit, || self.may_be_refusal(exit));
        if is_owed { try_once() } else { Ok(exit) }
    }

    /// Whether git may have failed because the remote did not let it in, rather than over a merge or a
    /// rejected ref. git empties `FETCH_HEAD` before it connects.
    fn may_be_refusal(&self, exit: Exit) -> bool {
        let has_fetched =
            |repo: GitRepo| repo.git_dir.join("FETCH_HEAD").metadata().is_ok_and(|it| it.len() > 0);
        match self.action {
            "update" => !GitRepo::find(&self.lookup.context.runner, &self.lookup.target.real)
                .is_some_and(has_fetched),
            "commit" | "push" => exit == GIT_FATAL,
            _ => true,
        }
    }
}
