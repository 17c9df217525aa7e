//! Opening a repository: where its parts are, and whether it is of a kind that the reader knows.

use super::config::{Applies, GitConfig};
use super::objects::Objects;
use super::refs::Refs;
use super::{Doubt, Installation, Layout, OrDoubt, common_dir_of, git_dir_of, settings};
use crate::os::folder::Folder;
use crate::os::path;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub struct RepoReader<'a> {
    pub(super) installation: &'a Installation,
    pub layout: Layout,
    pub(super) work_tree: PathBuf,
    pub(in crate::git) git_dir: PathBuf,
    /// The git dir, or for a linked work tree that of the main one.
    pub(super) common_dir: PathBuf,
    pub(in crate::git) config: GitConfig,
    pub(in crate::git) hash: gix_hash::Kind,
    pub refs: Refs,
    pub(super) objects: Objects,
}

impl<'a> RepoReader<'a> {
    pub fn open(
        installation: &'a Installation,
        folder: &Path,
        layout: Layout,
    ) -> Result<Self, Doubt> {
        let git_dir = match layout {
            Layout::WorkTree => git_dir_of(folder).or_doubt("its .git cannot be followed")?,
            Layout::Shared => folder.into(),
        };
        // git may refuse another user's repository; `safe.directory` is left to it.
        let is_ours =
            |path: &Path| path.symlink_metadata().is_ok_and(|it| it.uid() == installation.user);
        let dot_git = folder.join(".git");
        let ours = is_ours(folder) && (layout == Layout::Shared || is_ours(&dot_git));
        Doubt::unless(ours && (git_dir == dot_git || is_ours(&git_dir)), "another user owns it")?;

        let common_dir = common_dir_of(&git_dir);
        let mut own = GitConfig::default();
        own.load(&common_dir.join("config"), Applies::Surely, &installation.home)?;
        if own.boolean("extensions.worktreeconfig")? == Some(true) {
            own.load(&git_dir.join("config.worktree"), Applies::Surely, &installation.home)?;
        } else if common_dir != git_dir {
            // `core.bare` and `core.worktree` describe the main work tree, and not this linked one.
            own.entries.retain(|entry| entry.key != "core.bare" && entry.key != "core.worktree");
        }
        let hash = own.hash()?;
        let work_tree = match (own.text("core.worktree")?, layout) {
            (None, Layout::WorkTree) => folder.into(),
            (None, Layout::Shared) => return Err(Doubt::new("it has no work tree")),
            (Some(elsewhere), _) => path::real(&git_dir.join(path::from_bytes(elsewhere))),
        };
        Doubt::unless(
            layout == Layout::Shared || work_tree == folder,
            "its work tree is elsewhere",
        )?;

        let mut config = installation.defaults.clone();
        config
            .entries
            .extend(own.entries.into_iter().chain(installation.overrides.iter().cloned()));
        settings::prove_silent(&config)?;
        Doubt::unless(config.boolean("core.bare")? != Some(true), "it is bare")?;

        let open = |folder| Folder::open(folder).or_doubt("its git folder cannot be read");
        let own = open(&git_dir)?;
        let common = (common_dir != git_dir).then(|| open(&common_dir)).transpose()?;
        let common = common.as_ref().unwrap_or(&own);
        common.stat(b"objects").or_doubt("it has no objects")?;
        let refs = Refs::read(&own, common, hash)?;
        Doubt::unless(refs.tips("refs/replace/")?.is_empty(), "it has replace refs")?;
        let objects = Objects::at(common_dir.join("objects"), hash);
        Ok(Self {
            installation,
            layout,
            work_tree,
            git_dir,
            common_dir,
            config,
            hash,
            refs,
            objects,
        })
    }

    /// Whether `git status` lists untracked files here.
    pub fn lists_untracked(&self) -> bool {
        settings::lists_untracked(&self.config) == Ok(true)
    }

    /// The user's own `ignore` or `attributes` file, which the setting `key` can move.
    pub(super) fn user_file(&self, key: &str, name: &str) -> Result<PathBuf, Doubt> {
        let moved = self.config.path(key, &self.installation.home)?;
        Ok(self.work_tree.join(moved.unwrap_or_else(|| self.installation.user_folder.join(name))))
    }
}
