//! Which files a sparse checkout keeps off the disk. A file in the place of one of those is not the
//! repository's, though git takes it for a changed copy as soon as it sees it.

use crate::git::cli::{Git, GitError};
use crate::git::read::ignore::Patterns;
use crate::os::if_found;
use bstr::ByteSlice;
use gix_glob::pattern::Case;
use std::path::Path;

pub struct Sparse {
    patterns: Option<Patterns>,
    /// Whether git is sure to read the patterns as we do.
    is_certain: bool,
}

impl Sparse {
    pub fn is_on(git: &Git) -> Result<bool, GitError> {
        git.config_is_true("core.sparseCheckout")
    }

    pub fn read(git: &Git, git_dir: &Path) -> Result<Self, GitError> {
        let mut text = if_found(std::fs::read(git_dir.join("info/sparse-checkout")))?;
        if text.is_some() && !Self::is_on(git)? {
            text = None;
        }
        Ok(Self {
            is_certain: text.as_deref().is_none_or(Patterns::are_ordinary),
            patterns: text.map(|text| Patterns::parse(&text, 0)),
        })
    }

    pub fn has_patterns(&self) -> bool {
        self.patterns.is_some()
    }

    pub fn surely_leaves_out(&self, name: &[u8]) -> bool {
        self.is_certain && self.leaves_out(name)
    }

    /// The pattern for the file decides, or else the one for the nearest folder above it.
    pub fn leaves_out(&self, name: &[u8]) -> bool {
        self.patterns.as_ref().is_some_and(|patterns| {
            let folders = name.rfind_iter("/").map(|slash| (&name[..slash], true));
            let verdict = |(name, is_folder)| patterns.verdict(name, is_folder, Case::Sensitive);
            [(name, false)].into_iter().chain(folders).find_map(verdict) != Some(true)
        })
    }
}
