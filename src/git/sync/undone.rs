//! What a sync could not do, and which stays visible until it has been dealt with.

use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use crate::os::path;
use crate::state_files::sync_notes::{SyncNote, SyncNotes};
use crate::text::digest;
use bstr::BString;

/// How git, the forges and git's daemon say that there is no repository at a URL, in lower case.
const NO_SUCH_REPOSITORY: [&str; 6] = [
    "does not appear to be a git repository",
    "repository not found",
    "/' not found",
    "project you were looking for could not be found",
    "repository does not exist",
    "repository not exported",
];

#[derive(Clone, Default)]
pub struct Undone {
    /// The work tree has moved, and `post_update` or `fixups` has not succeeded since.
    pub has_pending_hooks: bool,
    /// The remotes that said that the repository does not exist, and whose URL has not changed since.
    pub vanished: Vec<BString>,
}

impl Undone {
    pub fn read(repo: &GitRepo) -> Result<Self, GitError> {
        let mut undone = Self::default();
        for note in SyncNotes::read(&repo.common_dir()).iter() {
            match note {
                SyncNote::Vanished { remote, .. } if *note == repo.vanished_note(remote)? => {
                    undone.vanished.push(remote.clone())
                }
                _ => undone.has_pending_hooks |= *note == repo.hooks_note(),
            }
        }
        Ok(undone)
    }
}

impl GitRepo {
    pub fn note_hooks(&self, are_pending: bool) -> Result<(), GitError> {
        let note = || self.hooks_note();
        self.replace_note(|old| *old == note(), are_pending.then(note))
    }

    /// Notes what came of asking `remote` for its refs. A failure of another kind changes nothing.
    pub fn note_answer(&self, remote: &[u8], failure: Option<&GitError>) -> Result<(), GitError> {
        let said = failure.map(|error| error.stderr().unwrap_or_default().to_lowercase());
        let note = match said {
            None => None,
            Some(said) if NO_SUCH_REPOSITORY.iter().any(|sign| said.contains(sign)) => {
                Some(self.vanished_note(remote)?)
            }
            Some(_) => return Ok(()),
        };
        self.replace_note(
            |old| matches!(old, SyncNote::Vanished { remote: it, .. } if it == remote),
            note,
        )
    }

    /// Notes that the upstream of `branch` is gone while that is at `commit`, or else forgets such a note.
    pub(super) fn note_gone(
        &self,
        branch: &BString,
        commit: Option<&BString>,
    ) -> Result<(), GitError> {
        let note = commit.map(|it| SyncNote::Gone { branch: branch.clone(), commit: it.clone() });
        self.replace_note(
            |old| matches!(old, SyncNote::Gone { branch: it, .. } if it == branch),
            note,
        )
    }

    pub(super) fn replace_note(
        &self,
        outdated: impl Fn(&SyncNote) -> bool,
        new: Option<SyncNote>,
    ) -> Result<(), GitError> {
        let common = self.common_dir();
        SyncNotes::replace(&self.runner.supervisor, &common, outdated, new)
            .map_err(GitError::file("keep a note in", &common))
    }

    fn hooks_note(&self) -> SyncNote {
        let name = path::way(&path::real(&self.common_dir()), &path::real(&self.git_dir));
        SyncNote::HooksPending(path::bytes(&name).into())
    }

    fn vanished_note(&self, remote: &[u8]) -> Result<SyncNote, GitError> {
        let url = self.git().remote_url(remote)?;
        Ok(SyncNote::Vanished { remote: remote.into(), url_digest: digest(&url).into() })
    }
}
