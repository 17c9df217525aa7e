//! Subversion, where a version is a peg revision.

use super::checkout::{CHANGED, CheckoutState, PinnedCheckout, Revision, check_room, same_url};
use super::outcome::{PinError, RestoreChange, Result};
use super::tool::Tool;
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::safety::Hold;
use bstr::ByteSlice;
use std::collections::BTreeSet;

const MIXED: &str =
    "its files are at several revisions, and the latest is recorded; run `svn update`";
/// The columns of `svn status` that come before a path.
const COLUMNS: usize = 8;

pub struct Svn<'a>(pub Tool<'a>);

impl PinnedCheckout for Svn<'_> {
    fn standing(&self) -> Result<CheckoutState> {
        let revisions = self.revisions()?;
        let latest = revisions.last().ok_or_else(|| PinError::left_out("it has no revision"))?;
        let mut caveats = Vec::from_iter(self.has_changes()?.then_some(CHANGED));
        caveats.extend((revisions.len() > 1).then_some(MIXED));
        Ok(CheckoutState { url: self.info("url", ".")?, at: latest.to_string().into(), caveats })
    }

    /// Any part of the same repository counts, as a branch is only another URL.
    fn is_from(&self, url: &str) -> Result<bool> {
        let root = self.info("repos-root-url", ".")?.unwrap_or_default();
        let ends = url.match_indices('/').map(|(at, _)| at).chain([url.len()]);
        Ok(ends.into_iter().any(|end| same_url(&url[..end], &root)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(self.info("kind", &format!("{path}@"))?.is_some())
    }

    fn check_committed(&self) -> Result<()> {
        if self.has_changes()? { Err(Hold::Changes.into()) } else { Ok(()) }
    }

    fn create(&self, entry: &ManifestEntry) -> Result<()> {
        let peg = entry.version.as_ref().map(|it| format!("@{}", it.name())).unwrap_or_default();
        self.0.change(&["checkout", "-q", "--", &(entry.url.clone() + &peg), "."])
    }

    fn find(&self, entry: &ManifestEntry, version: &Version) -> Result<Option<Revision>> {
        let revision = match version.name().parse::<u64>() {
            Ok(number) => Some(number.to_string()),
            Err(_) => self.info("revision", &format!("{}@{}", entry.url, version.name()))?,
        };
        Ok(revision.map(Revision::from))
    }

    fn go_to(
        &self,
        entry: &ManifestEntry,
        Revision { revision, .. }: &Revision,
    ) -> Result<RestoreChange> {
        if self.revisions()?.iter().all(|it| it.to_string() == *revision)
            && self.info("url", ".")?.is_some_and(|url| same_url(&url, &entry.url))
        {
            return Ok(RestoreChange::None);
        }
        let pegged = format!("{}@{revision}", entry.url);
        let status = self.0.read(&["status", "--no-ignore", "--ignore-externals"])?;
        let untracked = status.lines().filter(|line| matches!(line, [b'?' | b'I', ..]));
        let wanted = self.0.read(&["list", "-R", "--", &pegged])?;
        check_room(untracked.filter_map(|line| line.get(COLUMNS..)), wanted.lines())?;
        self.0.change(&["switch", "-q", "--ignore-ancestry", "--", &pegged, "."])?;
        Ok(RestoreChange::Moved)
    }
}

impl Svn<'_> {
    fn info(&self, item: &str, of: &str) -> Result<Option<String>> {
        self.0.ask(&["info", "--show-item", item, "--", of])
    }

    fn revisions(&self) -> Result<BTreeSet<u64>> {
        let listing = self.0.read(&["info", "-R", "--show-item", "revision"])?;
        let number = |line: &[u8]| line.split_str(" ").next()?.to_str().ok()?.parse().ok();
        Ok(listing.lines().filter_map(number).collect())
    }

    fn has_changes(&self) -> Result<bool> {
        let status = self.0.read(&["status", "-q", "--ignore-externals"])?;
        // The content, the properties, and a tree conflict.
        let is_change = |line: &[u8]| {
            matches!(
                line,
                [b'A' | b'C' | b'D' | b'M' | b'R' | b'!' | b'~', ..] | [_, b'C' | b'M', ..]
            ) || line.get(6) == Some(&b'C')
        };
        Ok(status.lines().any(is_change))
    }
}
