//! What state a repository is in, for `overview` and for selections such as `:dirty`.

use super::action::script::{Errors, Script};
use super::action::{Lookup, Presence, Problem};
use crate::git::branch::{PinnedVersion, Standings, Upstream};
use crate::git::cli::GitError;
use crate::git::inventory::{Depth, Inventory};
use crate::git::repo::GitRepo;
use crate::os::process::{Exit, Output};
use crate::safety::{self, Verdict};
use bstr::{BString, ByteSlice};

#[derive(Clone)]
pub enum State {
    Missing,
    Git(Box<Inventory>),
    Other(Counts),
    /// A system that has no way to tell, or no system at all.
    Unknown,
}

/// What a system other than git says of itself.
#[derive(Clone, Copy)]
pub struct Counts {
    /// Files with changes, untracked ones included.
    pub changes: usize,
    pub untracked: usize,
    /// Commits and shelved changes that no remote has. Nothing if the system cannot tell.
    pub unsent: Option<usize>,
}

impl State {
    pub fn read(lookup: &Lookup) -> Result<Self, Problem> {
        match lookup.repo_context().presence() {
            Presence::Whole => {
                lookup.target.repo.file.confine(&lookup.target.repo.path)?;
                Self::of_folder(lookup)
            }
            Presence::Missing => Ok(Self::Missing),
            Presence::Unfinished => Err(Problem::Unfinished),
        }
    }

    /// The state of a repository that is there, and that its config may reach.
    pub fn of_folder(lookup: &Lookup) -> Result<Self, Problem> {
        let (context, target) = (lookup.context, lookup.target);
        let system = lookup.system()?;
        let is_git = system.is_none_or(|system| system.starts_with("git") || system == "vcsh");
        if let Some(repo) = is_git.then(|| GitRepo::find(&context.runner, &target.real)).flatten() {
            let mut inventory = context.inspector().inventory(&repo, Depth::Cached)?;
            inventory.standings =
                as_pinned(lookup, &repo, inventory.standings, inventory.status.branch.as_ref())?;
            // Beside git, jj has commits that no branch leads to.
            if target.real.join(".jj").is_dir() {
                let unsent = ask(lookup, "jj_unsent")?.map_or(0, |lines| lines.len());
                let more = unsent.saturating_sub(inventory.local_commits);
                inventory.local_commits += more;
                inventory.unpushed += more;
                inventory.to_push.total += more;
                inventory.to_push.elsewhere += more;
            }
            return Ok(Self::Git(inventory.into()));
        }
        let Some(system) = system else {
            return Ok(Self::Unknown);
        };
        lookup.repo_context().check_vitals(system)?;
        let Some(changes) = ask(lookup, &format!("{system}_uncommitted"))? else {
            return Ok(Self::Unknown);
        };
        Ok(Self::Other(Counts {
            changes: changes.len(),
            untracked: changes.iter().filter(|line| is_untracked(line)).count(),
            unsent: ask(lookup, &format!("{system}_unsent"))?.map(|lines| lines.len()),
        }))
    }

    pub fn inventory(&self) -> Option<&Inventory> {
        if let Self::Git(inventory) = self { Some(inventory) } else { None }
    }

    /// How many commits it is ahead of its upstream and behind it.
    pub fn distance(&self) -> Option<(usize, usize)> {
        match self.inventory()?.status.upstream {
            Upstream::Tracked { ahead, behind } => Some((ahead, behind)),
            Upstream::None | Upstream::Gone => None,
        }
    }

    /// How many tracked files have changes.
    pub fn changed(&self) -> Option<usize> {
        match self {
            Self::Git(inventory) => Some(inventory.status.changed),
            Self::Other(counts) => Some(counts.changes - counts.untracked),
            Self::Missing | Self::Unknown => None,
        }
    }

    pub fn is_dirty(&self) -> bool {
        match self {
            Self::Git(inventory) => inventory.status.is_dirty(),
            Self::Other(counts) => counts.changes > 0,
            Self::Missing | Self::Unknown => false,
        }
    }

    pub fn has_commits_to_push(&self) -> bool {
        match self {
            Self::Git(inventory) => inventory.has_commits_to_push(),
            Self::Other(counts) => counts.unsent > Some(0),
            Self::Missing | Self::Unknown => false,
        }
    }

    /// Whether the repository holds something that no remote had at the last fetch.
    pub fn verdict(&self) -> Verdict<()> {
        match self {
            Self::Git(inventory) => safety::unsaved(inventory),
            Self::Other(counts) => safety::unsaved_in_other_system(counts.changes, counts.unsent),
            Self::Missing => Verdict::Safe(()),
            Self::Unknown => Verdict::unknown("its system cannot tell"),
        }
    }

    /// Whether it is known that there is nothing to commit, push, pull, prune or finish.
    pub fn is_tidy(&self) -> bool {
        let is_settled = |Inventory { status, standings, undone, .. }: &Inventory| {
            status.operation.is_none()
                && standings.head.is_current()
                && !undone.has_pending_hooks
                && standings.merged().next().is_none()
                && standings.stuck_elsewhere().next().is_none()
        };
        self.verdict().is_safe()
            && self.distance().is_none_or(|distance| distance == (0, 0))
            && self.inventory().is_none_or(is_settled)
    }
}

/// Adds to the `standings` what the config says of the version: in `checkout_version`, or by naming a
/// commit in `checkout`. `branch` is the one that is checked out.
pub fn as_pinned(
    lookup: &Lookup,
    repo: &GitRepo,
    standings: Standings,
    branch: Option<&BString>,
) -> Result<Standings, GitError> {
    if let Some(version) = lookup.target.version().filter(|_| repo.layout.is_some()) {
        return standings.pinned_to(&repo.git(), PinnedVersion(&version), branch);
    }
    let checkout = lookup.target.settings.get("checkout").map(|setting| setting.text());
    Ok(standings.pinned_by(&checkout.unwrap_or_default()))
}

/// Whether a line of `SYSTEM_uncommitted` names an untracked file.
pub fn is_untracked(line: &[u8]) -> bool {
    line.starts_with(b"?") || line.starts_with(b"EXTRA ")
}

/// The lines that the setting `name` prints, if there is one.
pub fn ask(lookup: &Lookup, name: &str) -> Result<Option<Vec<BString>>, Problem> {
    let Some(code) = lookup.exact(name).and_then(|setting| setting.code()) else {
        return Ok(None);
    };
    if code.constant() == Some(true) {
        return Ok(Some(Vec::new()));
    }
    let script = Script::new(lookup.repo_context(), &code, &[], Errors::Stop)?;
    let (mut command, mut text) = (script.command(), Vec::new());
    command.current_dir(&lookup.target.real);
    match lookup.repo_context().consult(command, Output::Stdout(&mut text))? {
        Exit::SUCCESS => {
            Ok(Some(text.lines().filter(|it| !it.trim().is_empty()).map(BString::from).collect()))
        }
        exit => Err(Problem::Command { what: name.into(), exit, missing: None }),
    }
}
