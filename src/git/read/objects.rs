//! Finds the few objects that a status needs, opening as little as it can.
//!
//! Not gix-odb's store, which is made to be kept: setting it up and unmapping its packs took a sixth
//! of the time for each repository.

use super::{Doubt, OrDoubt};
use crate::os::contents::Contents;
use crate::os::folder::Folder;
use crate::os::path;
use bstr::ByteSlice;
use gix_hash::ObjectId;
use gix_object::Kind;
use gix_pack::data::decode::entry::ResolvedBase;
use std::cell::{OnceCell, RefCell};
use std::path::PathBuf;

/// git's own limit.
const MOST_ALTERNATES: usize = 5;

pub struct Objects {
    loose: gix_odb::loose::Store,
    packs: OnceCell<Vec<Pack>>,
    alternates: OnceCell<Vec<Self>>,
    level: usize,
    inflate: RefCell<gix_zlib::Inflate>,
}

struct Pack {
    index_file: PathBuf,
    hash: gix_hash::Kind,
    index: OnceCell<Option<gix_pack::index::File<Contents>>>,
    data: OnceCell<Option<gix_pack::data::File<Contents>>>,
}

impl Objects {
    pub fn at(folder: PathBuf, hash: gix_hash::Kind) -> Self {
        let (packs, alternates, inflate) = Default::default();
        Self {
            loose: gix_odb::loose::Store::at(folder, hash),
            packs,
            alternates,
            level: 0,
            inflate,
        }
    }

    pub fn read(&self, id: ObjectId, wanted: Kind) -> Result<Vec<u8>, Doubt> {
        let mut content = Vec::new();
        let kind = self.find(id, &mut content);
        kind.filter(|kind| *kind == wanted).map(|_| content).or_doubt("an object cannot be read")
    }

    pub fn contains(&self, id: ObjectId) -> bool {
        self.packs().iter().any(|pack| pack.offset_of(id).is_some())
            || self.loose.contains(&id)
            || self.alternates().iter().any(|other| other.contains(id))
    }

    /// Whether an object that is not found is surely not there.
    pub fn is_fully_known(&self) -> bool {
        self.loose.path().join("pack").read_dir().is_ok()
            && self.packs().iter().all(|pack| pack.index().is_some())
            && !path::is_taken(&self.loose.path().join("info/alternates"))
    }

    fn find(&self, id: ObjectId, content: &mut Vec<u8>) -> Option<Kind> {
        if let Some((pack, offset)) =
            self.packs().iter().find_map(|pack| Some((pack, pack.offset_of(id)?)))
        {
            return pack.decode(offset, content, &mut self.inflate.borrow_mut());
        }
        let mut buffer = Vec::new();
        if let Some(object) = self.loose.try_find(&id, &mut buffer).ok()? {
            content.extend(object.data);
            return Some(object.kind);
        }
        self.alternates().iter().find_map(|other| other.find(id, content))
    }

    fn packs(&self) -> &[Pack] {
        self.packs.get_or_init(|| {
            let (folder, mut packs) = (self.loose.path().join("pack"), Vec::new());
            let add = |name: &[u8], _| {
                if name.ends_with(b".idx") {
                    let (index_file, hash) =
                        (folder.join(path::from_bytes(name)), self.loose.object_hash());
                    packs.push(Pack {
                        index_file,
                        hash,
                        index: OnceCell::new(),
                        data: OnceCell::new(),
                    });
                }
            };
            // What cannot be listed is not found, which is a doubt.
            let _ = Folder::open(&folder).and_then(|open| open.list(add));
            packs
        })
    }

    fn alternates(&self) -> &[Self] {
        self.alternates.get_or_init(|| {
            let list = std::fs::read(self.loose.path().join("info/alternates")).unwrap_or_default();
            let open = |line| Self {
                level: self.level + 1,
                ..Self::at(self.loose.path().join(path::from_bytes(line)), self.loose.object_hash())
            };
            list.lines()
                .filter(|line| !line.is_empty() && self.level < MOST_ALTERNATES)
                .map(open)
                .collect()
        })
    }
}

impl Pack {
    fn index(&self) -> Option<&gix_pack::index::File<Contents>> {
        let file = &self.index_file;
        self.index
            .get_or_init(|| {
                gix_pack::index::File::from_data(Contents::of(file).ok()?, file.clone(), self.hash)
                    .ok()
            })
            .as_ref()
    }

    fn offset_of(&self, id: ObjectId) -> Option<u64> {
        let index = self.index()?;
        Some(index.pack_offset_at_index(index.lookup(id)?))
    }

    fn decode(
        &self,
        offset: u64,
        content: &mut Vec<u8>,
        inflate: &mut gix_zlib::Inflate,
    ) -> Option<Kind> {
        let open = || {
            let (file, index) = (self.index_file.with_extension("pack"), self.index()?);
            let data =
                gix_pack::data::File::from_data(Contents::of(&file).ok()?, file, self.hash).ok()?;
            (data.checksum() == index.pack_checksum() && data.num_objects() == index.num_objects())
                .then_some(data)
        };
        let data = self.data.get_or_init(open).as_ref()?;
        let base = |id: &gix_hash::oid, _: &mut Vec<u8>| {
            self.offset_of(id.into())
                .map(|offset| data.entry(offset).map(ResolvedBase::InPack))
                .transpose()
        };
        let decoded = data.decode_entry(
            data.entry(offset).ok()?,
            content,
            inflate,
            &base,
            &mut gix_pack::cache::Never,
        );
        decoded.ok().map(|outcome| outcome.kind)
    }
}
