//! What a move means for each submodule, and the steps for those that are new or have a new path.

use crate::git::cli::{Git, GitError, TreeChange, TreeEntry};
use crate::git::repo::GitRepo;
use crate::git::work_tree::WorkTree;
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::fs;
use std::path::PathBuf;

/// A submodule that the new commit records differently from the old one.
pub struct Submodule {
    /// `None` if it is new. Its path differs from the new one if it has been moved.
    pub old: Option<TreeEntry>,
    pub new: TreeEntry,
    /// It has `update = none`, in the config or else in `.gitmodules`.
    pub is_never_updated: bool,
}

impl Submodule {
    pub fn all_in(
        git: &Git,
        changes: &[TreeChange],
        from: Option<&[u8]>,
        to: &[u8],
    ) -> Result<Vec<Self>, GitError> {
        let link = |entry: &Option<TreeEntry>| entry.clone().filter(TreeEntry::is_submodule);
        if changes.iter().all(|it| link(&it.new).is_none()) {
            return Ok(Vec::new());
        }
        let (before, after) = (Gitmodules::read(git, from)?, Gitmodules::read(git, Some(to))?);
        let mut all = Vec::new();
        for (change, new) in changes.iter().filter_map(|it| Some((it, link(&it.new)?))) {
            let section = after.section_of(&new.path);
            let former = section.and_then(|it| before.value(it, ".path"));
            let left = changes
                .iter()
                .find(|it| Some(&it.path) == former.as_ref() && link(&it.new).is_none());
            let configured = section.map(|it| git.config([it, b".update"].concat())).transpose()?;
            let update = configured.flatten().or_else(|| after.value(section?, ".update"));
            let old = link(&change.old).or_else(|| link(&left?.old));
            all.push(Self { old, new, is_never_updated: update.is_some_and(|it| it == "none") });
        }
        Ok(all)
    }

    /// The submodule's checkout, at its new path or else at its old one.
    pub fn find(&self, tree: &WorkTree) -> Option<GitRepo> {
        let mut places = [&self.new].into_iter().chain(&self.old);
        places.find_map(|it| GitRepo::submodule(&tree.git.runner, &tree.disk.path(&it.path)))
    }

    /// Carries the checkout to its new path with all that is in it, as `git mv` does.
    pub fn relocate(&self, tree: &WorkTree) -> Result<(), GitError> {
        let to = tree.disk.path(&self.new.path);
        let Some(found) = self.find(tree).filter(|it| it.folder != to) else {
            return Ok(());
        };
        let (from, mut links) = (found.folder.clone(), Vec::new());
        find_links(found, &mut links)?;
        fs::rename(&from, &to).map_err(GitError::file("move the submodule", &from))?;
        for (folder, git_dir) in links {
            let folder = to.join(folder.strip_prefix(&from).unwrap_or(&folder).components());
            let pointer = [b"gitdir: ", path::bytes(&path::way(&folder, &git_dir)), b"\n"].concat();
            fs::write(folder.join(".git"), pointer).map_err(GitError::file("write in", &folder))?;
            let config =
                tree.git.runner.git("/").call("config --file").args([git_dir.join("config")]);
            config.arg("core.worktree").args([path::way(&git_dir, &folder)]).read()?;
        }
        Ok(())
    }

    /// Clones a new submodule if git counts it as active, as it does in a recursive clone.
    pub fn populate(&self, tree: &WorkTree) -> Result<(), GitError> {
        let folder = tree.disk.path(&self.new.path);
        let is_empty = path::is_empty_folder(&folder);
        if !is_empty || tree.git.config_matching(r"^submodule\.(.*\.)?(active|url)$")?.is_empty() {
            return Ok(());
        }
        let update = tree.git.call("--literal-pathspecs submodule -q update --checkout --");
        update.arg(&self.new.path).remote().read().map(drop)
    }
}

/// Collects the folder and the git dir of `repo` and of each submodule in it, where `.git` is a file
/// that links the two by a relative path.
fn find_links(repo: GitRepo, links: &mut Vec<(PathBuf, PathBuf)>) -> Result<(), GitError> {
    let folder_of = |it: &TreeEntry| repo.folder.join(path::from_bytes(&it.path));
    let entries = repo.git().index_entries()?;
    for folder in entries.iter().filter(|it| it.is_submodule()).map(folder_of) {
        GitRepo::submodule(&repo.runner, &folder).map_or(Ok(()), |it| find_links(it, links))?;
    }
    let is_link = repo.folder.join(".git").is_file();
    links.extend(is_link.then(|| (repo.folder, path::real(&repo.git_dir))));
    Ok(())
}

/// The settings in one commit's `.gitmodules`.
struct Gitmodules(Vec<BString>);

impl Gitmodules {
    fn read(git: &Git, commit: Option<&[u8]>) -> Result<Self, GitError> {
        let blob =
            commit.map(|it| git.object_id([it, b":.gitmodules"].concat())).transpose()?.flatten();
        let settings = blob.map(|blob| git.call("config -z --list --blob").arg(blob).paths());
        Ok(Self(settings.transpose()?.unwrap_or_default()))
    }

    fn entries(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0.iter().filter_map(|entry| entry.split_once_str("\n"))
    }

    /// `submodule.NAME`, for the submodule at `path`.
    fn section_of(&self, path: &[u8]) -> Option<&[u8]> {
        self.entries().find_map(|(key, value)| key.strip_suffix(b".path").filter(|_| value == path))
    }

    fn value(&self, section: &[u8], suffix: &str) -> Option<BString> {
        let wanted = [section, suffix.as_bytes()].concat();
        self.entries().filter(|(key, _)| *key == wanted).last().map(|(_, value)| value.into())
    }
}
