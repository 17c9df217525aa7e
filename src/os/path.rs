//! Paths as bytes, and real paths of things that may not exist yet.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

/// As many symlinks as Linux follows in one lookup.
const MOST_SYMLINKS: usize = 40;

pub fn bytes(path: &(impl AsRef<OsStr> + ?Sized)) -> &[u8] {
    path.as_ref().as_bytes()
}

pub fn from_bytes(bytes: &[u8]) -> &Path {
    OsStr::from_bytes(bytes).as_ref()
}

/// `path` with `suffix` added to its last component.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// A hidden name beside `path`: `.NAME` with `suffix`.
pub fn hidden_beside(path: &Path, suffix: &str) -> PathBuf {
    let name = [b".", bytes(path.file_name().unwrap_or_default()), suffix.as_bytes()].concat();
    path.with_file_name(from_bytes(&name))
}

/// The relative path from one real folder to another.
pub fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.iter().zip(to).take_while(|(first, second)| first == second).count();
    from.iter().skip(shared).map(|_| "..".as_ref()).chain(to.iter().skip(shared)).collect()
}

/// Whether there is anything at `path`, even a dangling symlink.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn is_empty_folder(path: &Path) -> bool {
    path.read_dir().is_ok_and(|mut entries| entries.next().is_none())
}

pub fn has_entries(folder: &Path) -> bool {
    folder.read_dir().is_ok_and(|mut entries| entries.next().is_some())
}

/// `path` with `home` in place of a leading `~`.
pub fn with_home(path: &Path, home: &Path) -> PathBuf {
    path.strip_prefix("~").map_or_else(|_| path.into(), |rest| home.join(rest))
}

/// The absolute `path` with every symlink, `.` and `..` resolved. What does not exist is kept as
/// written, so the result is where the path would lead once that was created.
pub fn real(path: &Path) -> PathBuf {
    let mut links_left = MOST_SYMLINKS;
    resolve("/".into(), path, &mut links_left)
}

fn resolve(mut resolved: PathBuf, rest: &Path, links_left: &mut usize) -> PathBuf {
    for component in rest.components() {
        match component {
            Component::CurDir | Component::Prefix(_) => {}
            Component::RootDir => resolved = "/".into(),
            Component::ParentDir => _ = resolved.pop(),
            Component::Normal(name) => {
                resolved.push(name);
                if *links_left > 0
                    && let Ok(target) = resolved.read_link()
                {
                    *links_left -= 1;
                    resolved.pop();
                    resolved = resolve(resolved, &target, links_left);
                }
            }
        }
    }
    resolved
}

/// `real` for many paths that share parents, at one system call each.
#[derive(Default)]
pub struct Resolver {
    parents: HashMap<PathBuf, PathBuf>,
}

impl Resolver {
    pub fn real(&mut self, path: &Path) -> PathBuf {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return real(path);
        };
        let parent = self.parents.entry(parent.into()).or_insert_with(|| real(parent));
        let mut links_left = MOST_SYMLINKS;
        resolve(parent.clone(), name.as_ref(), &mut links_left)
    }
}

/// Whether two names lead to one file. Their bytes may differ where the file system ignores case.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let id = |name: &Path| name.symlink_metadata().map(|file| (file.dev(), file.ino())).ok();
    id(one).is_some_and(|one| Some(one) == id(other))
}

/// Whether `inner` is the folder `outer` or is inside it, by whatever names they are given.
pub fn is_within(inner: &Path, outer: &Path) -> bool {
    let (inner, outer) = (real(inner), real(outer));
    inner.starts_with(&outer) || inner.ancestors().any(|folder| is_same_file(folder, &outer))
}

/// Gives paths the spelling that their folders list, so that equal files have equal paths.
#[derive(Default)]
pub struct Speller {
    listings: HashMap<PathBuf, HashSet<OsString>>,
    folders: HashMap<PathBuf, PathBuf>,
}

impl Speller {
    /// The real path of `path`, as it is spelled on disk.
    pub fn on_disk(&mut self, path: &Path) -> PathBuf {
        if let Some(known) = self.folders.get(path) {
            return known.clone();
        }
        let spelled =
            real(path).iter().fold(PathBuf::new(), |folder, name| self.join(folder, name));
        self.folders.insert(path.into(), spelled.clone());
        spelled
    }

    /// Does as `on_disk`, but a symlink at the end of `path` is not followed.
    pub fn entry_on_disk(&mut self, path: &Path) -> PathBuf {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return self.on_disk(path);
        };
        let folder = self.on_disk(parent);
        self.join(folder, name)
    }

    fn join(&mut self, folder: PathBuf, name: &OsStr) -> PathBuf {
        let names = self.listings.entry(folder.clone()).or_insert_with(|| {
            folder.read_dir().into_iter().flatten().flatten().map(|it| it.file_name()).collect()
        });
        let given = folder.join(name);
        if names.contains(name) || !is_taken(&given) {
            return given;
        }
        let mut others = names.iter().map(|other| folder.join(other));
        others.find(|other| is_same_file(other, &given)).unwrap_or(given)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    #[test]
    fn dangling_links_are_followed_and_loops_end() {
        let temp = tempfile::tempdir().unwrap();
        let root = temp.path().canonicalize().unwrap();
        symlink("missing/deep", root.join("link")).unwrap();
        symlink("loop", root.join("loop")).unwrap();
        assert_eq!(real(&root.join("link/../x/.")), root.join("missing/x"));
        assert_eq!(Resolver::default().real(&root.join("link")), root.join("missing/deep"));
        assert_eq!(real(&root.join("loop")), root.join("loop"));
    }
}
