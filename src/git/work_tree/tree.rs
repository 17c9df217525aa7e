//! A work tree, and which of the files in it are the repository's own.

use super::disk::{Disk, Names, folders_of, inside};
use super::sparse::Sparse;
use crate::git::cli::{Git, GitError, GitLocation, TreeChange, TreeEntry};
use crate::git::read::{IndexName, index_names, prove_nothing_staged};
use crate::os::path;
use crate::os::scratch::Scratch;
use crate::state_files::GUARD_SCRATCH;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::OnceLock;

pub struct WorkTree {
    /// This git runs at the top.
    pub git: Git,
    pub disk: Disk,
    pub git_dir: PathBuf,
    pub index_file: PathBuf,
    /// The folder that the command runs in, with a final slash unless it is the top.
    pub prefix: BString,
    /// The commit that is checked out, or `None` before the first one.
    pub head: Option<BString>,
    /// Every name in the index. A submodule's ends in a slash.
    pub indexed: Names,
    /// The indexed names that a sparse checkout keeps off the disk. A file in the place of one is not
    /// the repository's, though git takes it for a changed copy.
    pub left_out: HashSet<BString>,
    /// Those of the `left_out` names that have lost their skip-worktree bit.
    pub unmarked: Names,
    pub sparse: Sparse,
    /// The indexed names, by their spelling in lower case.
    folded: OnceLock<HashMap<Vec<u8>, BString>>,
}

impl WorkTree {
    /// The work tree that `git` works in.
    pub fn of(git: &Git) -> Result<Self, GitError> {
        Self::at(git, git.location(&[])?)
    }

    pub fn at(git: &Git, location: GitLocation) -> Result<Self, GitError> {
        let GitLocation { top, git_dir, index: index_file, prefix, head } = location;
        let git = git.in_folder(&top).with("GIT_DIR", &git_dir).with("GIT_WORK_TREE", &top);
        let (disk, sparse) = (Disk { top }, Sparse::read(&git, &git_dir)?);
        let names = match index_names(&git_dir) {
            Ok(names) if index_file == git_dir.join("index") => names,
            _ => list_index(&git)?,
        };
        let (mut indexed, mut left_out, mut unmarked) = (Vec::new(), HashSet::new(), Names::new());
        for IndexName { mut path, is_submodule, skips_worktree, has_conflict } in names {
            path.extend(is_submodule.then_some(b'/'));
            if skips_worktree && sparse.has_patterns() {
                left_out.insert(path.clone());
            } else if !has_conflict && sparse.leaves_out(&path) {
                unmarked.insert(path.clone());
            }
            indexed.push(path);
        }
        // git drops the skip-worktree bit of a name as soon as it sees a file there.
        let unmarked = edited(&git, &unmarked)?;
        left_out.extend(unmarked.iter().cloned());
        let (indexed, folded) = (Names::from_iter(indexed), OnceLock::new());
        Ok(Self {
            git,
            disk,
            git_dir,
            index_file,
            prefix,
            head,
            indexed,
            left_out,
            unmarked,
            sparse,
            folded,
        })
    }

    /// The tree of HEAD, which is empty before the first commit.
    pub fn head_tree(&self) -> Result<BString, GitError> {
        self.head.clone().map_or_else(|| self.git.empty_tree(), Ok)
    }

    /// The changes that would turn the index into the tree `target`.
    pub fn changes_to(&self, target: &[u8]) -> Result<Vec<TreeChange>, GitError> {
        let is_proven = self.head.as_ref().is_some_and(|head| head == target)
            && self.index_file == self.git_dir.join("index")
            && prove_nothing_staged(&self.git_dir).is_ok();
        if is_proven { Ok(Vec::new()) } else { self.git.changes_from_index(target) }
    }

    pub fn tracks_in_current_folder(&self) -> bool {
        self.indexed.iter().any(|name| name.starts_with(&self.prefix))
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

    /// Those of the indexed `names`, and of their folders, where a folder has taken the place of a file or a
    /// file that of a folder. A folder's name ends in a slash. Only these can have an `obstacle`.
    pub fn displaced(&self, names: &Names) -> Names {
        let names = names.iter().filter(|name| !self.left_out.contains(*name));
        let folders = BTreeSet::from_iter(names.clone().flat_map(|name| folders_of(name)));
        let folders = folders.into_iter().filter(|folder| !self.disk.is_folder(folder));
        let files = names.filter(|name| !name.ends_with(b"/") && self.disk.is_folder(name));
        files.cloned().chain(folders.map(|folder| inside(folder, b""))).collect()
    }

    /// Whether the file at the path of `entry`, whose id may be abbreviated, is the same as that entry. A
    /// file that only the user has made executable is not the same.
    pub fn has_on_disk(&self, TreeEntry { mode, id, path }: &TreeEntry) -> bool {
        let is_link = self.disk.path(path).is_symlink();
        !id.is_empty()
            && is_link == (mode == "120000")
            && (is_link || mode == "100755" || !self.disk.is_executable(path))
            && self.id_on_disk(path).is_ok_and(|found| found.is_some_and(|it| it.starts_with(id)))
    }

    /// The id that the file or symlink `name` would get. git hashes a file, so that its clean filter applies.
    pub fn id_on_disk(&self, name: &[u8]) -> Result<Option<BString>, GitError> {
        let call = match self.disk.path(name).read_link() {
            _ if !self.disk.is_plain_file(name) => return Ok(None),
            Ok(target) => self.git.call("hash-object --stdin").given(path::bytes(&target))?,
            Err(_) => self.git.call("hash-object --").arg(name),
        };
        call.line().map(Some)
    }

    /// The file that a `word` of the command line names.
    pub fn file_named(&self, word: &[u8]) -> PathBuf {
        self.disk.path(&self.prefix).join(path::from_bytes(word))
    }

    /// The name from the top for a `word` of the command line, unless that file is outside.
    pub fn name_of(&self, word: &[u8]) -> Option<BString> {
        let file = self.file_named(word);
        let file = match file.parent().zip(file.file_name()) {
            Some((folder, name)) => path::real(folder).join(name),
            None => path::real(&file),
        };
        Some(path::bytes(file.strip_prefix(&self.disk.top).ok()?).into())
    }

    /// A temporary folder in the git dir. Unlike TMPDIR, that is surely there and is as private as the files.
    pub fn private_dir(&self) -> Result<Scratch, GitError> {
        Scratch::inside(&self.git_dir, GUARD_SCRATCH, &self.git.runner.supervisor)
            .map_err(GitError::file("write in", &self.git_dir))
    }
}

fn list_index(git: &Git) -> Result<Vec<IndexName>, GitError> {
    let list = git.call("-c sparse.expectFilesOutsideOfPatterns=true ls-files -z -t --stage");
    let name = |record: &BString| {
        let (details, path) = record.split_once_str("\t")?;
        let (is_submodule, skips_worktree) = (details.contains_str(" 160000 "), record[0] == b'S');
        let has_conflict = !details.ends_with(b" 0");
        Some(IndexName { path: path.into(), is_submodule, skips_worktree, has_conflict })
    };
    Ok(list.paths()?.iter().filter_map(name).collect())
}

/// Those of the indexed `names` whose files differ from the index.
pub fn edited(git: &Git, names: &Names) -> Result<Names, GitError> {
    let mut found = Names::new();
    for some in Vec::from_iter(names).chunks(MOST_ARGUMENTS) {
        let diff = git.call("--literal-pathspecs diff --name-only --no-renames -z --");
        found.extend(some.iter().fold(diff, |diff, name| diff.arg(name)).paths()?);
    }
    Ok(found)
}

/// How many paths surely fit on one command line.
const MOST_ARGUMENTS: usize = 200;

/// The path of `entry`, with a final slash if it is a submodule.
pub fn name_for(entry: &TreeEntry) -> BString {
    [&entry.path[..], if entry.is_submodule() { b"/" } else { b"" }].concat().into()
}

/// Has git look at the tracked files that we have linked, moved or indexed. Until then, a command such as
/// `merge --abort` takes them for changed. If the refresh fails, that command will say so itself.
pub fn refresh_index(git: &Git) {
    let refresh =
        "-c sparse.expectFilesOutsideOfPatterns=true update-index -q --unmerged --refresh";
    _ = git.call(refresh).read();
}
