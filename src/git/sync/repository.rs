//! The repository that is being synced.

use crate::git::cli::Git;
use crate::git::repo::GitRepo;
use crate::os::environment::Environment;

pub struct Local<'a> {
    pub repo: GitRepo,
    pub env: &'a Environment,
}

impl Local<'_> {
    /// Its messages are read, so they must not be translated.
    pub(super) fn git(&self) -> Git {
        self.repo.git().with("LANGUAGE", "en")
    }
}
