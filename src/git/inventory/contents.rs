//! Compares every file in a work tree with HEAD, byte for byte. No setting, mark or cache can hide one.

use crate::git::blob;
use crate::git::cli::{Git, GitError, TreeEntry};
use crate::os::path;
use crate::vcs::Detector;
use bstr::{BString, ByteSlice};
use std::collections::{HashMap, HashSet};
use std::fs::DirEntry;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A file or folder that is not as HEAD has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub path: PathBuf,
    pub difference: Difference,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Difference {
    Changed,
    Untracked,
    /// An ignored folder is one finding, for all that is in it.
    Ignored,
    /// A repository of any system, whether or not it is ignored.
    Repository,
    /// Another file system is mounted there.
    Mounted,
}

pub struct Comparison<'a> {
    git: &'a Git,
    apart: HashSet<&'a PathBuf>,
    detector: &'a Detector<'a>,
    committed: HashMap<BString, TreeEntry>,
    ignored: HashSet<BString>,
    device: u64,
}

impl<'a> Comparison<'a> {
    /// `git` is at the top of the work tree, and `committed` is what HEAD has.
    pub fn run(
        git: &'a Git,
        committed: Vec<TreeEntry>,
        apart: &'a [PathBuf],
        detector: &'a Detector,
    ) -> Result<Vec<Finding>, GitError> {
        let ignored =
            git.call("ls-files -z --others --ignored --exclude-standard --directory").paths()?;
        let comparison = Self {
            git,
            apart: apart.iter().collect(),
            detector,
            committed: committed.into_iter().map(|it| (it.path.clone(), it)).collect(),
            ignored: ignored
                .iter()
                .map(|name| name.trim_end_with(|last| last == '/').into())
                .collect(),
            device: git.folder.metadata().map_err(GitError::file("read", &git.folder))?.dev(),
        };
        comparison.entries(list(&git.folder)?, false)
    }

    fn entries(
        &self,
        entries: Vec<DirEntry>,
        is_in_ignored: bool,
    ) -> Result<Vec<Finding>, GitError> {
        let mut findings = Vec::new();
        for entry in entries {
            let place = entry.path();
            let name =
                path::bytes(place.strip_prefix(&self.git.folder).unwrap_or(&place)).as_bstr();
            if name == ".git" || self.apart.contains(&place) {
                continue;
            }
            let file = entry.metadata().map_err(GitError::file("read", &place))?;
            let is_ignored = is_in_ignored || self.ignored.contains(name);
            let difference = match self.committed.get(name) {
                _ if file.is_dir() && file.dev() != self.device => Difference::Mounted,
                _ if file.is_dir() => {
                    findings.extend(self.folder(&place, is_ignored)?);
                    continue;
                }
                Some(committed) if self.is_committed(&place, committed) => continue,
                Some(_) => Difference::Changed,
                None if Detector::is_repository_file(&entry.file_name()) => Difference::Repository,
                None if is_ignored => Difference::Ignored,
                None => Difference::Untracked,
            };
            findings.push(Finding { path: place, difference });
        }
        Ok(findings)
    }

    fn folder(&self, folder: &Path, is_ignored: bool) -> Result<Vec<Finding>, GitError> {
        let entries = list(folder)?;
        let names = Vec::from_iter(entries.iter().map(DirEntry::file_name));
        let is_repository = self.detector.is_repository(folder, &names)
            || folder.file_name().is_some_and(|name| self.detector.is_metadata(name));
        let mut findings = self.entries(entries, is_ignored)?;
        let whole = |difference| Finding { path: folder.into(), difference };
        // A repository that is all committed, such as a test's fixture, has no findings.
        if is_repository && !findings.is_empty() {
            return Ok(vec![whole(Difference::Repository)]);
        }
        let count = findings.len();
        findings.retain(|it| !is_ignored || it.difference != Difference::Ignored);
        findings.extend((findings.len() < count).then(|| whole(Difference::Ignored)));
        Ok(findings)
    }

    /// Whether the file is the committed blob, or what a checkout would make of that blob.
    fn is_committed(&self, file: &Path, entry: &TreeEntry) -> bool {
        let Ok(content) = blob::read(file) else {
            return false;
        };
        let converted =
            || self.git.call("cat-file --filters").arg([b"HEAD:", &entry.path[..]].concat()).read();
        blob::has_id(&content, &entry.id) || converted().is_ok_and(|it| it == content)
    }
}

/// The entries of `folder`, sorted.
pub(super) fn list(folder: &Path) -> Result<Vec<DirEntry>, GitError> {
    let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries = entries.map_err(GitError::file("read", folder))?;
    entries.sort_by_key(DirEntry::file_name);
    Ok(entries)
}
