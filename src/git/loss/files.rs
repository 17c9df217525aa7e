//! Compares every file in a work tree with HEAD, byte for byte. No setting, mark or cache can hide one.

use super::kind::Loss;
use crate::git::cli::{Git, GitError, TreeEntry};
use crate::os::path;
use crate::vcs::Detector;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What to leave out of the comparison.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    pub ignored: bool,
    /// Folders that are judged by themselves.
    pub apart: &'a [PathBuf],
    pub detector: &'a Detector<'a>,
}

pub struct Comparison<'a> {
    git: &'a Git,
    allowance: Allowance<'a>,
    /// By path: the id, and whether it is a submodule's commit.
    committed: HashMap<BString, (ObjectId, bool)>,
    ignored: HashSet<BString>,
    device: u64,
    pub losses: Vec<Loss>,
}

impl<'a> Comparison<'a> {
    /// `git` is at the top of the work tree.
    pub fn run(git: &'a Git, allowance: Allowance<'a>) -> Result<Self, GitError> {
        let entry = |it: TreeEntry| {
            Some((it.path.clone(), (ObjectId::from_hex(&it.id).ok()?, it.is_submodule())))
        };
        let ignored =
            git.call("ls-files -z --others --ignored --exclude-standard --directory").paths()?;
        let mut comparison = Self {
            git,
            allowance,
            committed: git.head_entries()?.into_iter().filter_map(entry).collect(),
            ignored: ignored
                .iter()
                .map(|name| name.trim_end_with(|last| last == '/').into())
                .collect(),
            device: git.folder.metadata()?.dev(),
            losses: Vec::new(),
        };
        comparison.folder(&git.folder, false)?;
        Ok(comparison)
    }

    /// The commit that HEAD has for the submodule in `folder`.
    pub fn recorded(&self, folder: &Path) -> Option<ObjectId> {
        let name = path::bytes(folder.strip_prefix(&self.git.folder).ok()?);
        self.committed
            .get(name.as_bstr())
            .filter(|(_, is_submodule)| *is_submodule)
            .map(|(id, _)| *id)
    }

    /// Returns whether `folder`, which may be in an ignored one, holds any file.
    fn folder(&mut self, folder: &Path, is_in_ignored: bool) -> Result<bool, GitError> {
        let mut entries = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
        entries.sort_by_key(|entry| entry.file_name());
        let mut has_files = false;
        for entry in entries {
            let (place, file) = (entry.path(), entry.metadata()?);
            let name =
                path::bytes(place.strip_prefix(&self.git.folder).unwrap_or(&place)).as_bstr();
            if name == ".git" || self.allowance.apart.contains(&place) {
                continue;
            }
            let committed = self.committed.get(name).copied();
            let is_ignored = is_in_ignored || self.ignored.contains(name);
            let loss: Option<fn(PathBuf) -> Loss> = match committed {
                _ if file.is_dir() && file.dev() != self.device => Some(Loss::Mounted),
                _ if file.is_dir() && self.is_repository(&place) => Some(Loss::Nested),
                _ if file.is_dir() => {
                    let is_filled = self.folder(&place, is_ignored)?;
                    has_files |= is_filled;
                    // An ignored folder is named once, for all that is in it.
                    (is_filled && is_ignored && !is_in_ignored && !self.allowance.ignored)
                        .then_some(Loss::Ignored)
                }
                Some((id, _)) => (!self.is_committed(&place, name, id)).then_some(Loss::Changed),
                None if is_ignored => {
                    (!is_in_ignored && !self.allowance.ignored).then_some(Loss::Ignored)
                }
                None => Some(Loss::Untracked),
            };
            has_files |= !file.is_dir();
            self.losses.extend(loss.map(|loss| loss(place.clone())));
        }
        Ok(has_files)
    }

    fn is_repository(&self, folder: &Path) -> bool {
        let names = Vec::from_iter(
            folder.read_dir().into_iter().flatten().flatten().map(|it| it.file_name()),
        );
        let detector = self.allowance.detector;
        folder.file_name().is_some_and(|name| detector.is_metadata(name))
            || detector.is_repository(folder, &names)
    }

    /// Whether the file is the blob, or what a checkout would make of it.
    fn is_committed(&self, file: &Path, name: &[u8], blob: ObjectId) -> bool {
        let content = file.read_link().map(|to| path::bytes(&to).to_vec());
        let Some(content) = content.ok().or_else(|| file.is_file().then(|| fs::read(file).ok())?)
        else {
            return false;
        };
        let converted =
            || self.git.call("cat-file --filters").arg([b"HEAD:", name].concat()).read();
        gix_object::compute_hash(blob.kind(), gix_object::Kind::Blob, &content)
            .is_ok_and(|id| id == blob)
            || converted().is_ok_and(|converted| converted == content)
    }
}
