//! Whether a repository or a linked work tree may be deleted.

use super::unsaved::LOST_WORK_TREE;
use super::{Deletable, Risk, Verdict};
use crate::git::inventory::{Difference, Finding, Inventory, RemoteFacts};
use std::path::{Path, PathBuf};

/// What the user types to have `vcsh delete` go on. Scripts pipe it in, so it is the original's phrase.
pub const CONSENT: &str = "Yes, do as I say";

/// What does not count as a loss.
#[derive(Clone, Copy, Default)]
pub struct Allowed {
    pub ignored_files: bool,
    /// A checkout that was cut short lacks files, which git's status takes for changes.
    pub missing_files: bool,
}

/// What lies in a folder, or depends on it, that its own repository does not know of.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub holds_home: bool,
    pub holds_config: bool,
    /// The listed repositories inside the folder.
    pub listed: Vec<PathBuf>,
    /// The listed repositories that have the folder as a remote, or use its objects.
    pub dependents: Vec<PathBuf>,
    /// The files in the folder that vcsh or the like tracks.
    pub dotfiles: Vec<PathBuf>,
    /// Why these facts may be incomplete.
    pub doubts: Vec<String>,
}

/// What only a linked work tree can have.
#[derive(Clone, Copy, Default)]
pub struct LinkedFacts {
    pub is_locked: bool,
    /// Its git dir names another folder, which exists.
    pub is_copy: bool,
    pub has_detached_commit: bool,
}

impl Surroundings {
    /// The risks that are reason enough, so that a caller need not read the whole folder.
    pub fn vetoes(&self) -> Vec<Risk> {
        match self {
            Self { holds_home: true, .. } => vec![Risk::HoldsHome],
            Self { holds_config: true, .. } => vec![Risk::HoldsConfig],
            _ => Vec::new(),
        }
    }
}

/// Whether a new clone would bring back all that the repository holds. The inventory must have the
/// depth `Remotes`.
pub fn repository(inventory: &Inventory, around: &Surroundings, allowed: Allowed) -> Verdict {
    let mut audit = Audit::new(&inventory.folder, around, allowed);
    audit.repository(inventory);
    audit.verdict()
}

/// Whether the repository would still have all that one of its work trees holds. The inventory must
/// have the depth `Files`.
pub fn linked_work_tree(
    inventory: &Inventory,
    linked: LinkedFacts,
    around: &Surroundings,
    allowed: Allowed,
) -> Verdict {
    let mut audit = Audit::new(&inventory.folder, around, allowed);
    audit.work_tree(inventory);
    audit.risks.extend(linked.is_locked.then_some(Risk::Locked));
    audit.risks.extend(linked.is_copy.then_some(Risk::Copy));
    audit.risks.extend(linked.has_detached_commit.then_some(Risk::DetachedCommit));
    audit.verdict()
}

/// Whether the git dir of a `vcsh clone` that was killed may go. `has_commits` is `None` if git cannot say.
pub fn empty_clone(git_dir: &Path, has_commits: Option<bool>) -> Verdict {
    let risk = (has_commits == Some(true)).then(|| Risk::Unpushed(git_dir.into()));
    let doubt = has_commits.is_none().then(|| "git cannot read it".into());
    Verdict::of(Vec::from_iter(risk), Vec::from_iter(doubt), Deletable::new(git_dir))
}

/// The user has been told that `folder` goes with all that is in it, and has typed `answer`.
pub fn confirmed(folder: &Path, answer: &str) -> Option<Deletable> {
    (answer.trim() == CONSENT).then(|| Deletable::new(folder))
}

/// Gathers the risks and doubts of deleting one folder.
struct Audit<'a> {
    doomed: &'a Path,
    allowed: Allowed,
    risks: Vec<Risk>,
    doubts: Vec<String>,
}

impl<'a> Audit<'a> {
    fn new(doomed: &'a Path, around: &Surroundings, allowed: Allowed) -> Self {
        let mut risks = around.vetoes();
        risks.extend(around.listed.iter().cloned().map(Risk::Listed));
        risks.extend(around.dependents.iter().cloned().map(Risk::Needed));
        risks.extend(around.dotfiles.iter().cloned().map(Risk::Dotfile));
        Self { doomed, allowed, risks, doubts: around.doubts.clone() }
    }

    fn verdict(mut self) -> Verdict {
        self.risks.dedup();
        Verdict::of(self.risks, self.doubts, Deletable::new(self.doomed))
    }

    fn repository(&mut self, inventory: &Inventory) {
        let folder = &inventory.folder;
        self.doubts.extend(inventory.has_lost_work_tree.then(|| LOST_WORK_TREE.into()));
        self.risks.extend(inventory.work_trees.iter().map(|it| match it.is_missing {
            true => Risk::MissingWorkTree(it.folder.clone()),
            false => Risk::WorkTree(it.folder.clone()),
        }));
        self.risks.extend((inventory.stashes > 0).then(|| Risk::Stash(folder.clone())));
        match &inventory.remotes {
            Some(remotes) => self.git_dir(folder, remotes),
            None => self.doubts.push("its remotes have not been asked".into()),
        }
        self.work_tree(inventory);
    }

    fn git_dir(&mut self, folder: &Path, facts: &RemoteFacts) {
        let own = facts.local_remotes.iter().filter(|(_, place)| place.starts_with(self.doomed));
        self.risks.extend(own.map(|(remote, _)| Risk::OwnRemote(remote.clone())));
        let is_named =
            |file: &&PathBuf| facts.local_remotes.iter().any(|(_, place)| place == *file);
        self.risks.extend(facts.foreign_files.iter().filter(|file| !is_named(file)).map(|file| {
            let mut extensions = ["annex", "lfs", "svn"].into_iter();
            match extensions.find(|name| file.starts_with(facts.git_dir.join(name))) {
                Some(name) => Risk::Extension(facts.git_dir.clone(), name),
                None => Risk::InGitDir(file.clone()),
            }
        }));
        if facts.unpublished.is_empty() {
            return;
        }
        // A remote that did not answer may have what the others lack.
        let silent = facts.unreachable.iter();
        self.doubts.extend(silent.map(|(remote, why)| format!("cannot ask {remote}: {why}")));
        if facts.unreachable.is_empty() {
            let refs = facts.unpublished.iter();
            self.risks.extend(refs.map(|name| Risk::Unpublished(folder.into(), name.clone())));
            self.risks.extend(facts.is_shallow.then(|| Risk::Shallow(folder.into())));
        }
    }

    fn work_tree(&mut self, inventory: &Inventory) {
        let Inventory { folder, status, .. } = inventory;
        inventory.submodules.iter().for_each(|submodule| self.repository(submodule));
        let Some(findings) = &inventory.findings else {
            return self.doubts.push("its files have not been read".into());
        };
        // The status also sees what no file shows: something staged, a mode or a deletion.
        let is_shown = findings.iter().any(|it| it.difference == Difference::Changed);
        if status.changed > 0 && !is_shown && !self.allowed.missing_files {
            self.risks.push(Risk::Changed(folder.clone()));
        }
        for Finding { path, difference } in findings.iter().cloned() {
            self.risks.push(match difference {
                Difference::Ignored if self.allowed.ignored_files => continue,
                Difference::Ignored => Risk::Ignored(path),
                Difference::Changed => Risk::Changed(path),
                Difference::Untracked => Risk::Untracked(path),
                Difference::Repository => Risk::Nested(path),
                Difference::Mounted => Risk::Mounted(path),
            });
        }
        self.risks.extend(status.operation.map(|name| Risk::Operation(folder.clone(), name)));
    }
}

#[cfg(test)]
mod tests;
