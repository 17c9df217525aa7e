//! HEAD, and the refs that a status depends on: branches, remotes, replacements and the stash.
//!
//! Not gix-ref, which makes twice the system calls for this, and passes over names that git warns of.

use super::{Doubt, OrDoubt, Proof};
use crate::os::folder::Folder;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use rustix::fs::FileType;
use std::collections::{BTreeMap, HashSet};
use std::io;

pub const BROKEN: &str = "a ref cannot be read";
const FOLDERS: [&str; 3] = ["refs/heads/", "refs/remotes/", "refs/replace/"];
pub const STASH: &[u8] = b"refs/stash";
const LONGEST_NAME: usize = 256;

enum RefTarget {
    Object(ObjectId),
    Symbolic(BString),
}

pub struct Refs {
    by_name: BTreeMap<BString, RefTarget>,
    hash: gix_hash::Kind,
}

pub struct Head {
    /// The current branch, or `None` if HEAD is detached.
    pub branch: Option<BString>,
    /// The commit, or `None` before the first one.
    pub commit: Option<ObjectId>,
}

impl Refs {
    /// Loose refs are read before packed ones, so that one which git is packing is not missed.
    pub fn read(own: &Folder, common: &Folder, hash: gix_hash::Kind) -> Result<Self, Doubt> {
        let mut refs = Self { by_name: BTreeMap::new(), hash };
        refs.add(b"HEAD", &own.read(b"HEAD").or_doubt(BROKEN)?)?;
        let loose = common.enter(b"refs").or_doubt(BROKEN)?;
        for prefix in FOLDERS.map(str::as_bytes) {
            let name = &prefix["refs/".len()..prefix.len() - 1];
            if let Some(folder) = optional(loose.enter(name))? {
                refs.add_loose(&folder, prefix)?;
            }
        }
        if let Some(content) = optional(loose.read(b"stash"))? {
            refs.add(STASH, &content)?;
        }
        refs.add_packed(common, |name| {
            name == STASH || FOLDERS.iter().any(|prefix| name.starts_with_str(prefix))
        })?;
        Ok(refs)
    }

    /// Every ref but HEAD, with its object unless it is symbolic.
    pub fn read_all(
        common: &Folder,
        hash: gix_hash::Kind,
    ) -> Result<BTreeMap<BString, Option<ObjectId>>, Doubt> {
        let mut refs = Self { by_name: BTreeMap::new(), hash };
        refs.add_loose(&common.enter(b"refs").or_doubt(BROKEN)?, b"refs/")?;
        refs.add_packed(common, |_| true)?;
        let with_object = |(name, target)| match target {
            RefTarget::Object(id) => (name, Some(id)),
            RefTarget::Symbolic(_) => (name, None),
        };
        Ok(refs.by_name.into_iter().map(with_object).collect())
    }

    fn add_loose(&mut self, folder: &Folder, prefix: &[u8]) -> Proof {
        let mut entries = Vec::new();
        folder.list(|name, kind| entries.push((name.to_vec(), kind))).or_doubt(BROKEN)?;
        let is_ref = |name: &[u8]| !name.starts_with(b".") && !name.ends_with(b".lock");
        for (name, kind) in entries.into_iter().filter(|(name, _)| is_ref(name)) {
            let path = [prefix, &name].concat();
            Doubt::unless(path.len() <= LONGEST_NAME, BROKEN)?;
            if kind == FileType::Directory {
                self.add_loose(
                    &folder.enter(&name).or_doubt(BROKEN)?,
                    &[&path[..], b"/"].concat(),
                )?;
            } else {
                self.add(&path, &folder.read(&name).or_doubt(BROKEN)?)?;
            }
        }
        Ok(())
    }

    fn add_packed(&mut self, common: &Folder, is_wanted: fn(&[u8]) -> bool) -> Proof {
        let text = optional(common.read(b"packed-refs"))?.unwrap_or_default();
        Doubt::unless(text.last().is_none_or(|last| *last == b'\n'), BROKEN)?;
        let header = usize::from(text.starts_with(b"# pack-refs with:"));
        for line in text.lines().skip(header).filter(|line| !line.starts_with(b"^")) {
            let is_whole = |(id, name): &(&[u8], &[u8])| {
                id.len() == self.hash.len_in_hex() && name.starts_with(b"refs/")
            };
            let (id, name) = line.split_once_str(" ").filter(is_whole).or_doubt(BROKEN)?;
            if is_wanted(name) {
                self.add(name, id)?;
            }
        }
        Ok(())
    }

    /// The first value for a name is the one that counts.
    fn add(&mut self, name: &[u8], content: &[u8]) -> Proof {
        let content = content.trim_ascii_end();
        let target = match content.strip_prefix(b"ref: ") {
            Some(other) => RefTarget::Symbolic(
                Some(other).filter(|other| is_valid(other)).or_doubt(BROKEN)?.into(),
            ),
            None => RefTarget::Object(
                ObjectId::from_hex(content)
                    .ok()
                    .filter(|id| id.kind() == self.hash)
                    .or_doubt(BROKEN)?,
            ),
        };
        Doubt::unless(is_valid(name), BROKEN)?;
        self.by_name.entry(name.into()).or_insert(target);
        Ok(())
    }

    pub fn head(&self) -> Result<Head, Doubt> {
        match self.by_name.get(b"HEAD".as_bstr()).or_doubt(BROKEN)? {
            RefTarget::Object(id) => Ok(Head { branch: None, commit: Some(*id) }),
            RefTarget::Symbolic(name) => Ok(Head {
                branch: Some(name.strip_prefix(b"refs/heads/").or_doubt(BROKEN)?.into()),
                commit: self.id_of(name)?,
            }),
        }
    }

    pub fn id_of(&self, name: &[u8]) -> Result<Option<ObjectId>, Doubt> {
        match self.by_name.get(name.as_bstr()) {
            Some(RefTarget::Object(id)) => Ok(Some(*id)),
            Some(RefTarget::Symbolic(_)) => Err(Doubt::new("a branch points to another")),
            None => Ok(None),
        }
    }

    /// The ref that `name` points to, if it is symbolic.
    pub fn target_of(&self, name: &[u8]) -> Option<&BString> {
        match self.by_name.get(name.as_bstr())? {
            RefTarget::Symbolic(target) => Some(target),
            RefTarget::Object(_) => None,
        }
    }

    pub fn names(&self, prefix: &'static str) -> impl Iterator<Item = &[u8]> {
        self.by_name.keys().map(|name| &name[..]).filter(move |name| name.starts_with_str(prefix))
    }

    /// The objects that the refs under `prefix` point to.
    pub fn tips(&self, prefix: &str) -> Result<HashSet<ObjectId>, Doubt> {
        let tip = |(_, target): (_, &RefTarget)| match target {
            RefTarget::Object(id) => Ok(*id),
            RefTarget::Symbolic(name) => self.id_of(name)?.or_doubt(BROKEN),
        };
        self.by_name.iter().filter(|(name, _)| name.starts_with_str(prefix)).map(tip).collect()
    }
}

/// Stricter than `os::if_found`, which would take a symlink that is not followed for nothing at all.
fn optional<T>(result: io::Result<T>) -> Result<Option<T>, Doubt> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).or_doubt(BROKEN),
    }
}

fn is_valid(name: &[u8]) -> bool {
    gix_validate::reference::name(name.as_bstr()).is_ok()
}
