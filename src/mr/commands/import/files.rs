//! Finds and reads the files to import.

use crate::mr::config::SIZE_LIMIT;
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use crate::mr::manifest::source::ManifestFile;
use crate::mr::manifest::{toml, yaml};
use std::path::{Path, PathBuf};

/// The first of `names` that `folder` holds, in that letter case or else in any.
pub fn find(folder: &Path, names: &[&str]) -> Option<PathBuf> {
    let in_any_case = |name: &&str| {
        let entries = folder.read_dir().ok()?.flatten();
        entries.filter(|it| it.file_name().eq_ignore_ascii_case(name)).map(|it| it.path()).min()
    };
    let exact = names.iter().map(|name| folder.join(name)).find(|file| file.exists());
    exact.or_else(|| names.iter().find_map(in_any_case))
}

pub fn read_yaml(context: &Context, file: &Path) -> Result<Node> {
    yaml::parse(&ManifestFile::read(context, file, SIZE_LIMIT)?)
}

pub fn read_toml(context: &Context, file: &Path) -> Result<Node> {
    toml::parse(&ManifestFile::read(context, file, SIZE_LIMIT)?)
}
