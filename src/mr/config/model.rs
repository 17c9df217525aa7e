//! What has been loaded: the files, their repositories and their settings.

use super::store::{LayerId, Setting, Settings, Store};
use super::trust::{self, Refusal, Trust};
use crate::os::path::{self, Resolver};
use bstr::{BString, ByteSlice};
use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Everything that has been loaded.
pub struct Config {
    /// The repositories, in the order in which they were first mentioned.
    pub repos: Vec<Repo>,
    pub aliases: BTreeMap<String, BString>,
    pub(super) store: Store,
    pub(super) built_in: LayerId,
    /// The DEFAULT section of each folder that has a config file.
    defaults: HashMap<PathBuf, LayerId>,
    /// Each repository's index, by its folder's DEFAULT and its name.
    sections: HashMap<(LayerId, BString), usize>,
    /// The real paths of the repositories, once they have been resolved. They are sorted as bytes, which
    /// is several times quicker than by components.
    places: OnceLock<Vec<OsString>>,
}

impl Config {
    pub(super) fn empty() -> Self {
        let mut store = Store::default();
        let (repos, aliases, defaults, sections, places) = Default::default();
        Self { repos, aliases, built_in: store.add_layer(None), store, defaults, sections, places }
    }

    /// The DEFAULT of the files in `folder`. A new one starts from that of the folder above.
    pub(super) fn open_defaults(&mut self, folder: &Path) -> LayerId {
        let outer = self.defaults_layer(folder);
        *self.defaults.entry(folder.into()).or_insert_with(|| self.store.add_layer(Some(outer)))
    }

    /// The index of the repository that `section` names in `file`, which is added if it is new.
    pub(super) fn open_section(
        &mut self,
        file: &Arc<File>,
        defaults: LayerId,
        section: BString,
    ) -> usize {
        self.places.take();
        *self.sections.entry((defaults, section.clone())).or_insert_with(|| {
            let path = file.folder.join(path::from_bytes(&section));
            let layer = self.store.add_layer(Some(defaults));
            self.repos.push(Repo { section, path, file: file.clone(), layer });
            self.repos.len() - 1
        })
    }

    /// The real path of each repository, as it is now.
    pub fn real_paths(&self) -> Vec<PathBuf> {
        let mut resolver = Resolver::default();
        let paths = Vec::from_iter(self.repos.iter().map(|repo| resolver.real(&repo.path)));
        self.places.get_or_init(|| sorted(paths.clone()));
        paths
    }

    /// The real paths of the repositories that are listed inside the real `folder`, outer ones first.
    pub fn inside<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        if self.places.get().is_none() {
            self.real_paths();
        }
        let places = self.places.get().map_or(&[][..], Vec::as_slice);
        let prefix = folder.join("").into_os_string();
        let after = &places[places.partition_point(|place| *place <= prefix)..];
        after
            .iter()
            .take_while(move |place| path::bytes(place).starts_with(path::bytes(&prefix)))
            .map(Path::new)
    }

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
    /// The path by which the file was reached, which is what `MR_CONFIG` says.
    pub path: PathBuf,
    /// The real path of the folder that its sections are relative to.
    pub folder: PathBuf,
    pub trust: Trust,
}

impl File {
    pub(super) fn new(path: &Path, trust: Trust) -> Self {
        Self { path: path.into(), folder: folder_of(path), trust }
    }

    /// Refuses a `path` that leads out of an untrusted file's folder. An earlier checkout can plant
    /// a symlink, so this has to be asked just before each repository is used.
    pub fn confine(&self, path: &Path) -> Result<(), Refusal> {
        match self.trust {
            Trust::Trusted => Ok(()),
            Trust::Untrusted => trust::confine(path, &self.folder),
        }
    }
}

/// A symlinked config belongs to the link's folder, not to its target's.
pub fn folder_of(file: &Path) -> PathBuf {
    path::real(file.parent().unwrap_or(file))
}

/// A section that names a repository.
pub struct Repo {
    /// The section's name, with its variables expanded.
    pub section: BString,
    /// The section joined to the file's folder, not tidied in any way, because headers show it so.
    pub path: PathBuf,
    /// The file that first mentioned it.
    pub file: Arc<File>,
    pub(super) layer: LayerId,
}

impl Repo {
    /// The folder that a checkout runs in. For the section `.` that is the folder itself.
    pub fn parent(&self) -> &Path {
        let whole = path::bytes(&self.path).trim_end_with(|last| last == '/');
        path::from_bytes(whole.rfind_byte(b'/').map_or(b"/", |slash| &whole[..=slash]))
    }
}

fn sorted(paths: Vec<PathBuf>) -> Vec<OsString> {
    let mut places = Vec::from_iter(paths.into_iter().map(PathBuf::into_os_string));
    places.sort_unstable();
    places.dedup();
    places
}
