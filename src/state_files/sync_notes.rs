//! `mr-sync`, in a common git dir: what `mr sync` has learnt or left undone, and git keeps no record of.
//!
//! It is a list of fields: the version `1`, and then a keyword and two values for each note. The file is
//! removed with its last note.

use super::fields::{join_fields, split_fields};
use crate::os::atomic::Draft;
use crate::os::supervisor::Supervisor;
use bstr::BString;
use std::path::Path;
use std::{fs, io};

pub const NAME: &str = "mr-sync";
const VERSION: &str = "1";

#[derive(Clone, PartialEq)]
pub enum SyncNote {
    /// The work tree with this git dir has moved, and the steps that follow an update have not yet
    /// succeeded there. The git dir is named from the common one.
    HooksPending(BString),
    /// This remote said that it has no repository at its URL, of which a digest is kept.
    Vanished { remote: BString, url_digest: BString },
    /// A remote's default branch has been renamed. These are the full names of its remote-tracking branch.
    Renamed { from: BString, to: BString },
    /// The upstream of this branch has no remote-tracking branch, and was gone when the branch was at `commit`.
    Gone { branch: BString, commit: BString },
}

#[derive(Default)]
pub struct SyncNotes(Vec<SyncNote>);

impl SyncNotes {
    /// A file that cannot be read, or that a later release wrote, holds no notes.
    pub fn read(common_dir: &Path) -> Self {
        let text = fs::read(common_dir.join(NAME)).unwrap_or_default();
        let note = |[keyword, one, other]: [BString; 3]| match &keyword[..] {
            b"hooks" => Some(SyncNote::HooksPending(one)),
            b"vanished" => Some(SyncNote::Vanished { remote: one, url_digest: other }),
            b"renamed" => Some(SyncNote::Renamed { from: one, to: other }),
            b"gone" => Some(SyncNote::Gone { branch: one, commit: other }),
            _ => None,
        };
        match &Vec::from_iter(split_fields(&text))[..] {
            [version, rest @ ..] if version == VERSION => {
                Self(rest.as_chunks().0.iter().cloned().filter_map(note).collect())
            }
            _ => Self::default(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &SyncNote> {
        self.0.iter()
    }

    /// Puts `new` in place of the notes that are `outdated`. If that changes nothing, nothing is written.
    pub fn replace(
        supervisor: &Supervisor,
        common_dir: &Path,
        outdated: impl Fn(&SyncNote) -> bool,
        new: Option<SyncNote>,
    ) -> io::Result<()> {
        if new.is_none() && !Self::read(common_dir).iter().any(&outdated) {
            return Ok(());
        }
        let draft = Draft::begin(supervisor, &common_dir.join(NAME), 0o666)?;
        let kept = Self::read(common_dir).0.into_iter().filter(|note| !outdated(note));
        let fields = Vec::from_iter(kept.chain(new).flat_map(|note| match note {
            SyncNote::HooksPending(git_dir) => ["hooks".into(), git_dir, BString::default()],
            SyncNote::Vanished { remote, url_digest } => ["vanished".into(), remote, url_digest],
            SyncNote::Renamed { from, to } => ["renamed".into(), from, to],
            SyncNote::Gone { branch, commit } => ["gone".into(), branch, commit],
        }));
        if fields.is_empty() {
            return draft.delete();
        }
        draft.commit(&join_fields([VERSION.into()].into_iter().chain(fields)))
    }
}
