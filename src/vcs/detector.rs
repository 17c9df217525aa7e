//! The one detector of repositories, for `discover`, `clean` and `remove`.

use std::ffi::{OsStr, OsString};
use std::path::Path;

#[derive(Clone)]
pub struct Detector<'a> {
    /// The names of which every checkout has one at its top.
    signs: Vec<&'a Path>,
}

impl<'a> Detector<'a> {
    /// `signs` come from the `SYSTEM_signs` settings, so a config can add a system.
    pub fn new(signs: Vec<&'a Path>) -> Self {
        Self { signs }
    }

    /// Whether an entry with this `name` holds a system's own files.
    pub fn is_metadata(&self, name: &OsStr) -> bool {
        name != "HEAD" && self.signs.contains(&name.as_ref())
    }

    /// The metadata folders and files that `top` would have in each system.
    pub fn metadata_in(&self, top: &Path) -> impl Iterator<Item = std::path::PathBuf> {
        self.signs.iter().filter(|sign| **sign != "HEAD").map(move |sign| top.join(sign))
    }

    /// Whether `folder`, which holds `names`, is the top of a checkout or a bare git repository.
    pub fn is_checkout(&self, folder: &Path, names: &[OsString]) -> bool {
        // Every folder of a CVS checkout has the sign, so only the outermost is its top.
        let is_top = |name: &&OsString| *name != "CVS" || !folder.with_file_name(name).is_dir();
        Self::is_bare(names) || names.iter().filter(is_top).any(|name| self.is_metadata(name))
    }

    /// Whether a folder with these `names` is a git dir.
    pub fn is_bare(names: &[OsString]) -> bool {
        has_all(names, &["HEAD", "objects", "refs"])
    }

    /// Whether `folder`, which holds `names`, is a checkout, or what Subversion or CVS check out from.
    pub fn is_repository(&self, folder: &Path, names: &[OsString]) -> bool {
        self.is_checkout(folder, names)
            || has_all(names, &["CVSROOT"])
            || has_all(names, &["db", "format", "locks"])
    }

    /// Whether a file with this `name` holds history by itself, as those of Fossil and RCS do.
    pub fn is_repository_file(name: &OsStr) -> bool {
        Path::new(name).extension().is_some_and(|it| it == "fossil" || it == "fsl")
            || name.as_encoded_bytes().ends_with(b",v")
    }
}

fn has_all(names: &[OsString], wanted: &[&str]) -> bool {
    wanted.iter().all(|wanted| names.iter().any(|name| name == wanted))
}
