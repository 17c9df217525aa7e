//! Which files are trusted: `~/.mrconfig`, and those listed in `~/.mrtrust`.

use super::Trust;
use crate::mr::config::syntax::Lines;
use crate::mr::error::{Error, Result};
use crate::os::{if_found, path};
use crate::text::{encoding, without_comment};
use bstr::ByteSlice;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Real paths.
pub struct TrustList(HashSet<PathBuf>);

impl TrustList {
    pub fn read(home: &Path) -> Result<Self> {
        let file = home.join(".mrtrust");
        let raw =
            if_found(std::fs::read(&file)).map_err(Error::file("read", &file))?.unwrap_or_default();
        let (text, _) = encoding::decode(raw)
            .map_err(|why| Error::invalid(format!("{}: {why}", file.display())))?;
        // A relative path would trust a different file in every folder, so it trusts none.
        let listed = Lines::new(&text).flat_map(spellings).filter_map(|line| match line {
            [b'~', b'/', rest @ ..] => Some(home.join(path::from_bytes(rest))),
            [b'/', ..] => Some(path::from_bytes(line).into()),
            _ => None,
        });
        Ok(Self(listed.map(|file: PathBuf| path::real(&file)).collect()))
    }

    pub fn of(&self, real: &Path) -> Trust {
        if self.0.contains(real) { Trust::Trusted } else { Trust::Untrusted }
    }
}

/// A line as it stands, and without blanks and a comment at its end.
fn spellings(line: &[u8]) -> [&[u8]; 2] {
    let line = encoding::without_mark(line).trim_ascii_start();
    [line, without_comment(line).trim_end_with(|last| last.is_whitespace() || last == '\x1a')]
}
