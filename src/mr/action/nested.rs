//! What belongs to other repositories inside a folder, and so must outlast a `clean` or a `remove`.

use crate::git::cli::GitError;
use crate::git::dotfiles::{tracked_names, work_tree_of};
use crate::git::read::is_git_dir;
use crate::git::repo::GitRepo;
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::os::path::{self, Speller};
use crate::vcs::Detector;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The places that no metadata folder marks, spelled as the file system has them.
pub struct Claimed {
    /// The folders of the listed repositories.
    pub folders: BTreeSet<PathBuf>,
    /// The files of vcsh's repositories, and of listed ones whose work tree is elsewhere.
    pub files: BTreeSet<PathBuf>,
}

impl Claimed {
    pub fn read(context: &Context, config: &Config) -> Result<Self, GitError> {
        let (runner, mut speller) = (&context.runner, Speller::default());
        let folders = BTreeSet::from_iter(config.repos.iter().map(|it| speller.on_disk(&it.path)));
        let mut trees = Vec::new();
        for git_dir in context.dotfiles()?.git_dirs()? {
            trees.extend(work_tree_of(runner, &git_dir)?.map(|top| (git_dir, top)));
        }
        let allowed = config
            .repos
            .iter()
            .filter(|it| is_git_dir(&it.path) && it.file.confine(&it.path).is_ok());
        for repo in allowed.filter_map(|it| GitRepo::find(runner, &it.path)) {
            trees.extend(repo.work_tree.map(|top| (repo.git_dir, top)));
        }
        let mut files = BTreeSet::new();
        for (git_dir, top) in trees {
            for name in tracked_names(runner, &git_dir)? {
                files.insert(speller.entry_on_disk(&top.join(path::from_bytes(&name))));
            }
        }
        Ok(Self { folders, files })
    }

    /// The claimed files that are in `top`, with `top` spelled as it is given.
    pub fn files_in(&self, top: &Path) -> Vec<PathBuf> {
        below(&self.files, top)
    }
}

fn below(places: &BTreeSet<PathBuf>, top: &Path) -> Vec<PathBuf> {
    let on_disk = Speller::default().on_disk(top);
    let inside = places.range(on_disk.clone()..).map_while(|it| it.strip_prefix(&on_disk).ok());
    inside.filter(|name| name.file_name().is_some()).map(|name| top.join(name)).collect()
}

#[derive(Default)]
pub struct Nested {
    /// Folders, and single files: a dotfile, or a repository of Fossil's.
    pub places: Vec<PathBuf>,
    /// Whether any name outside them has a line break, and so could pose as two in a listing.
    pub has_line_break: bool,
}

impl Nested {
    /// Finds the repositories inside `top`, in any system, listed or not.
    pub fn find(top: &Path, detector: &Detector, claimed: &Claimed) -> Self {
        let listed = below(&claimed.folders, top);
        let mut nested = Self { places: claimed.files_in(top), has_line_break: false };
        // One checkout may be in two systems, and neither knows the other's files.
        let own = Vec::from_iter(detector.metadata_in(top).filter(|it| it.is_dir()));
        if own.len() > 1 {
            nested.places.extend(own);
        }
        let mut pending = vec![top.to_owned()];
        while let Some(folder) = pending.pop() {
            // A folder that cannot be read may hold anything.
            let Ok(entries) = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>)
            else {
                nested.places.push(folder);
                continue;
            };
            let names = Vec::from_iter(entries.iter().map(|entry| entry.file_name()));
            if folder != top
                && (listed.contains(&folder) || detector.is_repository(&folder, &names))
            {
                nested.places.push(folder);
                continue;
            }
            for (entry, name) in entries.iter().zip(&names) {
                nested.has_line_break |= path::bytes(name).contains(&b'\n');
                if entry.file_type().is_ok_and(|it| it.is_dir()) && !detector.is_metadata(name) {
                    pending.push(entry.path());
                } else if Detector::is_repository_file(name) {
                    nested.places.push(entry.path());
                }
            }
        }
        nested
    }
}
