//! Asks the remotes which of a repository's refs a new clone would bring back.

use super::git_dir::foreign_files;
use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::os::path;
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// What a git dir holds that a clone from its remotes would not bring.
#[derive(Clone, Default)]
pub struct RemoteFacts {
    pub git_dir: PathBuf,
    /// The refs, and other commits, that no remote which answered has.
    pub unpublished: Vec<BString>,
    /// Each remote that did not answer, with the reason.
    pub unreachable: Vec<(BString, String)>,
    /// Each remote on this machine, with its folder and with each folder whose objects it borrows.
    pub local_remotes: Vec<(BString, PathBuf)>,
    pub is_shallow: bool,
    /// The files in the git dir that git did not write.
    pub foreign_files: Vec<PathBuf>,
}

/// An object id with the name of its ref.
type Ref = (BString, BString);

impl RemoteFacts {
    /// The `tips` must be on a remote too.
    pub(super) fn read(repo: &GitRepo, tips: &[BString]) -> Result<Self, GitError> {
        let (git, git_dir) = (repo.git(), repo.common_dir());
        let mut facts = Self {
            is_shallow: git_dir.join("shallow").exists(),
            foreign_files: foreign_files(&git, &git_dir)?,
            git_dir,
            ..Self::default()
        };
        for (remote, url) in git.remote_urls()? {
            if let Some(place) = RemoteUrl::parse(&url).local_path(&repo.folder, &repo.runner.home)
            {
                let borrowed = [alternates(&place), alternates(&place.join(".git"))].concat();
                facts
                    .local_remotes
                    .extend(borrowed.into_iter().chain([place]).map(|it| (remote.clone(), it)));
            }
        }
        facts.compare(&git, tips)?;
        Ok(facts)
    }

    /// Whatever must be fetched to tell goes into a temporary folder, so the repository does not change.
    fn compare(&mut self, git: &Git, tips: &[BString]) -> Result<(), GitError> {
        let mut ours = refs(&git.call("for-each-ref --format=%(objectname)%09%(refname)").read()?);
        ours.extend(git.object_id("HEAD")?.map(|id| (id, "HEAD".into())));
        ours.extend(tips.iter().map(|id| (id.clone(), format!("the commit {id}").into())));
        ours.retain(|(_, name)| name != "refs/stash" && !name.starts_with(b"refs/prefetch/"));
        if ours.is_empty() {
            return Ok(());
        }

        let quarantine = tempfile::tempdir()?;
        std::fs::create_dir(quarantine.path().join("info"))?;
        let own_objects = path::real(&self.git_dir.join("objects"));
        std::fs::write(quarantine.path().join("info/alternates"), path::bytes(&own_objects))?;
        let git = &git
            .clone()
            .with("GIT_OBJECT_DIRECTORY", quarantine.path())
            .with("GIT_NO_REPLACE_OBJECTS", "1");
        let mut theirs = HashSet::<Ref>::new();
        for remote in git.call("remote").read()?.lines() {
            match advertised(git, remote) {
                Ok(refs) => theirs.extend(refs),
                Err(error) => self.unreachable.push((remote.into(), error.reason())),
            }
        }

        let cloned = theirs.iter().filter(|(_, name)| is_cloned(name));
        let had = cloned.map(|(id, _)| [b"^", &id[..], b"\n"].concat());
        let wanted = ours.iter().map(|(id, _)| [&id[..], b"\n"].concat());
        let alone = git
            .call("rev-list --ignore-missing --stdin")
            .given(&bstr::concat(wanted.chain(had)))?
            .read()?;
        let alone = HashSet::<_>::from_iter(alone.lines());
        // A tag or a note must be there under its name. For the rest, the commit is enough.
        let is_lost = |entry: &Ref| match &entry.1 {
            name if name.starts_with(b"refs/tags/") || name.starts_with(b"refs/notes/") => {
                !theirs.contains(entry)
            }
            _ => alone.contains(&entry.0[..]),
        };
        self.unpublished = ours.into_iter().filter(is_lost).map(|(_, name)| name).collect();
        Ok(())
    }
}

/// The folders of objects that `git_dir` borrows from.
pub fn alternates(git_dir: &Path) -> Vec<PathBuf> {
    let objects = git_dir.join("objects");
    let list = std::fs::read(objects.join("info/alternates")).unwrap_or_default();
    list.lines().map(|line| path::real(&objects.join(path::from_bytes(line)))).collect()
}

/// The refs that `remote` has now. Those of their commits that we lack are fetched.
fn advertised(git: &Git, remote: &[u8]) -> Result<Vec<Ref>, GitError> {
    let refs = refs(&git.call("ls-remote --refs --").arg(remote).remote().read()?);
    let cloned = Vec::from_iter(refs.iter().filter(|(_, name)| is_cloned(name)));
    let ids = bstr::concat(cloned.iter().map(|(id, _)| [&id[..], b"\n"].concat()));
    let check = git.clone().with("GIT_NO_LAZY_FETCH", "1").call("cat-file --batch-check");
    let answers = check.given(&ids)?.read()?;
    let missing = answers.lines().zip(cloned).filter(|(answer, _)| answer.ends_with(b" missing"));
    let names = Vec::from_iter(missing.map(|(_, (_, name))| path::from_bytes(name)));
    for some in names.chunks(500) {
        let fetch = "-c fetch.writeCommitGraph=false -c gc.auto=0 -c maintenance.auto=false fetch -q --no-tags \
            --no-prune --no-write-fetch-head --no-recurse-submodules --refmap= --";
        git.call(fetch).arg(remote).args(some).remote().read()?;
    }
    Ok(refs)
}

fn is_cloned(name: &[u8]) -> bool {
    name.starts_with(b"refs/heads/") || name.starts_with(b"refs/tags/")
}

fn refs(listing: &[u8]) -> Vec<Ref> {
    let lines = listing.lines().filter_map(|line| line.split_once_str("\t"));
    lines.map(|(id, name)| (id.into(), name.into())).collect()
}
