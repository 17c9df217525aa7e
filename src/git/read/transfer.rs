//! What a fetch or a pull looks at in the repository, besides its settings.

use super::config::GitConfig;
use super::index::Index;
use super::objects::Objects;
use super::refs::{BROKEN, Refs};
use super::{Doubt, OrDoubt, Proof, RepoReader};
use crate::os::folder::Folder;
use crate::os::{if_found, path};
use bstr::BString;
use gix_hash::ObjectId;
use gix_index::entry::{Flags, Mode};
use rustix::fs::{Access, access};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Each shows that git is at work, or that something was begun and not finished.
const BUSY: &str = "BISECT_LOG CHERRY_PICK_HEAD MERGE_AUTOSTASH MERGE_HEAD MERGE_MODE MERGE_MSG \
    ORIG_HEAD.lock REVERT_HEAD index.lock rebase-apply rebase-merge sequencer";

/// Where a repository keeps its objects, for a check that is made when its reader is gone.
#[derive(Hash)]
pub struct ObjectFolder(PathBuf, gix_hash::Kind);

impl ObjectFolder {
    /// Returns a function that is true of an object only if the repository surely lacks it.
    pub fn absence_test(&self) -> impl Fn(ObjectId) -> bool {
        let objects = Objects::at(self.0.clone(), self.1);
        let is_fully_known = objects.is_fully_known();
        move |id| is_fully_known && !objects.contains(id)
    }
}

impl RepoReader<'_> {
    pub fn object_folder(&self) -> ObjectFolder {
        ObjectFolder(self.common_dir.join("objects"), self.hash)
    }

    /// Every ref, with its object unless it is symbolic. git refuses to fetch if one is missing.
    pub fn all_refs(&self) -> Result<BTreeMap<BString, Option<ObjectId>>, Doubt> {
        let refs = Refs::read_all(&Folder::open(&self.common_dir).or_doubt(BROKEN)?, self.hash)?;
        let is_whole = refs.values().flatten().all(|id| self.objects.contains(*id));
        Doubt::unless(is_whole, BROKEN).map(|()| refs)
    }

    pub fn prove_ready_to_fetch(&self) -> Proof {
        Doubt::unless(self.work_tree.is_dir(), "its work tree is missing")?;
        let can_write = |path| if_found(access(path, Access::WRITE_OK).map_err(Into::into)).is_ok();
        let places = [&self.git_dir, &self.git_dir.join("FETCH_HEAD")];
        Doubt::unless(places.into_iter().all(can_write), "it cannot be written to")?;
        Doubt::unless(!self.may_have_hook("reference-transaction"), "a hook watches its refs")
    }

    pub fn prove_ready_to_merge(&self) -> Proof {
        let is_busy = BUSY.split(' ').any(|name| path::is_taken(&self.git_dir.join(name)));
        Doubt::unless(!is_busy, "an operation is in progress")?;
        let index = Index::read(&self.git_dir, self.hash, u32::MAX)?;
        let has_conflict =
            index.0.entries().iter().any(|it| it.flags.intersects(Flags::STAGE_MASK));
        Doubt::unless(!has_conflict, "it has a conflict")
    }

    pub fn may_have_hook(&self, name: &str) -> bool {
        match self.config.path("core.hookspath", &self.installation.home) {
            Ok(Some(folder)) => path::is_taken(&self.work_tree.join(folder).join(name)),
            Ok(None) => path::is_taken(&self.common_dir.join("hooks").join(name)),
            Err(_) => true,
        }
    }

    /// What `.gitmodules` says, or nothing if there are no submodules.
    pub fn submodule_settings(&self) -> Result<Option<GitConfig>, Doubt> {
        let file = self.work_tree.join(".gitmodules");
        if path::is_taken(&file) {
            return GitConfig::of_file(&file).map(Some);
        }
        let index = Index::read(&self.git_dir, self.hash, u32::MAX)?;
        let has_any = index.0.entries().iter().any(|entry| entry.mode == Mode::COMMIT);
        Doubt::unless(!has_any, "its submodules are not listed").map(|()| None)
    }
}
