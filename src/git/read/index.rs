//! The index: the list of tracked files, with what each looked like when git last checked it.

use super::{Doubt, OrDoubt};
use crate::os::if_found;
use filetime::FileTime;
use gix_index::entry::Flags;
use gix_index::{Entry, State, decode};
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Past this many files git's own threads are quicker, and a scan that ends in a doubt costs more
/// than the process that it hoped to save.
const MOST_FILES_TO_SCAN: u32 = 10_000;

pub struct Index(pub State);

impl Index {
    pub fn read_for_status(git_dir: &Path, hash: gix_hash::Kind) -> Result<Self, Doubt> {
        let index = Self::read(git_dir, hash, MOST_FILES_TO_SCAN)?;
        let unsettled =
            |entry: &Entry| entry.flags.intersects(Flags::STAGE_MASK | Flags::INTENT_TO_ADD);
        Doubt::unless(
            !index.0.entries().iter().any(unsettled),
            "it has a conflict or a file about to be added",
        )?;
        Ok(index)
    }

    pub fn read(git_dir: &Path, hash: gix_hash::Kind, most_files: u32) -> Result<Self, Doubt> {
        const UNREADABLE: &str = "its index cannot be read";
        let Some(mut file) = if_found(File::open(git_dir.join("index"))).or_doubt(UNREADABLE)?
        else {
            return Ok(Self(State::new(hash)));
        };
        let mut count = [0; 4];
        file.read_exact_at(&mut count, 8).or_doubt(UNREADABLE)?;
        Doubt::unless(
            u32::from_be_bytes(count) <= most_files,
            "it is so large that git is quicker",
        )?;

        let written = FileTime::from_last_modification_time(&file.metadata().or_doubt(UNREADABLE)?);
        let mut data = Vec::new();
        file.read_to_end(&mut data).or_doubt(UNREADABLE)?;
        let options = decode::Options { thread_limit: Some(1), ..Default::default() };
        let (state, _) = State::from_bytes(&data, written, hash, options).or_doubt(UNREADABLE)?;
        Doubt::unless(
            state.link().is_none() && !state.is_sparse(),
            "its index is split or sparse",
        )?;
        Ok(Self(state))
    }

    pub fn path(&self, entry: &Entry) -> &[u8] {
        entry.path(&self.0)
    }

    /// Groups `entries`, whose paths share their first `depth` bytes, by their next component.
    pub fn children<'a>(
        &'a self,
        mut entries: &'a [Entry],
        depth: usize,
    ) -> impl Iterator<Item = (&'a [u8], Child<'a>)> {
        std::iter::from_fn(move || {
            let (first, others) = entries.split_first()?;
            let rest_of = |entry| self.path(entry).get(depth..).unwrap_or_default();
            let path = rest_of(first);
            let Some(slash) = path.iter().position(|&byte| byte == b'/') else {
                entries = others;
                return Some((path, Child::Leaf(first)));
            };
            let inside =
                others.iter().take_while(|entry| rest_of(entry).starts_with(&path[..=slash]));
            let folder = entries.split_off(..=inside.count())?;
            Some((&path[..slash], Child::Folder(folder)))
        })
    }
}

pub enum Child<'a> {
    /// A file, a symlink or a submodule.
    Leaf(&'a Entry),
    Folder(&'a [Entry]),
}
