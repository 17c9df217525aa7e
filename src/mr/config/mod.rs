//! `.mrconfig` files: their syntax, what may be trusted in them, and the settings that they add up to.

pub mod edit;
mod extensions;
#[cfg(any(test, fuzzing))]
pub mod invariants;
mod load;
pub mod section_name;
mod store;
pub mod syntax;
mod trust;

pub use load::{Loader, Reached, Record, SIZE_LIMIT, read_bounded, size_limit};
pub use store::{Setting, SettingId, Settings};
pub use trust::{Code, Refusal, Runnable, Trust, is_tag};

use crate::os::path;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use store::{LayerId, Store};

/// Everything that has been loaded.
pub struct Config {
    /// In the order in which they were first mentioned.
    pub repos: Vec<Repo>,
    pub aliases: BTreeMap<String, BString>,
    store: Store,
    built_in: LayerId,
    /// The DEFAULT section of each folder that has a config file.
    defaults: HashMap<PathBuf, LayerId>,
}

impl Config {
    /// Whether there are only the built-in defaults.
    pub fn is_blank(&self) -> bool {
        self.defaults.is_empty()
    }

    pub fn settings(&self, repo: &Repo) -> Settings<'_> {
        self.store.settings(repo.layer)
    }

    /// The DEFAULT settings at the end of the nearest config at or above `folder`.
    pub fn defaults(&self, folder: &Path) -> Settings<'_> {
        self.store.settings(self.defaults_layer(folder))
    }

    fn defaults_layer(&self, folder: &Path) -> LayerId {
        folder
            .ancestors()
            .find_map(|folder| self.defaults.get(folder).copied())
            .unwrap_or(self.built_in)
    }

    /// The last definition of a setting that applies to the whole run, whichever section it is in.
    pub fn global(&self, name: &str) -> Option<Setting<'_>> {
        self.store.last(name)
    }

    /// Every setting in every section, including those that were later replaced.
    pub fn definitions(&self) -> impl Iterator<Item = Setting<'_>> {
        self.store.all()
    }

    /// A stand-in for a repository that `file` does not list yet.
    pub fn unlisted(&self, path: PathBuf, file: &Path) -> Repo {
        // The user named this folder, so it is not confined as the file's own sections are.
        let file = Arc::new(File::new(file, Trust::Trusted));
        Repo {
            layer: self.defaults_layer(&file.folder),
            section: path::bytes(&path).into(),
            path,
            file,
        }
    }
}

/// A config file.
pub struct File {
    /// As it was reached, which is what `MR_CONFIG` says.
    pub path: PathBuf,
    /// The real path of the folder that its sections are relative to.
    pub folder: PathBuf,
    pub trust: Trust,
}

impl File {
    fn new(path: &Path, trust: Trust) -> Self {
        Self { path: path.into(), folder: folder_of(path), trust }
    }
}

/// A symlinked config belongs to the link's folder, not to its target's.
pub fn folder_of(file: &Path) -> PathBuf {
    path::real(file.parent().unwrap_or(file))
}

/// A section that names a repository.
pub struct Repo {
    /// With its variables expanded.
    pub section: BString,
    /// The section joined to the file's folder, not tidied in any way, because headers show it so.
    pub path: PathBuf,
    /// The file that first mentioned it.
    pub file: Arc<File>,
    layer: LayerId,
}

impl Repo {
    /// The folder that a checkout runs in. For the section `.` that is the folder itself.
    pub fn parent(&self) -> &Path {
        let whole = path::bytes(&self.path).trim_end_with(|last| last == '/');
        path::from_bytes(whole.rfind_byte(b'/').map_or(b"/", |slash| &whole[..=slash]))
    }
}

/// Where a line of config came from.
#[derive(Clone, Debug)]
pub struct Place {
    source: Arc<Source>,
    line: usize,
}

#[derive(Debug)]
enum Source {
    BuiltIn,
    Named(String),
    /// The output of the `include` at this place.
    Included(Place),
}

impl Place {
    pub fn is_built_in(&self) -> bool {
        matches!(*self.source, Source::BuiltIn)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &*self.source {
            Source::BuiltIn => write!(f, "built in"),
            Source::Named(name) => write!(f, "{name}:{}", self.line),
            Source::Included(outer) => write!(f, "{outer}, line {} of what it includes", self.line),
        }
    }
}
