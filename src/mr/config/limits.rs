//! How much config is read, at most.

use crate::mr::error::{Error, Result};
use crate::os::Bounded;
use std::io;
use std::path::Path;

/// The most bytes in a config with its includes, and in a download.
pub const SIZE_LIMIT: usize = 64 << 20;
pub const DEPTH_LIMIT: usize = 64;

pub fn size_limit(place: impl ToString) -> Error {
    Error::Limit { place: place.to_string(), limit: "64 MiB for a config with its includes" }
}

pub fn read_bounded(file: &Path) -> Result<Vec<u8>> {
    std::fs::File::open(file).and_then(|open| Bounded::read(open, SIZE_LIMIT)).map_err(|error| {
        match error.kind() {
            io::ErrorKind::FileTooLarge => size_limit(file.display()),
            _ => Error::file("read", file)(error),
        }
    })
}
