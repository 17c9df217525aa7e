//! Proves that one tracked file, symlink or submodule is as the index has it.

use crate::git::read::index::Index;
use crate::git::read::{Doubt, Layout, OrDoubt, Proof, RepoReader, read_optional};
use crate::os::folder::Folder;
use crate::os::path;
use bstr::ByteSlice;
use gix_index::Entry;
use gix_index::entry::{Flags, Mode};
use rustix::fs::{FileType, Stat};
use std::io;

const CHANGED: &str = "a tracked file may have changed";
/// How many bytes are worth hashing before git is run instead. git hashes a file only once, because it
/// can then rewrite the index.
const HASHING_BUDGET: u32 = 1 << 20;
const COST_OF_A_FILE: u32 = 16 << 10;

pub struct Checker<'a> {
    repository: &'a RepoReader<'a>,
    index: &'a Index,
    trusts_mode: bool,
    hashing_left: u32,
    knows_of_no_filters: bool,
}

impl<'a> Checker<'a> {
    pub fn new(repository: &'a RepoReader, index: &'a Index) -> Result<Self, Doubt> {
        let trusts_mode = repository.config.boolean("core.filemode")? != Some(false);
        Ok(Self {
            repository,
            index,
            trusts_mode,
            hashing_left: HASHING_BUDGET,
            knows_of_no_filters: false,
        })
    }

    pub fn prove_unchanged(&mut self, folder: &Folder, name: &[u8], entry: &Entry) -> Proof {
        let now = match folder.stat(name) {
            Ok(now) => now,
            Err(error) => {
                return Doubt::unless(left_out(&error, std::slice::from_ref(entry)), CHANGED);
            }
        };
        let executable = now.st_mode & 0o100 != 0;
        let same_mode = match (FileType::from_raw_mode(now.st_mode), entry.mode) {
            (FileType::Directory, Mode::COMMIT) => return self.submodule(entry),
            (FileType::RegularFile, Mode::FILE) => !(self.trusts_mode && executable),
            (FileType::RegularFile, Mode::FILE_EXECUTABLE) => !self.trusts_mode || executable,
            (kind, mode) => kind == FileType::Symlink && mode == Mode::SYMLINK,
        };
        // git records a size of zero to mark a file that it must look at again.
        let marked = entry.stat.size == 0 && !entry.id.is_empty_blob();
        Doubt::unless(same_mode && !marked && same_stat(&entry.stat, &now), CHANGED)?;

        // A file written in the same second as the index could have changed again unnoticed.
        let racy = i64::from(entry.stat.mtime.secs) >= self.index.0.timestamp().unix_seconds();
        if racy { self.content(folder, name, entry) } else { Ok(()) }
    }

    fn content(&mut self, folder: &Folder, name: &[u8], entry: &Entry) -> Proof {
        let left = self.hashing_left.checked_sub(entry.stat.size.max(COST_OF_A_FILE));
        self.hashing_left = left.or_doubt("many files are as new as the index")?;
        let content =
            if entry.mode == Mode::SYMLINK { folder.read_link(name) } else { folder.read(name) };
        let content = content.or_doubt(CHANGED)?;
        Doubt::unless(!content.contains(&b'\r'), "git may convert a new file's line ends")?;
        self.prove_unfiltered(entry)?;
        let id = gix_object::compute_hash(self.repository.hash, gix_object::Kind::Blob, &content);
        Doubt::unless(id.is_ok_and(|id| id == entry.id), CHANGED)
    }

    /// Proves that no attribute, other than those for line ends, makes git convert the file.
    fn prove_unfiltered(&mut self, entry: &Entry) -> Proof {
        const FILTERED: &str = "git may filter a new file";
        let repository = self.repository;
        let folders = path::from_bytes(self.index.path(entry)).ancestors().skip(1);
        let mut files: Vec<_> = folders
            .map(|folder| repository.work_tree.join(folder).join(".gitattributes"))
            .collect();
        if !self.knows_of_no_filters {
            let only_in_index = |entry: &Entry| {
                entry.flags.contains(Flags::SKIP_WORKTREE)
                    && self.index.path(entry).ends_with(b".gitattributes")
            };
            Doubt::unless(!self.index.0.entries().iter().any(only_in_index), FILTERED)?;
            files.extend(
                repository
                    .installation
                    .system_folders
                    .iter()
                    .map(|folder| folder.join("gitattributes")),
            );
            files.push(repository.user_file("core.attributesfile", "attributes")?);
            files.push(repository.common_dir.join("info/attributes"));
        }
        for file in files {
            let text = read_optional(&file)?.unwrap_or_default();
            let converts = ["filter", "ident", "encoding", "!", "[attr]"]
                .iter()
                .any(|word| text.contains_str(word));
            Doubt::unless(!converts && !file.is_symlink(), FILTERED)?;
        }
        self.knows_of_no_filters = true;
        Ok(())
    }

    fn submodule(&self, entry: &Entry) -> Proof {
        let folder = self.repository.work_tree.join(path::from_bytes(self.index.path(entry)));
        if folder.read_dir().or_doubt(CHANGED)?.next().is_none() {
            return Ok(());
        }
        let inner = RepoReader::open(self.repository.installation, &folder, Layout::WorkTree)?;
        Doubt::unless(
            inner.refs.head()?.commit == Some(entry.id),
            "a submodule is at another commit",
        )?;
        inner.prove_no_changes()
    }
}

/// Whether `error` only means that a sparse checkout has left all of `entries` out.
pub fn left_out(error: &io::Error, entries: &[Entry]) -> bool {
    error.kind() == io::ErrorKind::NotFound
        && entries.iter().all(|entry| entry.flags.contains(Flags::SKIP_WORKTREE))
}

/// The index keeps the low 32 bits of each field.
#[allow(clippy::unnecessary_cast, reason = "the widths differ between systems")]
fn same_stat(then: &gix_index::entry::Stat, now: &Stat) -> bool {
    (then.mtime.secs, then.mtime.nsecs) == (now.st_mtime as u32, now.st_mtime_nsec as u32)
        && (then.ctime.secs, then.ctime.nsecs) == (now.st_ctime as u32, now.st_ctime_nsec as u32)
        && (then.ino, then.size) == (now.st_ino as u32, now.st_size as u32)
        && (then.uid, then.gid) == (now.st_uid as u32, now.st_gid as u32)
}
