//! Mercurial.

use super::checkout::{CHANGED, CheckoutState, PinnedCheckout, Revision, UNPUBLISHED, same_url};
use super::outcome::{PinError, RestoreChange, Result};
use super::tool::Tool;
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::safety::Hold;
use bstr::ByteSlice;

/// With these settings, hg stops before it would replace an untracked file.
const CAREFUL: [&str; 3] = [
    "--config=merge.checkunknown=abort",
    "--config=merge.checkignored=abort",
    "--config=experimental.merge.checkpathconflicts=true",
];

pub struct Hg<'a>(pub Tool<'a>);

impl PinnedCheckout for Hg<'_> {
    fn standing(&self) -> Result<CheckoutState> {
        let mut caveats = Vec::from_iter(self.has_changes()?.then_some(CHANGED));
        let revision =
            self.node(". - null")?.ok_or_else(|| PinError::left_out("it has no commit"))?;
        caveats.extend(self.node(". - public()")?.map(|_| UNPUBLISHED));
        Ok(CheckoutState { url: self.url()?, at: revision.into(), caveats })
    }

    fn is_from(&self, url: &str) -> Result<bool> {
        Ok(self.url()?.is_some_and(|own| same_url(&own, url)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(self.0.ask(&["files", "-T.", &format!("path:{path}")])?.is_some())
    }

    fn check_committed(&self) -> Result<()> {
        if self.has_changes()? { Err(Hold::Changes.into()) } else { Ok(()) }
    }

    fn create(&self, entry: &ManifestEntry) -> Result<()> {
        let version = entry.version.as_ref().map(|it| format!("--updaterev={}", it.name()));
        let words = ["clone", "-q"].into_iter().chain(version.as_deref());
        self.0.change(&Vec::from_iter(words.chain(["--", &entry.url, "."])))
    }

    fn find(&self, _: &ManifestEntry, version: &Version) -> Result<Option<Revision>> {
        Ok(self.node(version.name())?.map(Revision::from))
    }

    fn fetch(&self, _: &ManifestEntry, _: &Version) -> Result<()> {
        self.0.change(&["pull", "-q"])
    }

    fn is_branch(&self, _: &ManifestEntry, version: &Version) -> Result<bool> {
        let branches = self.0.read(&["branches", "--closed", "-T{branch}\\n"])?;
        let bookmarks = self.0.read(&["bookmarks", "-T{bookmark}\\n"])?;
        let mut names = branches.lines().chain(bookmarks.lines()).chain([&b"tip"[..]]);
        Ok(names.any(|name| name == version.name().as_bytes()))
    }

    fn go_to(
        &self,
        _: &ManifestEntry,
        Revision { revision, .. }: &Revision,
    ) -> Result<RestoreChange> {
        if self.node(".")?.as_ref() == Some(revision) {
            return Ok(RestoreChange::None);
        }
        self.0.rewrite(&[&["update", "-q", "--check", "-r", revision][..], &CAREFUL].concat())?;
        Ok(RestoreChange::Moved)
    }
}

impl Hg<'_> {
    fn node(&self, revisions: &str) -> Result<Option<String>> {
        self.0.ask(&["log", "-l1", "-T{node}", "-r", revisions])
    }

    fn url(&self) -> Result<Option<String>> {
        self.0.ask(&["config", "paths.default"])
    }

    fn has_changes(&self) -> Result<bool> {
        Ok(!self.0.read(&["status", "-mard"])?.is_empty())
    }
}
