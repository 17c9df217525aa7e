//! Runs a `checkout` under a note, so that what a failed attempt leaves never passes for a repository
//! unless it is a whole clone. The next attempt first clears away the `leftover`.

use super::inner::{Inner, remove_empty};
use super::leftover::Leftovers;
use crate::git::cli::Runner;
use crate::mr::action::{Lookup, Problem, checkout_variable};
use crate::os::path;
use crate::os::process::{self, Exit};
use crate::state_files::checkout_note::{self, CheckoutNote, Stage};
use std::sync::Arc;
use std::{fs, io};

pub struct Attempt<'l, 'a> {
    pub lookup: &'l Lookup<'a>,
    /// This runner asks the remotes whether a leftover is safe to delete.
    pub runner: Runner,
    /// The folder itself stays, even if it has to be emptied.
    pub into_existing: bool,
    /// `--retry` allows no further attempt in this run.
    pub is_last: bool,
}

impl Attempt<'_, '_> {
    /// Runs `check_out` once the folder is clear.
    pub fn run(&self, check_out: impl FnOnce() -> Result<Exit, Problem>) -> Result<Exit, Problem> {
        let (context, repo, folder) =
            (self.lookup.context, self.lookup.repo_context(), &*self.lookup.target.real);
        let inner = Inner::of(repo)?;
        let note = match CheckoutNote::lock(folder) {
            Ok(note) => Arc::new(note),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return Err(Problem::Unsafe("another mr is checking it out".into()));
            }
            // No note can be written beside the folder.
            Err(_) => return check_out(),
        };
        let stays = self.into_existing || context.env.start == folder;
        let mut leftovers = None;
        let mut earlier = None;
        if checkout_note::read(folder).is_some() {
            process::end_orphans(&format!("{}=1", checkout_variable(folder)));
            let (found, is_whole) =
                (Leftovers::new(self.lookup, &self.runner, stays)?, repo.has_failed_after_clone());
            inner.set_aside()?;
            let cleared = if is_whole { found.shelve() } else { found.clear().map(|()| None) };
            earlier = cleared.inspect_err(|_| _ = inner.put_back())?;
            leftovers = Some(found);
        } else if repo.is_hollow() {
            inner.set_aside()?;
            remove_empty(folder, stays)?;
        }
        if path::has_entries(folder) {
            // What is there is someone else's, and must never be taken for a leftover.
            note.remove()?;
            return inner.put_back().and_then(|()| check_out());
        }

        note.write(Stage::Running)?;
        let hold = context.supervisor.hold();
        let interrupted = context.supervisor.cleanup({
            let (note, inner, folder) = (note.clone(), inner.clone(), folder.to_owned());
            let shelved = earlier.as_ref().map(|it| it.place.clone());
            move || {
                // A rename replaces nothing but an empty folder.
                let is_back = shelved.is_some_and(|place| fs::rename(place, folder).is_ok());
                _ = (
                    note.write(if is_back { Stage::Cloned } else { Stage::Failed }),
                    inner.put_back(),
                );
            }
        });
        drop(hold);

        let exit = check_out();
        let has_succeeded = matches!(exit, Ok(Exit::SUCCESS));
        let (was_cloned, mut is_cloned) =
            (earlier.is_some(), !has_succeeded && repo.is_whole_clone());
        if let Some((leftovers, earlier)) = leftovers.as_ref().zip(earlier) {
            if has_succeeded || is_cloned && !earlier.has_work {
                leftovers.discard(earlier)?;
            } else {
                leftovers.bring_back(earlier)?;
                is_cloned = true;
            }
        }
        let gives_up = is_cloned && was_cloned && self.is_last;
        let mut returned = Ok(());
        let is_settled = has_succeeded || gives_up || !path::is_taken(folder);
        interrupted.replace_with(|| {
            returned = inner.put_back();
            if is_settled {
                note.remove()
            } else {
                note.write(if is_cloned { Stage::Cloned } else { Stage::Failed })
            }
        })?;
        let shown = folder.display();
        if gives_up {
            context.console.warn(format_args!(
                "the checkout of {shown} has failed again, so the clone stays as it is"
            ));
        } else if !is_settled
            && !is_cloned
            && leftovers.is_some()
            && matches!(exit, Ok(Exit::Code(_)))
        {
            // The checkout may have a last line that never worked, which the original let pass.
            let note = checkout_note::path(folder);
            context.console.warn(format_args!(
                "{shown} has failed again; correct its checkout, or remove {} to take it as it is",
                note.display()
            ));
        }
        returned.and(exit)
    }
}
