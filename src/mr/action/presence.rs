//! Whether a repository's folder is a checkout. It is not while a note lies beside it, nor if it only
//! leads to other checkouts.

use super::Site;
use crate::os::path;
use bstr::ByteSlice;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Whole,
    Missing,
    /// What an attempt to check it out has left.
    Unfinished,
}

impl Site<'_> {
    pub fn presence(&self) -> Presence {
        let folder = &self.target.real;
        // To an mr that the checkout itself starts, the folder is ready.
        let is_foreign = || self.context.env.get(&Note::variable(folder)).is_none();
        if !folder.is_dir() {
            Presence::Missing
        } else if Note::read(folder).is_some() && is_foreign() {
            Presence::Unfinished
        } else if self.is_hollow() {
            Presence::Missing
        } else {
            Presence::Whole
        }
    }

    /// Whether the folder holds nothing but the repositories that are listed inside it, although it
    /// has a checkout that would bring more than a folder.
    pub fn is_hollow(&self) -> bool {
        let target = self.target;
        let inner: Vec<_> = target.config.inside(&target.real).collect();
        let brings_files = || {
            let is_idle = |line: &[u8]| {
                matches!(line.fields().next(), None | Some(b"mkdir" | b"true" | b":" | b"#"))
                    && line.find_byteset("&;").is_none()
            };
            target.settings.get("checkout").is_some_and(|it| !it.text().lines().all(is_idle))
        };
        !inner.is_empty() && leads_only_to(&target.real, &inner) && brings_files()
    }
}

fn leads_only_to(folder: &Path, inner: &[&Path]) -> bool {
    let leads = |entry: fs::DirEntry| {
        let place = entry.path();
        let is_on_the_way = || inner.iter().any(|inner| inner.starts_with(&place));
        inner.iter().any(|inner| *inner == place || Note::path(inner) == place)
            || is_on_the_way() && leads_only_to(&place, inner)
    };
    folder.read_dir().is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(leads)))
}

/// `.NAME.mr-checkout`, which is there from before a checkout starts until it has succeeded. It holds
/// `RUNNING` or `ENDED` and the time of the start, and is written to for as long as the attempt runs.
pub struct Note {
    pub start: SystemTime,
    /// The attempt was still running at this time.
    pub last_seen: SystemTime,
    /// Whether mr saw it end, rather than being killed first.
    pub has_ended: bool,
}

impl Note {
    pub const RUNNING: &[u8] = b"-";
    pub const ENDED: &[u8] = b".";
    /// How long a killed attempt may have gone on after it was last seen.
    const UNSEEN: Duration = Duration::from_secs(1);

    pub fn path(folder: &Path) -> PathBuf {
        path::hidden_beside(folder, ".mr-checkout")
    }

    /// The variable that is set for whatever the checkout of `folder` starts.
    pub fn variable(folder: &Path) -> String {
        format!("_MR_CHECKOUT_{}", crate::text::digest(path::bytes(folder)))
    }

    pub fn text(start: SystemTime) -> Vec<u8> {
        let start = start.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let advice = "mr has not finished checking out the folder of this name.";
        [Self::RUNNING, format!("{start}\n{advice}\n").as_bytes()].concat()
    }

    /// Nothing either if someone has made the folder anew since, or has finished a stopped `vcsh clone`
    /// and so begun the log of its HEAD.
    pub fn read(folder: &Path) -> Option<Self> {
        let file = Self::path(folder);
        let last_seen = file.symlink_metadata().ok()?.modified().ok()?;
        let text = fs::read(file).ok()?;
        let (state, start) = text.lines().next()?.split_at_checked(1)?;
        let start = UNIX_EPOCH + Duration::from_nanos(start.to_str().ok()?.parse().ok()?);
        let note = Self { start, last_seen, has_ended: state == Self::ENDED };
        let is_later = |place: &Path| {
            let made = place.symlink_metadata().and_then(|it| it.created());
            made.is_ok_and(|made| made >= note.latest())
        };
        (!is_later(folder) && !is_later(&folder.join("logs/HEAD"))).then_some(note)
    }

    /// The time by which the attempt had surely ended.
    pub fn latest(&self) -> SystemTime {
        self.last_seen + if self.has_ended { Duration::ZERO } else { Self::UNSEEN }
    }
}
