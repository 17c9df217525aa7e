//! What state a repository is in, for `overview` and for selections such as `:dirty`.

use super::action::script::{Errors, Script};
use super::action::{Lookup, Presence, Problem};
use crate::git::read::Layout;
use crate::git::summary::{Summary, Upstream};
use crate::os::process::Output;
use bstr::ByteSlice;

#[derive(Clone)]
pub enum State {
    Missing,
    Git(Summary),
    /// Another system, with how many of its files have changes, and how many of those are untracked.
    Changes(usize, usize),
    /// A system that has no way to tell, or no system at all.
    Unknown,
}

impl State {
    pub fn read(lookup: &Lookup) -> Result<Self, Problem> {
        match lookup.site().presence() {
            Presence::Whole => Self::of_folder(lookup),
            Presence::Missing => Ok(Self::Missing),
            Presence::Unfinished => Err(Problem::Unfinished),
        }
    }

    /// The state of whatever is in the folder, even if that is not a whole checkout.
    pub fn of_folder(lookup: &Lookup) -> Result<Self, Problem> {
        let target = lookup.target;
        target.repo.file.confine(&target.repo.path)?;
        let Some(system) = lookup.system()? else {
            return Ok(Self::Unknown);
        };
        let layout = match system {
            "git_bare" => return Ok(Self::Changes(0, 0)),
            "vcsh" | "git_fake_bare" => Layout::Shared,
            _ if system.starts_with("git") && target.real.join(".git").exists() => Layout::WorkTree,
            _ => return Self::ask_system(lookup, system),
        };
        Ok(Self::Git(Summary::read(lookup.context.git().ok(), &target.real, layout)?))
    }

    fn ask_system(lookup: &Lookup, system: &str) -> Result<Self, Problem> {
        let name = format!("{system}_uncommitted");
        let Some(code) = lookup.exact(&name).and_then(|setting| setting.code()) else {
            return Ok(Self::Unknown);
        };
        let script = Script::new(lookup.site(), &code, &[], Errors::Stop)?;
        let (mut command, mut lines) = (script.command(), Vec::new());
        command.current_dir(&lookup.target.real);
        match lookup.site().consult(command, Output::Stdout(&mut lines))? {
            exit if exit.succeeded() => {
                let lines = lines.lines().filter(|line| !line.trim().is_empty());
                Ok(Self::Changes(lines.clone().count(), lines.filter(|it| it[0] == b'?').count()))
            }
            exit => Err(Problem::Command { what: name, exit, missing: None }),
        }
    }

    pub fn summary(&self) -> Option<&Summary> {
        if let Self::Git(summary) = self { Some(summary) } else { None }
    }

    /// How many commits it is ahead of its upstream and behind it.
    pub fn distance(&self) -> Option<(usize, usize)> {
        match self.summary()?.upstream {
            Upstream::Tracked { ahead, behind } => Some((ahead, behind)),
            Upstream::None | Upstream::Gone => None,
        }
    }

    /// How many tracked files have changes.
    pub fn changed(&self) -> Option<usize> {
        match self {
            Self::Git(summary) => Some(summary.changed),
            Self::Changes(all, untracked) => Some(all - untracked),
            Self::Missing | Self::Unknown => None,
        }
    }

    pub fn is_dirty(&self) -> bool {
        match self {
            Self::Git(summary) => summary.changed + summary.untracked.unwrap_or(0) > 0,
            Self::Changes(count, _) => *count > 0,
            Self::Missing | Self::Unknown => false,
        }
    }

    /// Whether it is known to hold something that no remote has.
    pub fn is_unsaved(&self) -> bool {
        self.is_dirty()
            || self.distance().is_some_and(|(ahead, _)| ahead > 0)
            || self.summary().is_some_and(|git| git.stashes + git.unpushed > 0)
    }

    /// Whether it is known that there is nothing to commit, push, pull or finish.
    pub fn is_tidy(&self) -> bool {
        let settled = |git: &Summary| git.stashes + git.unpushed == 0 && git.operation.is_none();
        matches!(self, Self::Git(_) | Self::Changes(..))
            && !self.is_dirty()
            && self.distance().is_none_or(|distance| distance == (0, 0))
            && self.summary().is_none_or(settled)
    }
}
