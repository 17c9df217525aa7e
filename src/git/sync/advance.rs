//! The fast-forward of the branch that is checked out, with its submodules. All of it is checked
//! before any of it is done.

use super::branches::{Branch, Branches};
use super::obstacles::Difference;
use super::repository::Local;
use crate::git::cli::{GitError, Holders};
use crate::git::dotfiles::Dotfiles;
use crate::git::guard::{Collisions, Guard, GuardError, WorkTree};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::git::summary::{Published, Upstream, operation};
use crate::os::path;
use crate::os::process::Output;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;
use std::ffi::OsString;

/// No setting may turn this into a merge, a squash or a stash.
const FORWARD: &str = "merge -q --ff-only --no-squash --no-autostash --strategy=recursive";
const FOLLOW: &str = "checkout -q --detach --no-recurse-submodules";

pub enum Prospect<'a> {
    Current,
    Held(Hold),
    Ready(Box<Advance<'a>>),
}

/// Why a branch is left where it is.
pub enum Hold {
    Diverged { ahead: usize, behind: usize },
    Changes { behind: usize, files: BTreeSet<BString> },
    Busy(&'static str),
    Gone(BString),
}

pub struct Advance<'a> {
    /// Nothing if the branch has no commit yet.
    pub from: Option<BString>,
    pub to: BString,
    pub commits: usize,
    /// Submodules come first: once the commit around them has moved, nothing shows that they were to follow.
    moves: Vec<Move<'a>>,
}

/// Of one work tree.
struct Move<'a> {
    local: Local<'a>,
    tree: WorkTree,
    collisions: Collisions,
    words: Vec<OsString>,
}

/// Gathers the moves, and the files that are in their way.
struct Survey<'a> {
    moves: Vec<Move<'a>>,
    in_the_way: BTreeSet<BString>,
}

impl<'a> Local<'a> {
    /// Changes nothing, but may fetch for a submodule.
    pub fn prospect(&self, branches: &Branches) -> Result<Prospect<'a>, GitError> {
        let held = |hold| Ok(Prospect::Held(hold));
        let busy = || operation(&self.repo).map(Hold::Busy);
        let Some(branch) = branches.current.as_ref().filter(|_| self.repo.layout.is_some()) else {
            return busy().map_or(Ok(Prospect::Current), held);
        };
        match branch.standing {
            Upstream::None | Upstream::Tracked { behind: 0, .. } => Ok(Prospect::Current),
            _ if let Some(busy) = busy() => held(busy),
            Upstream::Gone => held(Hold::Gone(branch.upstream.clone())),
            Upstream::Tracked { ahead: 0, behind } => self.plan(branch, behind),
            Upstream::Tracked { ahead, behind } => held(Hold::Diverged { ahead, behind }),
        }
    }

    fn plan(&self, branch: &Branch, behind: usize) -> Result<Prospect<'a>, GitError> {
        let Some(to) = self.git().commit_id(&branch.upstream)? else {
            return Ok(Prospect::Held(Hold::Gone(branch.upstream.clone())));
        };
        let no_options = [b"branch.", &branch.name[..], b".mergeOptions="].concat();
        let words = [&b"-c"[..], &no_options].into_iter().chain(FORWARD.as_bytes().fields());
        let mut survey = Survey { moves: Vec::new(), in_the_way: BTreeSet::new() };
        survey.add(self.at(self.repo.clone()), b"", branch.commit.as_ref(), &to, words)?;
        let Survey { moves, in_the_way: files, .. } = survey;
        Ok(match files.is_empty() {
            true => Prospect::Ready(
                Advance { from: branch.commit.clone(), to, commits: behind, moves }.into(),
            ),
            false => Prospect::Held(Hold::Changes { behind, files }),
        })
    }

    fn at(&self, repo: GitRepo) -> Self {
        Self { repo, env: self.env }
    }
}

impl<'a> Survey<'a> {
    /// `local` is at `place` in the outermost work tree, and `git WORDS... TO` would move it.
    fn add<'w>(
        &mut self,
        local: Local<'a>,
        place: &[u8],
        from: Option<&BString>,
        to: &[u8],
        words: impl Iterator<Item = &'w [u8]>,
    ) -> Result<(), GitError> {
        let tree = WorkTree::of(&local.git())?;
        let collisions = Collisions::find(&tree, to)?;
        let difference = Difference::of(&tree, from, to)?;
        let edited = difference.edited(&tree, to)?;
        let files = edited.iter().chain(&collisions.in_the_way);
        self.in_the_way.extend(files.map(|file| [place, file].concat().into()));

        for [name, old, new] in &difference.submodules {
            let Some(inner) = GitRepo::find(&local.repo.runner, &tree.disk.path(name)) else {
                continue;
            };
            let inner = local.at(inner);
            if inner.git().commit_id("HEAD")?.as_ref() != Some(old) || is_never_updated(&tree, name)
            {
                continue;
            }
            let place = [place, name, b"/"].concat();
            // Before a fetch, which forgets that `old` has come by its id.
            let alone =
                Published::read(&inner.repo)?.count_beyond(std::slice::from_ref(old), &[])? > 0;
            inner.obtain(new).map_err(|error| for_submodule(error, &place))?;
            if alone && inner.git().has_unheld_commit(&[old], Holders::Refs, &[new])? {
                // Only its HEAD holds a commit.
                continue;
            }
            if operation(&inner.repo).is_some() {
                self.in_the_way.insert(place.into());
            } else if inner.git().commit_id(new)?.is_some() {
                self.add(inner, &place, Some(old), new, FOLLOW.as_bytes().fields())?;
            }
        }
        let word = |word: &[u8]| OsString::from(path::from_bytes(word));
        let words = words.map(word).chain([word(to)]).collect();
        self.moves.push(Move { local, tree, collisions, words });
        Ok(())
    }
}

impl Advance<'_> {
    /// Nothing once it is done. git may still find a change that a status does not show. `say` tells of
    /// a backup.
    pub fn make(
        &self,
        dotfiles: &Dotfiles,
        say: &dyn Fn(&str),
    ) -> Result<Option<Hold>, GuardError> {
        let files = match self.moves.iter().try_for_each(|it| it.make(dotfiles, say)) {
            Ok(()) => return Ok(None),
            Err(GuardError::InTheWay { files, .. }) => BTreeSet::from_iter(files),
            Err(GuardError::Git(GitError::Failed { stderr: said, .. })) if is_refusal(&said) => {
                said.lines().filter_map(|line| line.strip_prefix('\t')).map(Into::into).collect()
            }
            Err(error) => return Err(error),
        };
        Ok(Some(Hold::Changes { behind: self.commits, files }))
    }
}

impl Move<'_> {
    fn make(&self, dotfiles: &Dotfiles, say: &dyn Fn(&str)) -> Result<(), GuardError> {
        let (Local { repo, env }, git) = (&self.local, &self.tree.git);
        if repo.layout == Some(Layout::Shared) {
            // The whole guard also keeps the files that another repository tracks.
            let (guard, mut stderr) = (Guard { git: git.clone(), env, dotfiles, say }, Vec::new());
            let exit = guard.run(&self.words, Output::Apart(&mut std::io::sink(), &mut stderr))?;
            return if exit.succeeded() {
                Ok(())
            } else {
                Err(GitError::ended("merge", exit, &stderr).into())
            };
        }
        Ok(self.collisions.admit(git, || git.call_with(&self.words, "merge").read().map(drop))?)
    }
}

/// Whether the submodule in `folder` has `update = none`, in the config or else in `.gitmodules`.
fn is_never_updated(tree: &WorkTree, folder: &[u8]) -> bool {
    let declared = || tree.git.call("config -f .gitmodules");
    let entries = declared().args(["-z", "--list"]).paths().unwrap_or_default();
    let mut entries = entries.iter().filter_map(|entry| entry.split_once_str("\n"));
    let name = entries.find_map(|(key, it)| key.strip_suffix(b".path").filter(|_| it == folder));
    name.map(|name| [name, b".update"].concat()).is_some_and(|key| {
        let way = tree.git.call("config").arg(&key).line().or_else(|_| declared().arg(&key).line());
        way.is_ok_and(|way| way == "none")
    })
}

fn for_submodule(error: GitError, place: &[u8]) -> GitError {
    let said = format!(
        "cannot fetch the submodule {}; if its URL has changed, run \
         `git pull --no-recurse-submodules; git submodule sync; git submodule update`\n{error}",
        place.as_bstr()
    );
    GitError::failed("fetch", said)
}

fn is_refusal(said: &str) -> bool {
    ["would be overwritten", "would be removed", "would lose untracked", "not uptodate"]
        .iter()
        .any(|sign| said.contains(sign))
}
