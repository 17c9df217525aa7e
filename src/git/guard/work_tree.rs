//! A work tree, and which of the files in it are the repository's own.

use super::command_line::CommandLine;
use super::disk::Disk;
use super::sparse::Sparse;
use crate::git::cli::{Git, GitError};
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const SUBMODULE_MODE: &[u8] = b"160000";

pub struct WorkTree {
    /// It runs at the top.
    pub git: Git,
    pub disk: Disk,
    pub git_dir: PathBuf,
    /// The folder that the command runs in, with a final slash unless it is the top.
    pub prefix: BString,
    /// Every name in the index. A submodule's ends in a slash.
    pub indexed: BTreeSet<BString>,
    /// The indexed names that a sparse checkout keeps off the disk. A file in the place of one is not
    /// the repository's, though git takes it for a changed copy.
    pub left_out: HashSet<BString>,
    pub sparse: Sparse,
    /// The indexed names, by their spelling in lower case.
    folded: OnceLock<HashMap<Vec<u8>, BString>>,
}

impl WorkTree {
    /// The one that `line` would work in, if there is one.
    pub fn find(git: &Git, line: &CommandLine) -> Result<Option<Self>, GitError> {
        let ask = |question| line.with_verb("rev-parse", [question]).call(git).line();
        let top = match ask("--show-toplevel") {
            Err(GitError::Failed { .. }) => return Ok(None),
            top => PathBuf::from(path::from_bytes(&top?)),
        };
        let git_dir = PathBuf::from(path::from_bytes(&ask("--absolute-git-dir")?));
        Self::read(git, top, git_dir, ask("--show-prefix")?).map(Some)
    }

    /// The one that `git` works in.
    pub fn of(git: &Git) -> Result<Self, GitError> {
        Self::read(git, git.at_top()?.folder, git.git_dir()?, BString::default())
    }

    fn read(git: &Git, top: PathBuf, git_dir: PathBuf, prefix: BString) -> Result<Self, GitError> {
        let git = git.in_folder(top.clone()).with("GIT_DIR", &git_dir).with("GIT_WORK_TREE", &top);
        let (disk, sparse) = (Disk { top }, Sparse::read(&git)?);
        let (mut indexed, mut left_out) = (BTreeSet::new(), HashSet::new());
        let mut unmarked = HashSet::new();
        let list = git.call("-c sparse.expectFilesOutsideOfPatterns=true ls-files -z -t --stage");
        for record in list.paths()? {
            let (details, name) = record.split_once_str("\t").unwrap_or_default();
            let name = name_for(details.get(2..).unwrap_or_default(), name);
            match details.first() {
                Some(b'S') if sparse.has_patterns() => _ = left_out.insert(name.clone()),
                Some(b'H') if sparse.leaves_out(&name) => _ = unmarked.insert(name.clone()),
                _ => {}
            }
            indexed.insert(name);
        }
        // git drops its mark from a name as soon as it sees a file there.
        if !unmarked.is_empty() {
            let changed = git.call("diff --name-only --no-renames -z").paths()?;
            left_out.extend(changed.into_iter().filter(|name| unmarked.contains(name)));
        }
        Ok(Self { git, disk, git_dir, prefix, indexed, left_out, sparse, folded: OnceLock::new() })
    }

    pub fn owns(&self, name: &[u8]) -> bool {
        let indexed = self.indexed.get(name.as_bstr()).or_else(|| self.other_spelling(name));
        indexed.is_some_and(|name| !self.left_out.contains(name))
    }

    /// The indexed name that is the same file as `name`, where the file system ignores case.
    fn other_spelling(&self, name: &[u8]) -> Option<&BString> {
        let fold = || self.indexed.iter().map(|it| (it.to_lowercase(), it.clone())).collect();
        let other = self.folded.get_or_init(fold).get(&name.to_lowercase())?;
        path::is_same_file(&self.disk.path(name), &self.disk.path(other)).then_some(other)
    }

    /// The files at and below `name` that are not the repository's.
    pub fn foreign_files(&self, name: &[u8]) -> Vec<BString> {
        let mut files = self.disk.files_in(name);
        files.retain(|file| !self.owns(file));
        files
    }

    /// What is not the repository's, and would have to go to make room for `name`.
    pub fn obstacle<'a>(&self, name: &'a [u8]) -> Option<&'a [u8]> {
        self.disk.occupant(name).filter(|occupant| !self.foreign_files(occupant).is_empty())
    }

    pub fn obstacles(&self, names: impl IntoIterator<Item: AsRef<[u8]>>) -> BTreeSet<BString> {
        names.into_iter().filter_map(|name| self.obstacle(name.as_ref()).map(Into::into)).collect()
    }

    /// The name from the top for a `file` on the command line, unless it is outside.
    pub fn name_of(&self, file: &Path) -> Option<BString> {
        let file = self.disk.path(&self.prefix).join(file);
        let file = path::real(file.parent()?).join(file.file_name()?);
        Some(path::bytes(file.strip_prefix(&self.disk.top).ok()?).into())
    }
}

/// `name`, with a final slash if the `details` that git lists it with start with a submodule's mode.
pub fn name_for(details: &[u8], name: &[u8]) -> BString {
    [name, if details.starts_with(SUBMODULE_MODE) { b"/" } else { b"" }].concat().into()
}

/// For after we have linked, moved or indexed a tracked file. Until git has looked at it again, a command
/// such as `merge --abort` takes it for changed. If this fails, that command will say so itself.
pub fn refresh_index(git: &Git) {
    let refresh =
        "-c sparse.expectFilesOutsideOfPatterns=true update-index -q --unmerged --refresh";
    _ = git.call(refresh).read();
}
