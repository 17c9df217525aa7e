//! The one judgement of what a git repository holds that no remote has, as of the last fetch. What the
//! reader cannot prove to be zero, git counts.

mod commits;
mod files;

pub use commits::{Published, Tip, stranded};
pub use files::{Files, Upstream, operation};

use super::cli::GitError;
use super::read::{Installation, Repository, is_git_dir};
use super::repo::GitRepo;
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::path::PathBuf;

#[derive(Clone, Default)]
pub struct Summary {
    pub is_bare: bool,
    /// Nothing is known of its files.
    pub has_lost_work_tree: bool,
    pub files: Files,
    pub stashes: usize,
    /// Commits that no remote has, on any branch or the HEAD of any work tree.
    pub local_commits: usize,
    /// Those of them that the branch is not ahead by.
    pub unpushed: usize,
    /// The other work trees that have something uncommitted.
    pub work_trees: Vec<PathBuf>,
    /// The submodules, of any work tree, that are unsaved.
    pub submodules: Vec<(PathBuf, Self)>,
}

/// Summarises repositories.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub installation: Option<&'a Installation>,
}

impl Summary {
    pub fn has_local_commits(&self) -> bool {
        self.local_commits > 0 || self.submodules.iter().any(|(_, it)| it.has_local_commits())
    }

    /// Whether anything exists only here, ignored files and tags aside.
    pub fn is_unsaved(&self) -> bool {
        let counts =
            [self.stashes, self.local_commits, self.work_trees.len(), self.submodules.len()];
        self.files.is_unsaved() || counts != [0; 4]
    }
}

impl<'a> Judge<'a> {
    pub fn summary(self, repo: &GitRepo) -> Result<Summary, GitError> {
        let has_lost_work_tree = repo.has_lost_work_tree();
        Ok(Summary { has_lost_work_tree, ..self.summary_with(repo, Vec::new())? })
    }

    /// The commits in `tips` count as well as those on its branches.
    fn summary_with(self, repo: &GitRepo, mut tips: Vec<BString>) -> Result<Summary, GitError> {
        let reader = self.reader(repo);
        let (reader, git) = (reader.as_ref(), repo.git());
        let files = Files::read(repo, reader)?;
        let mut summary = Summary { is_bare: repo.layout.is_none(), ..Summary::default() };
        if reader.is_none_or(|reader| reader.prove_no_stashes().is_err()) {
            summary.stashes = git.call("stash list --format=%H").read()?.lines().count();
        }

        let linked = repo.linked();
        let is_proved =
            |it: &Repository| it.prove_all_pushed().and(it.prove_remotes_exist()).is_ok();
        let has_more = files.branch.is_none() || !linked.is_empty() || !tips.is_empty();
        if has_more || !reader.is_some_and(is_proved) {
            let head_of = |it: &PathBuf| {
                [b"worktrees/", path::bytes(it.file_name().unwrap_or_default()), b"/HEAD"]
                    .concat()
                    .into()
            };
            tips.extend(["--branches", "HEAD", "main-worktree/HEAD"].map(BString::from));
            tips.extend(linked.iter().map(head_of));
            let published = Published::read(repo)?;
            summary.local_commits = published.count_beyond(&tips, &[])?;
            let ahead = match files.upstream {
                Upstream::Tracked { ahead: 1.., .. } => {
                    published.count_beyond(&["HEAD".into()], &["@{u}"])?
                }
                _ => 0,
            };
            summary.unpushed = summary.local_commits.saturating_sub(ahead);
        }

        summary.submodules = self.submodules(repo, &files)?;
        for sibling in repo.siblings() {
            let files = Files::read(&sibling, self.reader(&sibling).as_ref())?;
            summary.submodules.extend(self.submodules(&sibling, &files)?);
            summary.work_trees.extend(files.is_unsaved().then_some(sibling.folder));
        }
        // People lock a work tree that is on a disk which is not always there.
        let locked = linked.iter().filter(|it| it.join("locked").exists());
        summary
            .work_trees
            .extend(locked.filter_map(|it| GitRepo::folder_of(it)).filter(|it| !it.exists()));
        Ok(Summary { files, ..summary })
    }

    /// Those that are checked out, and those that once were and are still in the git dir.
    pub fn submodules_of(self, repo: &GitRepo, files: &Files) -> Vec<GitRepo> {
        let is_inside =
            |folder: &&PathBuf| !folder.is_symlink() && path::is_taken(&folder.join(".git"));
        let folders = files.submodules.iter().filter(is_inside);
        let mut found =
            Vec::from_iter(folders.filter_map(|folder| GitRepo::find(&repo.runner, folder)));
        let mut pending = vec![repo.git_dir.join("modules")];
        while let Some(folder) = pending.pop() {
            let entries = folder.read_dir().into_iter().flatten().flatten();
            for inner in
                entries.filter(|it| it.file_type().is_ok_and(|it| it.is_dir())).map(|it| it.path())
            {
                if !is_git_dir(&inner) {
                    pending.push(inner);
                } else if found.iter().all(|it| path::real(&it.git_dir) != path::real(&inner)) {
                    found.push(GitRepo::bare(&repo.runner, inner));
                }
            }
        }
        found
    }

    fn submodules(
        self,
        repo: &GitRepo,
        files: &Files,
    ) -> Result<Vec<(PathBuf, Summary)>, GitError> {
        let mut unsaved = Vec::new();
        for submodule in self.submodules_of(repo, files) {
            let summary = self.summary_with(&submodule, stranded(&submodule, repo)?)?;
            unsaved.extend(summary.is_unsaved().then_some((submodule.folder, summary)));
        }
        Ok(unsaved)
    }

    fn reader(self, repo: &GitRepo) -> Option<Repository<'a>> {
        Repository::open(self.installation?, &repo.folder, repo.layout?).ok()
    }
}
