//! What freezing and restoring ask of each system.

use super::outcome::{PinError, RestoreChange, Result};
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::collections::HashSet;

pub const CHANGED: &str = "it has uncommitted changes, which the file does not record";
pub const UNPUBLISHED: &str = "no remote has its commit, as far as is known; push it";

/// Where a checkout is now.
pub struct CheckoutState {
    /// The URL is `None` if the checkout has no remote.
    pub url: Option<String>,
    pub at: Revision,
    pub caveats: Vec<&'static str>,
}

/// A version, resolved.
pub struct Revision {
    pub revision: String,
    pub branch: Option<String>,
}

pub trait PinnedCheckout {
    /// Uses no network.
    fn standing(&self) -> Result<CheckoutState>;

    fn is_from(&self, url: &str) -> Result<bool>;

    /// Whether the checkout has anything at or below `path` under version control.
    fn tracks(&self, path: &str) -> Result<bool>;

    /// Fails if there is work that has not been committed.
    fn check_committed(&self) -> Result<()>;

    /// Makes a checkout of `entry` in the empty folder.
    fn create(&self, entry: &ManifestEntry) -> Result<()>;

    /// Resolves `version`. Returns `None` if it is not known, or not without a `fetch`.
    fn find(&self, entry: &ManifestEntry, version: &Version) -> Result<Option<Revision>>;

    /// Only for a system that can download history and leave its branches where they are.
    fn fetch(&self, _entry: &ManifestEntry, _version: &Version) -> Result<()> {
        Ok(())
    }

    /// Whether `version` is a branch, whose latest commit is known only after a `fetch`.
    fn is_branch(&self, _entry: &ManifestEntry, _version: &Version) -> Result<bool> {
        Ok(false)
    }

    /// How it still differs from a whole, fresh checkout of `entry`, once it is restored.
    fn shortfalls(&self, _entry: &ManifestEntry) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// Fails, with nothing changed, if anything would be lost.
    fn go_to(&self, entry: &ManifestEntry, spot: &Revision) -> Result<RestoreChange>;
}

impl From<String> for Revision {
    fn from(revision: String) -> Self {
        Self { revision, branch: None }
    }
}

/// Whether two URLs differ in no more than a password and an ending that means nothing.
pub fn same_url(one: &str, other: &str) -> bool {
    RemoteUrl::parse(one).is_same_as(RemoteUrl::parse(other))
}

/// For a system that versions folders: fails if one of the `untracked` files is where the `wanted`
/// revision has something, or is in a folder that the revision lacks.
pub fn check_room<'a>(
    untracked: impl Iterator<Item = &'a [u8]>,
    wanted: impl Iterator<Item = &'a [u8]>,
) -> Result<()> {
    let wanted: HashSet<_> = wanted.map(|name| name.strip_suffix(b"/").unwrap_or(name)).collect();
    let is_in_the_way = |name: &&[u8]| {
        let folder = name.rsplit_once_str("/").map(|(folder, _)| folder);
        wanted.contains(name) || folder.is_some_and(|folder| !wanted.contains(folder))
    };
    PinError::unless_empty(untracked.filter(is_in_the_way).map(BString::from).collect())
}
