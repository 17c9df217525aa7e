//! Keeps one repository's failure from stopping the rest, or from being forgotten.

use crate::vcsh::error::Result;
use crate::vcsh::output;
use crate::vcsh::repository::Repository;

#[derive(Default)]
pub struct Failures {
    pub status: u8,
}

impl Failures {
    pub fn absorb<T>(&mut self, repository: &Repository, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if !error.is_closed_pipe() => {
                output::say(format_args!("{}: {error}", repository.name.display()));
                self.status = error.status();
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}
