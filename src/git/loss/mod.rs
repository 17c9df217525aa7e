//! What deleting a checkout would lose. This starts from the `summary`, but then reads every file and
//! asks the remotes. Whatever it cannot show to be safe is a loss.

mod files;
mod kind;
mod remotes;

pub use files::{Allowance, Comparison};
pub use kind::Loss;
pub use remotes::alternates;

use super::cli::GitError;
use super::guard::Disk;
use super::repo::GitRepo;
use super::summary::{Files, Judge, stranded};
use crate::os::path;
use crate::url::RemoteUrl;
use bstr::BString;
use std::path::Path;

/// A push can leave these behind, and no remote can be asked for them through git.
const LFS: &[u8] = b"lfs/objects";

#[derive(Clone, Copy)]
pub struct Inquiry<'a> {
    pub judge: Judge<'a>,
    pub allowance: Allowance<'a>,
    /// The folder that is to go.
    pub doomed: &'a Path,
}

impl Inquiry<'_> {
    /// For a checkout that goes with its git dir. The `more` commits must be on a remote too.
    pub fn of_repository(self, repo: &GitRepo, more: &[BString]) -> Result<Vec<Loss>, GitError> {
        let (git, folder, common) = (repo.git(), &repo.folder, repo.common_dir());
        let mut losses = Vec::new();
        for (remote, url) in git.remote_urls()? {
            let place =
                RemoteUrl::parse(&url).local_path(folder, &repo.runner.home).unwrap_or_default();
            let borrowed = [alternates(&place), alternates(&place.join(".git"))].concat();
            if [place].iter().chain(&borrowed).any(|it| it.starts_with(self.doomed)) {
                losses.push(Loss::Other(format!(
                    "the remote {remote} is inside it, or borrows its objects"
                )));
            }
        }
        losses.dedup();
        let large = Disk { top: common.clone() };
        let has_large_files = large.is_folder(LFS) && !large.files_in(LFS).is_empty();
        let extras = ["annex", "svn"].into_iter().filter(|name| common.join(name).exists());
        let extras = extras.chain(has_large_files.then_some("lfs"));
        losses.extend(
            extras
                .map(|name| Loss::Other(format!("git-{name} keeps data in {}", common.display()))),
        );
        losses.extend(
            repo.linked()
                .iter()
                .map(|it| Loss::WorkTree(GitRepo::folder_of(it).unwrap_or(it.clone()))),
        );
        if git.object_id("refs/stash")?.is_some() {
            losses.push(Loss::Stash(folder.clone()));
        }
        let unpublished = remotes::unpublished(&git, &common, more)?;
        let is_unsure = !unpublished.is_empty() && common.join("shallow").exists();
        losses.extend(unpublished);
        losses.extend(is_unsure.then(|| Loss::Shallow(folder.clone())));
        // The files come last, so that little time passes between reading and deleting them.
        losses.extend(self.of_work_tree(repo)?);
        Ok(losses)
    }

    /// For the files and submodules alone.
    pub fn of_work_tree(self, repo: &GitRepo) -> Result<Vec<Loss>, GitError> {
        let (git, folder) = (repo.git(), &repo.folder);
        let files = Files::read(repo, None)?;
        let submodules = self.judge.submodules_of(repo, &files);
        let apart = submodules
            .iter()
            .map(|it| it.folder.clone())
            .chain(self.allowance.apart.iter().cloned());
        let (apart, mut losses) = (Vec::from_iter(apart), Vec::new());
        let allowance = Allowance { apart: &apart, ..self.allowance };
        let comparison = repo.layout.map(|_| Comparison::run(&git, allowance)).transpose()?;
        for submodule in &submodules {
            let recorded = comparison.as_ref().and_then(|it| it.recorded(&submodule.folder));
            let mut recorded = Vec::from_iter(recorded.map(|id| id.to_string().into()));
            recorded.extend(stranded(submodule, repo)?);
            recorded.dedup();
            losses.extend(self.of_repository(submodule, &recorded)?);
        }
        let differences = comparison.map(|it| it.losses).unwrap_or_default();
        // Such as something staged, a mode or a deletion.
        if files.changed > 0 && !differences.iter().any(|it| matches!(it, Loss::Changed(_))) {
            losses.push(Loss::Changed(folder.clone()));
        }
        losses.extend(differences);
        losses.extend(files.operation.map(|name| Loss::Operation(path::real(folder), name)));
        Ok(losses)
    }
}
