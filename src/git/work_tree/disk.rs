//! Files by the names that git gives them: bytes, from the top of a work tree, and never through a
//! symlink.

use crate::os::path;
use bstr::BString;
use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::io::{self, BufRead, BufReader};
use std::ops::Range;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};

pub type Names = BTreeSet<BString>;

#[derive(Clone)]
pub struct Disk {
    pub top: PathBuf,
}

/// The folders that `name` is in, outermost first.
pub fn folders_of(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    (0..name.len()).filter(|&at| name[at] == b'/').map(|slash| &name[..slash])
}

/// Whether `name` is `outer`, or is inside it.
pub fn is_within(name: &[u8], outer: &[u8]) -> bool {
    path::from_bytes(name).starts_with(path::from_bytes(outer))
}

/// `name` as seen from outside `folder`, which is empty for the top and may end in a slash.
pub fn inside(folder: &[u8], name: &[u8]) -> BString {
    let slash = if folder.is_empty() || folder.ends_with(b"/") { "" } else { "/" };
    [folder, slash.as_bytes(), name].concat().into()
}

/// The range of the names that are inside `folder`. In ASCII, a zero comes right after a slash.
pub fn below(folder: &[u8]) -> Range<BString> {
    [folder, b"/"].concat().into()..[folder, b"0"].concat().into()
}

impl Disk {
    pub fn path(&self, name: &[u8]) -> PathBuf {
        self.top.join(path::from_bytes(name))
    }

    fn metadata(&self, name: &[u8]) -> Option<Metadata> {
        self.path(name).symlink_metadata().ok()
    }

    pub fn is_folder(&self, name: &[u8]) -> bool {
        self.metadata(name).is_some_and(|it| it.is_dir())
    }

    /// What a file called `name` would displace: whatever has that name, or whatever has the name
    /// of one of its folders and is not a folder. A `name` that ends in a slash is a folder's.
    pub fn occupant<'a>(&self, name: &'a [u8]) -> Option<&'a [u8]> {
        let own = Some(name).filter(|name| !name.ends_with(b"/"));
        let end = folders_of(name).find(|folder| !self.is_folder(folder)).or(own)?;
        self.metadata(end).map(|_| end)
    }

    /// Whether `name` is there, and is anything but a folder.
    pub fn has_file(&self, name: &[u8]) -> bool {
        self.occupant(name) == Some(name) && !self.is_folder(name)
    }

    /// Whether `name` is something that git can track: a regular file or a symlink.
    pub fn is_plain_file(&self, name: &[u8]) -> bool {
        self.has_file(name) && self.metadata(name).is_some_and(|it| it.is_file() || it.is_symlink())
    }

    /// Everything at and below `name` but the folders. A folder that cannot be read counts as a file.
    pub fn files_in(&self, name: &[u8]) -> Vec<BString> {
        let mut files = self.contents(name);
        files.retain(|name| !name.ends_with(b"/"));
        files
    }

    /// Everything at and below `name`. A folder's name ends in a slash.
    pub fn contents(&self, name: &[u8]) -> Vec<BString> {
        let is_folder = name.is_empty() || self.is_folder(name);
        let Some(entries) = is_folder.then(|| self.path(name).read_dir().ok()).flatten() else {
            return vec![name.into()];
        };
        let folder = inside(name, b"");
        let inner = |entry: fs::DirEntry| [&folder, path::bytes(&entry.file_name())].concat();
        let mut all: Vec<_> = entries.flatten().flat_map(|it| self.contents(&inner(it))).collect();
        all.extend(Some(folder).filter(|folder| !folder.is_empty()));
        all
    }

    /// The names of whatever is directly in `folder`.
    pub fn children(&self, folder: &[u8]) -> impl Iterator<Item = BString> {
        let entries = self.path(folder).read_dir().into_iter().flatten().flatten();
        entries.map(|entry| inside(folder, path::bytes(&entry.file_name())))
    }

    /// Whether `name` has the same bytes, or is the same symlink, here and in `other`.
    pub fn agrees_with(&self, other: &Self, name: &[u8]) -> bool {
        let (here, there) = (self.path(name), other.path(name));
        let both = self.metadata(name).zip(other.metadata(name));
        both.filter(|_| self.has_file(name) && other.has_file(name)).is_some_and(|(one, two)| {
            (one.dev(), one.ino()) == (two.dev(), two.ino())
                || one.is_symlink() && here.read_link().ok() == there.read_link().ok()
                || one.is_file() && two.is_file() && same_bytes(&here, &there).unwrap_or(false)
        })
    }

    /// Whether `name` would lose nothing by giving way to its namesake in `other`.
    pub fn is_kept_in(&self, other: &Self, name: &[u8]) -> bool {
        self.agrees_with(other, name) && (other.is_executable(name) || !self.is_executable(name))
    }

    pub fn is_executable(&self, name: &[u8]) -> bool {
        self.metadata(name).is_some_and(|it| it.mode() & 0o100 != 0)
    }

    /// The path for `name`, once its folders exist.
    fn prepare(&self, name: &[u8]) -> io::Result<PathBuf> {
        let file = self.path(name);
        file.parent().map_or(Ok(()), fs::create_dir_all).and(Ok(file))
    }

    pub fn copy_to(&self, other: &Self, name: &[u8]) -> io::Result<()> {
        let (from, to) = (self.path(name), other.prepare(name)?);
        match from.symlink_metadata()?.file_type() {
            kind if kind.is_symlink() => symlink(from.read_link()?, to),
            kind if kind.is_file() => fs::copy(from, to).map(drop),
            _ => Err(io::Error::other("it is not a regular file")),
        }
    }

    /// A hard link is as good as a copy against git, which replaces a file and never writes into it.
    pub fn link_to(&self, other: &Self, name: &[u8]) -> io::Result<()> {
        fs::hard_link(self.path(name), other.prepare(name)?).or_else(|_| self.copy_to(other, name))
    }
}

fn same_bytes(first: &Path, second: &Path) -> io::Result<bool> {
    let open = |file| fs::File::open(file).map(BufReader::new);
    let (mut first, mut second) = (open(first)?, open(second)?);
    loop {
        let (one, two) = (first.fill_buf()?, second.fill_buf()?);
        let length = one.len().min(two.len());
        if length == 0 || one[..length] != two[..length] {
            return Ok(one.is_empty() && two.is_empty());
        }
        first.consume(length);
        second.consume(length);
    }
}
