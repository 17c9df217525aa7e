//! A file in a work tree as git would store it, before any filter.

use crate::os::path;
use gix_hash::ObjectId;
use std::path::Path;
use std::{fs, io};

/// The bytes of a regular file, or the target of a symlink.
pub fn read(file: &Path) -> io::Result<Vec<u8>> {
    match file.symlink_metadata()?.file_type() {
        kind if kind.is_symlink() => Ok(path::bytes(&file.read_link()?).into()),
        kind if kind.is_file() => fs::read(file),
        _ => Err(io::Error::other("it is not a regular file")),
    }
}

/// Whether `content` is the blob whose id is `hex`.
pub fn has_id(content: &[u8], hex: &[u8]) -> bool {
    ObjectId::from_hex(hex).is_ok_and(|id| {
        gix_object::compute_hash(id.kind(), gix_object::Kind::Blob, content)
            .is_ok_and(|it| it == id)
    })
}
