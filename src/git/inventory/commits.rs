//! Counts the commits that no remote has, as far as is known without asking one.

use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::time::Duration;

/// Revisions that a remote is known to have had.
pub struct Published {
    git: Git,
    /// Options of `git rev-list`.
    patterns: Vec<BString>,
    ids: Vec<BString>,
}

/// The last commit of a branch.
pub struct Tip {
    pub branch: BString,
    pub id: BString,
    pub is_published: bool,
}

impl Published {
    pub fn read(repo: &GitRepo) -> Result<Self, GitError> {
        let git = repo.git();
        let settings = git.config_matching(r"^(svn-)?remote\.")?;
        let (mut patterns, mut urls) = (Vec::new(), Vec::new());
        for (key, value) in &settings {
            let remote = key.strip_prefix(b"remote.").and_then(|rest| rest.rsplit_once_str("."));
            match remote {
                Some((name, b"url")) => {
                    patterns.push([b"--remotes=", name, b"/*"].concat().into());
                    urls.push(&value[..]);
                }
                // Whatever else it fetches into, unless that is a branch or a tag of our own.
                Some((_, b"fetch")) => {
                    let local = value.split_once_str(":").map(|(_, local)| local);
                    let is_apart =
                        |it: &&[u8]| it.starts_with(b"refs/remotes/") && it.contains(&b'*');
                    patterns
                        .extend(local.filter(is_apart).map(|it| [b"--glob=", it].concat().into()));
                }
                // git-svn keeps its refs there without a remote.
                _ if key.starts_with(b"svn-remote.") => patterns.push("--remotes".into()),
                _ => {}
            }
        }
        let has_reftable = repo.common_dir().join("reftable").is_dir();
        let is_bare = match has_reftable {
            true => repo.layout.is_none(),
            false => repo.common_dir().join("logs/HEAD").metadata().is_err(),
        };
        let mut ids = fetched(&repo.git_dir, &urls, is_bare);
        ids.extend(
            cloned(&repo.common_dir(), is_bare).into_iter().flatten().filter(|_| !urls.is_empty()),
        );
        if has_reftable && !is_bare {
            ids.extend(checked_out_by_clone(&git).filter(|_| !urls.is_empty()));
        }
        // History is cut off only at commits that were fetched.
        let cuts = fs::read(repo.common_dir().join("shallow")).unwrap_or_default();
        ids.extend(cuts.lines().filter(|_| !urls.is_empty()).map(BString::from));
        Ok(Self { git, patterns, ids })
    }

    /// Adds the branches of a bare reftable repository whose refs seem untouched since it was cloned. One
    /// that was given a remote and then pushed into once looks the same, so no fetch may rely on this.
    pub fn assuming_fresh_clone(mut self, repo: &GitRepo) -> Self {
        let tables = repo.common_dir().join("reftable/tables.list");
        // The name of a table has the numbers of its first and last update. The first one made HEAD.
        let is_second = |name: &[u8]| name.split_str("-").nth(1) == Some(b"0x000000000002");
        let is_fresh =
            fs::read(tables).is_ok_and(|names| names.lines().next_back().is_some_and(is_second));
        if is_fresh && repo.layout.is_none() && !self.patterns.is_empty() {
            self.patterns.push("--branches".into());
        }
        self
    }

    /// How many commits that are not among these lead to `tips`, and not to any of `except`.
    pub fn count_beyond(&self, tips: &[BString], except: &[&[u8]]) -> Result<usize, GitError> {
        Ok(self.beyond(tips, except)?.lines().count())
    }

    /// The tip of each branch. A commit that leads to any of `except` counts as published.
    pub fn tips(&self, except: &[&[u8]]) -> Result<Vec<Tip>, GitError> {
        let own = self.beyond(&["--branches".into()], except)?;
        let own = HashSet::<_>::from_iter(own.lines());
        let list = "for-each-ref --format=%(objectname):%(refname:lstrip=2) refs/heads";
        let tip = |(id, branch): (&[u8], &[u8])| Tip {
            branch: branch.into(),
            id: id.into(),
            is_published: !own.contains(id),
        };
        let all = self.git.call(list).read()?;
        Ok(all.lines().filter_map(|line| line.split_once_str(":")).map(tip).collect())
    }

    fn beyond(&self, tips: &[BString], except: &[&[u8]]) -> Result<Vec<u8>, GitError> {
        let negated = self.ids.iter().map(|id| &id[..]).chain(except.iter().copied());
        let input = bstr::concat(negated.map(|it| [b"^", it, b"\n"].concat()));
        let call = self.git.call("--no-replace-objects rev-list --ignore-missing --stdin");
        let call = tips.iter().fold(call, |call, tip| call.arg(tip)).arg("--not");
        let call = self.patterns.iter().fold(call, |call, pattern| call.arg(pattern));
        call.arg("--").given(&input)?.read()
    }
}

/// What the last fetch found at one of `urls`, for which there is no remote-tracking branch: tags,
/// single commits, and in a bare repository branches too.
fn fetched(git_dir: &Path, urls: &[&[u8]], is_bare: bool) -> Vec<BString> {
    let text = fs::read(git_dir.join("FETCH_HEAD")).unwrap_or_default();
    let found = |line: &[u8]| {
        let [id, _, what] = line.splitn_str(3, "\t").collect::<Vec<_>>()[..] else {
            return None;
        };
        let (kind, source) = what.rsplit_once_str("' of ").unwrap_or((b"branch", what));
        let is_remote =
            urls.iter().any(|it| RemoteUrl::parse(it).is_same_as(RemoteUrl::parse(source)));
        (is_remote && (is_bare || !kind.starts_with(b"branch"))).then(|| id.into())
    };
    text.lines().filter_map(found).collect()
}

/// The tags that came with the clone, and in a bare repository the branches. A clone packs all that it
/// brings just before it writes HEAD, so a file that is still older than that holds nothing of ours.
fn cloned(common: &Path, is_bare: bool) -> Option<Vec<BString>> {
    let file = common.join("packed-refs");
    let checked_out = match is_bare {
        true => common.join("HEAD").metadata().and_then(|it| it.modified()),
        false => common.join("logs/HEAD").metadata().and_then(|it| it.created()),
    };
    let age = checked_out.ok()?.duration_since(file.metadata().ok()?.modified().ok()?).ok()?;
    let text = fs::read(file).ok()?;
    let has_branches = text.contains_str(" refs/heads/");
    // A copy has new times, but `gc` leaves this file, and a clone does not.
    let was_collected = common.join("info/refs").exists();
    if age > Duration::from_secs(1) || was_collected || has_branches && !is_bare {
        return None;
    }
    let refs = text.lines().filter_map(|line| line.split_once_str(" "));
    let came = |name: &[u8]| name.starts_with(b"refs/tags/") || name.starts_with(b"refs/heads/");
    Some(refs.filter(|(_, name)| came(name)).map(|(id, _)| id.into()).collect())
}

/// The commit that the clone checked out, while HEAD's reflog still has it. It may be a tag's alone.
fn checked_out_by_clone(git: &Git) -> Option<BString> {
    let query =
        git.call("log -g --no-show-signature --format=%H --grep-reflog=^clone:.from HEAD --");
    query.line().ok().filter(|id| !id.is_empty() && !id.contains(&b'\n'))
}

/// The commits that `submodule` once had checked out and none of its refs leads to, but that a branch
/// of the `outer` repository records.
pub fn stranded(submodule: &GitRepo, outer: &GitRepo) -> Result<Vec<BString>, GitError> {
    let left = "rev-list --ignore-missing --reflog --not --branches --remotes HEAD --";
    let left = submodule.git().call(left).read()?;
    if left.is_empty() {
        return Ok(Vec::new());
    }
    // Each tree is compared with the one before, so that the branches' many common parts are not read.
    let git = outer.git();
    let nothing = git.empty_tree()?;
    let trees =
        git.call("log --no-walk --no-show-signature --format=%T --branches --remotes --").read()?;
    let pairs = [&nothing[..]].into_iter().chain(trees.lines()).zip(trees.lines());
    let pairs = bstr::concat(pairs.map(|(before, tree)| [before, b" ", tree, b"\n"].concat()));
    let changes =
        git.call("diff-tree --stdin -r --ignore-submodules=none").given(&pairs)?.read()?;
    let recorded = HashSet::<_>::from_iter(changes.lines().filter_map(|line| line.fields().nth(3)));
    Ok(left.lines().filter(|id| recorded.contains(id)).map(BString::from).collect())
}
