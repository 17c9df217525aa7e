//! `vcsh status --new`: the files that no repository tracks, beside those that one does.

use crate::git::work_tree::Disk;
use crate::os::path;
use crate::vcsh::error::Result;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

/// All that any repository tracks or consists of, with the folders that lead there.
pub struct TrackedPlaces(HashSet<PathBuf>);

impl TrackedPlaces {
    pub fn read(session: &Session) -> Result<Self> {
        let mut known = HashSet::new();
        for repository in
            Repository::every(&session.runner, &session.settings)?.iter().chain(&session.repository)
        {
            let top = top_of(session, repository);
            // One that cannot be read fails when its own turn comes.
            let names = repository.tracked().unwrap_or_default();
            let files = names.iter().map(|name| top.join(path::from_bytes(name)));
            for file in files.chain([path::real(&repository.git_dir)]) {
                known.extend(file.ancestors().map(Path::to_owned));
            }
        }
        Ok(Self(known))
    }

    /// The other entries of the folders in which `repository` tracks a file. A new folder is one
    /// entry, with a final slash.
    pub fn new_beside(&self, session: &Session, repository: &Repository) -> Result<Vec<BString>> {
        let (disk, tracked) = (Disk { top: top_of(session, repository) }, repository.tracked()?);
        let folders = tracked.iter().filter_map(|name| Some(&name[..=name.rfind_byte(b'/')?]));
        let mut new = Vec::new();
        for folder in BTreeSet::from_iter(folders) {
            for entry in disk.path(folder).read_dir().into_iter().flatten().flatten() {
                let name = [folder, path::bytes(&entry.file_name())].concat();
                if self.0.contains(&entry.path()) {
                    continue;
                }
                if disk.is_plain_file(&name) {
                    new.push(name.into());
                } else if disk.is_folder(&name) && holds_a_file(&entry.path()) {
                    new.push([&name[..], b"/"].concat().into());
                }
            }
        }
        new.sort();
        Ok(new)
    }
}

fn top_of(session: &Session, repository: &Repository) -> PathBuf {
    repository.work_tree().unwrap_or_else(|| path::real(&session.settings.base))
}

fn holds_a_file(folder: &Path) -> bool {
    let mut entries = folder.read_dir().into_iter().flatten().flatten();
    entries.any(|it| !it.file_type().is_ok_and(|kind| kind.is_dir()) || holds_a_file(&it.path()))
}
