//! Plans a move, makes it, and resumes one that was cut short.

use super::collisions::Collisions;
use super::edits::{self, Edits};
use super::submodules::Submodule;
use super::undo;
use crate::git::cli::{Git, GitError, Holders};
use crate::git::guard::{Guard, GuardError};
use crate::git::inventory::{Published, operation};
use crate::git::repo::GitRepo;
use crate::git::work_tree::WorkTree;
use crate::os::path;
use crate::os::process::{self, Output};
use crate::state_files::move_record::MoveRecord;
use crate::text::digest;
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io;
use std::path::Path;

/// Set for the git that moves, so that one which has outlived a killed mr can be found.
const MOVING: &str = "_MR_MOVING";

/// What becomes of HEAD.
pub enum HeadUpdate {
    /// This branch, which is checked out, is fast-forwarded.
    FastForward(BString),
    /// This branch, which is at the commit already, is checked out.
    Switch(BString),
    /// This branch is made at the commit, and checked out.
    NewBranch(BString),
    Detach,
    /// The branch that is checked out gets its first commit, as in a clone.
    First,
    /// HEAD, which has no commit yet, is detached at this one.
    FirstDetached,
}

/// What is done about a new submodule that has not been cloned yet.
#[derive(Clone, Copy, PartialEq)]
enum Cloning {
    /// If the clone fails, the record stays so that the next run tries again.
    FirstTry,
    LastTry,
    /// It is left for a run that is meant to use the network.
    Later,
}

/// The branch on which a new submodule's HEAD waits until its first checkout is done. It is never made.
const UNBORN: &str = "refs/heads/mr-unborn";

pub struct Move {
    pub tree: WorkTree,
    /// `None` before the first commit.
    pub from: Option<BString>,
    pub to: BString,
    head: HeadUpdate,
    edits: Edits,
    /// The tracked files whose changes are in the way.
    pub edited: BTreeSet<BString>,
    /// The untracked files where the commit has files.
    pub collisions: Collisions,
    /// What keeps submodules from following, named from the top of this work tree.
    pub in_submodules: BTreeSet<BString>,
    /// Why the commit for a submodule could not be had.
    pub submodule_failure: Option<GitError>,
    /// Each submodule, with whether it is to move to its new commit.
    submodules: Vec<(Submodule, bool)>,
}

impl Move {
    /// Changes nothing, but may fetch for a submodule.
    pub fn plan(git: &Git, to: &[u8], head: HeadUpdate, edits: Edits) -> Result<Self, GitError> {
        Self::between(WorkTree::of(git)?, git.commit_id("HEAD")?, to.into(), head, edits)
    }

    fn between(
        tree: WorkTree,
        from: Option<BString>,
        to: BString,
        head: HeadUpdate,
        edits: Edits,
    ) -> Result<Self, GitError> {
        let start = from.as_ref().map(|it| &it[..]);
        let changes = tree.git.changes(start, &to)?;
        let submodules = Submodule::all_in(&tree.git, &changes, start, &to)?;
        let mut planned = Self {
            edited: edits::in_the_way(&tree.git, &changes, &to, edits)?,
            collisions: Collisions::find(&tree, &changes),
            in_submodules: BTreeSet::new(),
            submodule_failure: None,
            submodules: Vec::new(),
            tree,
            from,
            to,
            head,
            edits,
        };
        for submodule in submodules {
            let follows = planned.survey(&submodule).unwrap_or_else(|error| {
                planned.submodule_failure.get_or_insert(error);
                false
            });
            planned.submodules.push((submodule, follows));
        }
        Ok(planned)
    }

    /// Every file that is in the way, here or in a submodule.
    pub fn obstacles(&self) -> BTreeSet<BString> {
        &(&self.edited | &self.collisions.in_the_way) | &self.in_submodules
    }

    /// Whether `submodule` is to follow. One that the user has moved off its recorded commit stays.
    fn survey(&mut self, submodule: &Submodule) -> Result<bool, GitError> {
        let (Some(old), Some(inner)) = (&submodule.old, submodule.find(&self.tree)) else {
            return Ok(false);
        };
        let (git, new, place) = (inner.git(), &submodule.new.id, [&old.path[..], b"/"].concat());
        if submodule.is_never_updated
            || old.id == *new
            || git.commit_id("HEAD")?.as_ref() != Some(&old.id)
        {
            return Ok(false);
        }
        // This is asked before a fetch, which forgets that the old commit has come by its id.
        let is_unpublished =
            Published::read(&inner)?.count_beyond(std::slice::from_ref(&old.id), &[])? > 0;
        let has_commit = inner.obtain(new).map_err(|error| for_submodule(error, &place))?;
        if !has_commit
            || is_unpublished && git.has_unheld_commit(&[&old.id], Holders::Refs, &[new])?
        {
            return Ok(false);
        }
        if operation(&inner).is_some() {
            self.in_submodules.insert(place.into());
            return Ok(false);
        }
        let planned = Self::plan(&git, new, HeadUpdate::Detach, self.edits)?;
        let obstacles = planned.obstacles();
        self.in_submodules.extend(obstacles.iter().map(|file| [&place[..], file].concat().into()));
        planned.submodule_failure.map_or(Ok(obstacles.is_empty()), Err)
    }

    /// Makes the move, once the caller has dealt with what is in its way. In a work tree that
    /// repositories share, the `guard` also keeps the files that another one tracks.
    pub fn make(&self, guard: Option<&Guard>) -> Result<(), GuardError> {
        let (git_dir, taken_in) = (&self.tree.git_dir, self.collisions.taken_in().collect());
        let record = MoveRecord::create(git_dir, self.from.clone(), self.to.clone(), taken_in);
        let record = record.map_err(GitError::file("record a move in", git_dir))?;
        match self.collisions.admit(&self.tree.git, || self.move_head(guard)) {
            Ok(()) => Ok(self.follow_with_submodules(record, Cloning::FirstTry)?),
            Err(refusal @ GuardError::InTheWay { .. }) => {
                finish(record, git_dir)?;
                Err(refusal)
            }
            Err(error) => {
                // If this fails too, the record stays for the next run.
                _ = recover(&self.tree.git, record, Cloning::FirstTry);
                Err(error)
            }
        }
    }

    fn move_head(&self, guard: Option<&Guard>) -> Result<(), GuardError> {
        let git = self.tree.git.clone().with(MOVING, digest(path::bytes(&self.tree.git_dir)));
        let (git, words) = (git.with("LANGUAGE", "en"), self.words()?);
        let verb =
            if matches!(self.head, HeadUpdate::FastForward(_)) { "merge" } else { "checkout" };
        let moved = match guard {
            Some(guard) => {
                let mut stderr = Vec::new();
                let exit = Guard { git, ..*guard }
                    .run(&words, Output::Apart(&mut io::sink(), &mut stderr))?;
                if exit.succeeded() { Ok(()) } else { Err(GitError::ended(verb, exit, &stderr)) }
            }
            // A filter such as Git LFS downloads as the files are written.
            None => git.call_with(&words, verb).remote().read().map(drop),
        };
        moved.map_err(|error| as_refusal(error, verb))?;
        match self.head {
            HeadUpdate::First => {
                self.tree.git.call("update-ref -m clone HEAD").arg(&self.to).read()?
            }
            HeadUpdate::FirstDetached => {
                self.tree.git.call("update-ref --no-deref -m clone HEAD").arg(&self.to).read()?
            }
            _ => return Ok(()),
        };
        Ok(())
    }

    /// No setting may turn these into a merge, a squash or a stash.
    fn words(&self) -> Result<Vec<OsString>, GitError> {
        const MERGE: &str = "merge -q --ff-only --no-squash --no-autostash --strategy=recursive";
        const CHECKOUT: &str = "checkout -q --no-overwrite-ignore --no-recurse-submodules";
        let fixed = |words: &str| Vec::from_iter(words.split(' ').map(BString::from));
        let to = self.to.clone();
        let words = match &self.head {
            HeadUpdate::FastForward(branch) => {
                let no_options = [b"branch.", &branch[..], b".mergeOptions="].concat();
                [vec!["-c".into(), no_options.into()], fixed(MERGE), vec![to]].concat()
            }
            HeadUpdate::Switch(branch) => {
                [fixed(CHECKOUT), vec![branch.clone(), "--".into()]].concat()
            }
            HeadUpdate::NewBranch(branch) => {
                [fixed(CHECKOUT), fixed("--no-track -b"), vec![branch.clone(), to]].concat()
            }
            HeadUpdate::Detach => [fixed(CHECKOUT), vec!["--detach".into(), to]].concat(),
            HeadUpdate::First | HeadUpdate::FirstDetached => [
                fixed("read-tree -m -u --no-recurse-submodules"),
                vec![self.tree.git.empty_tree()?, to],
            ]
            .concat(),
        };
        Ok(words.iter().map(|word| path::from_bytes(word).into()).collect())
    }

    /// The record stays while there is a submodule that the next run is to go on with.
    fn follow_with_submodules(&self, record: MoveRecord, cloning: Cloning) -> Result<(), GitError> {
        let (mut failure, mut is_pending) = (None, false);
        for (submodule, follows) in self.submodules.iter() {
            let is_empty = || submodule.find(&self.tree).is_none();
            if cloning == Cloning::Later && submodule.old.is_none() && is_empty() {
                is_pending = true;
            } else if let Err(error) = self.bring_along(submodule, *follows) {
                is_pending |= cloning == Cloning::FirstTry || !is_empty();
                failure.get_or_insert(error);
            }
        }
        if !is_pending {
            finish(record, &self.tree.git_dir)?;
        }
        failure.map_or(Ok(()), Err)
    }

    fn bring_along(&self, submodule: &Submodule, follows: bool) -> Result<(), GitError> {
        submodule.relocate(&self.tree)?;
        let (new, is_new) = (&submodule.new.id, submodule.old.is_none());
        match submodule.find(&self.tree) {
            _ if submodule.is_never_updated => return Ok(()),
            Some(inner) if follows => {
                Self::plan(&inner.git(), new, HeadUpdate::Detach, self.edits)?
                    .make_in_submodule()?
            }
            Some(inner) if is_new => finish_first_checkout(&inner, new)?,
            None if is_new => submodule.populate(&self.tree)?,
            _ => {}
        }
        let nested = submodule
            .find(&self.tree)
            .filter(|it| is_new && it.folder.join(".gitmodules").exists());
        nested.map_or(Ok(()), |it| {
            it.git().call("submodule -q update --init --recursive").remote().read().map(drop)
        })
    }

    fn make_in_submodule(&self) -> Result<(), GitError> {
        match self.make(None) {
            Err(GuardError::Git(error)) => Err(error),
            // An edit has been made since the plan, so the submodule stays as it is.
            _ => Ok(()),
        }
    }
}

/// `git submodule update` clones and then checks out, and writes the index last. If it was cut short in
/// between, it would take the submodule for finished. So its checkout is redone as a move of our own.
fn finish_first_checkout(inner: &GitRepo, commit: &BString) -> Result<(), GitError> {
    let (git, git_dir) = (inner.git(), &inner.git_dir);
    if !git_dir.join("index").exists() {
        inner.obtain(commit)?;
        _ = std::fs::remove_file(git_dir.join("index.lock"));
        git.call("symbolic-ref HEAD").arg(UNBORN).read()?;
        let record = MoveRecord::create(git_dir, None, commit.clone(), Vec::new());
        recover(
            &git,
            record.map_err(GitError::file("record a move in", git_dir))?,
            Cloning::Later,
        )?;
    }
    if git.symbolic_ref("HEAD")?.is_none_or(|head| head != UNBORN) {
        return Ok(());
    }
    let mut planned = Move::plan(&git, commit, HeadUpdate::FirstDetached, Edits::Overlapping)?;
    planned.collisions.keep();
    planned.make_in_submodule()
}

/// Deals with a move in `git_dir` that was cut short, and returns whether there was one. If there was
/// none, no process is started.
pub fn resume(git: &Git, git_dir: &Path) -> Result<bool, GitError> {
    take_over(git, git_dir, Cloning::LastTry)
}

/// The same for a command that only needs the work tree to be whole, and so clones no submodule.
pub fn make_whole(git: &Git, git_dir: &Path) -> Result<bool, GitError> {
    take_over(git, git_dir, Cloning::Later)
}

fn take_over(git: &Git, git_dir: &Path, cloning: Cloning) -> Result<bool, GitError> {
    let record = MoveRecord::take_over(git_dir)
        .map_err(GitError::file("read the record of a move in", git_dir))?;
    let Some(record) = record else { return Ok(false) };
    process::end_orphans(&format!("{MOVING}={}", digest(path::bytes(&path::real(git_dir)))));
    recover(git, record, cloning).map(|()| true)
}

fn recover(git: &Git, record: MoveRecord, cloning: Cloning) -> Result<(), GitError> {
    let (tree, head) = (WorkTree::of(git)?, git.commit_id("HEAD")?);
    if head == record.from {
        undo::put_back(&tree, &record)?;
    } else if head.as_ref() == Some(&record.to) {
        let (from, to) = (record.from.clone(), record.to.clone());
        let changes = tree.git.changes(from.as_ref().map(|it| &it[..]), &to)?;
        for submodule in
            Submodule::all_in(&tree.git, &changes, from.as_ref().map(|it| &it[..]), &to)?
        {
            submodule
                .find(&tree)
                .map_or(Ok(false), |it| take_over(&it.git(), &it.git_dir, cloning))?;
        }
        return Move::between(tree, from, to, HeadUpdate::Detach, Edits::Overlapping)?
            .follow_with_submodules(record, cloning);
    }
    // If HEAD is anywhere else, the user has dealt with the move by hand.
    finish(record, &tree.git_dir)
}

fn finish(record: MoveRecord, git_dir: &Path) -> Result<(), GitError> {
    record.remove().map_err(GitError::file("remove the record of a move in", git_dir))
}

/// git may still find a change that a status does not show. It then writes nothing, and lists the files.
fn as_refusal(error: GitError, verb: &str) -> GuardError {
    let signs =
        ["would be overwritten", "would be removed", "would lose untracked", "not uptodate"];
    match error.stderr().filter(|stderr| signs.iter().any(|sign| stderr.contains(sign))) {
        Some(stderr) => {
            let files = stderr.lines().filter_map(|line| line.strip_prefix('\t')).map(Into::into);
            GuardError::InTheWay { verb: verb.into(), files: files.collect(), are_shared: false }
        }
        None => error.into(),
    }
}

fn for_submodule(error: GitError, place: &[u8]) -> GitError {
    let advice = "`git pull --no-recurse-submodules; git submodule sync; git submodule update`";
    let place = place.as_bstr();
    GitError::failed(
        "fetch",
        format!(
            "cannot fetch the submodule {place}; if its URL has changed, run {advice}\n{}",
            error.brief()
        ),
    )
}
