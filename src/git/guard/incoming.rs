//! Finds the untracked files that checking out a commit would replace.
//!
//! git does so silently if they are ignored, and in a vcsh repository nearly all of HOME is.

use super::sparse::Sparse;
use crate::git::command::{Git, GitError};
use crate::os::path;
use crate::os::scratch::Scratch;
use crate::os::supervisor::Supervisor;
use bstr::{BString, ByteSlice};
use std::collections::{BTreeSet, HashSet};
use std::path::Path;

/// Paths from the top of the work tree.
#[derive(Default)]
pub struct Collisions {
    /// Files that are already what the commit has, and so can simply be tracked.
    pub identical: Vec<BString>,
    pub in_the_way: BTreeSet<BString>,
}

impl Collisions {
    /// `git` must run at the top of the work tree.
    pub fn find(git: &Git, commit: &[u8], supervisor: &Supervisor) -> Result<Self, GitError> {
        let tracked: HashSet<BString> = git.call("ls-files -z").paths()?.into_iter().collect();
        let sparse = Sparse::read(git)?;
        let mut found = Self::default();
        let mut present = Vec::new();
        for record in git.call("ls-tree -r -z").arg(commit).paths()? {
            let (details, name) = record.split_once_str("\t").unwrap_or_default();
            if tracked.contains(name.as_bstr()) || sparse.is_certain && sparse.leaves_out(name) {
                continue;
            }
            let on_disk = |name| git.folder.join(path::from_bytes(name));
            let not_a_folder =
                |name: &_| !on_disk(*name).symlink_metadata().is_ok_and(|it| it.is_dir());
            let folders = name.find_iter("/").map(|slash| &name[..slash]);
            match folders.chain([name]).find(not_a_folder) {
                Some(end) if tracked.contains(end.as_bstr()) || !path::is_taken(&on_disk(end)) => {}
                Some(end) if end == name => present.push(BString::from(name)),
                Some(parent) => _ = found.in_the_way.insert(parent.into()),
                None if details.starts_with(b"160000") => {}
                None if holds_only(&tracked, &git.folder, name.into()) => {}
                None => _ = found.in_the_way.insert(name.into()),
            }
        }
        if !present.is_empty() {
            let differing = differing(git, commit, supervisor)?;
            found.in_the_way.extend(present.extract_if(.., |name| differing.contains(name)));
            found.identical = present;
        }
        Ok(found)
    }

    pub fn adopt_identical(&self, git: &Git) -> Result<(), GitError> {
        git.call("update-index --add -z --stdin").feed(&self.identical)
    }

    pub fn release_identical(&self, git: &Git) -> Result<(), GitError> {
        git.call("update-index --force-remove -z --stdin").feed(&self.identical)
    }

    /// The files in the way, one to a line.
    pub fn listing(&self) -> String {
        let shown =
            |name: &BString| format!("\n  {}", crate::text::display::Charset::Unicode.escape(name));
        self.in_the_way.iter().map(shown).collect()
    }
}

/// The files of `commit` that are otherwise on disk. git compares them, so its filters apply.
fn differing(
    git: &Git,
    commit: &[u8],
    supervisor: &Supervisor,
) -> Result<HashSet<BString>, GitError> {
    let scratch = Scratch::new(supervisor)?;
    let git = git.clone().with("GIT_INDEX_FILE", scratch.path().join("index"));
    git.call("-c core.splitIndex=false -c core.ignoreStat=false read-tree").arg(commit).read()?;
    git.call("-c core.splitIndex=false update-index -q --refresh").read()?;
    Ok(git.call("diff-files --name-only -z").paths()?.into_iter().collect())
}

/// Whether everything at and below `name` is tracked.
fn holds_only(tracked: &HashSet<BString>, top: &Path, name: BString) -> bool {
    let inner =
        |entry: std::fs::DirEntry| [&name[..], path::bytes(&entry.file_name())].join(&b'/').into();
    let place = top.join(path::from_bytes(&name));
    if !place.symlink_metadata().is_ok_and(|it| it.is_dir()) {
        return tracked.contains(&name);
    }
    place.read_dir().is_ok_and(|mut all| {
        all.all(|entry| entry.is_ok_and(|it| holds_only(tracked, top, inner(it))))
    })
}
