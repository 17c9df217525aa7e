//! Bazaar. Going back moves only the tree. Going past the branch's end fast-forwards it, because
//! bzr has no other way to fetch.

use super::checkout::{CHANGED, CheckoutState, PinnedCheckout, Revision, check_room, same_url};
use super::outcome::{PinError, RestoreChange, Result};
use super::tool::Tool;
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::safety::Hold;
use bstr::ByteSlice;

const UNCHECKED: &str = "bzr cannot tell without the network whether a remote has its commit";

pub struct Bzr<'a>(pub Tool<'a>);

impl PinnedCheckout for Bzr<'_> {
    fn standing(&self) -> Result<CheckoutState> {
        let caveats =
            Vec::from_iter(self.has_changes()?.then_some(CHANGED).into_iter().chain([UNCHECKED]));
        let revision = self.revision(&["--tree"])?;
        let revision = revision.ok_or_else(|| PinError::left_out("it has no commit"))?;
        Ok(CheckoutState { url: self.url()?, at: revision.into(), caveats })
    }

    fn is_from(&self, url: &str) -> Result<bool> {
        Ok(self.url()?.is_some_and(|own| same_url(&own, url)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(self.0.ask(&["file-id", "--", path])?.is_some())
    }

    fn check_committed(&self) -> Result<()> {
        if self.has_changes()? { Err(Hold::Changes.into()) } else { Ok(()) }
    }

    fn create(&self, entry: &ManifestEntry) -> Result<()> {
        let version = entry.version.as_ref().map(|it| format!("--revision={}", it.name()));
        let words = ["branch", "-q", "--use-existing-dir"].into_iter().chain(version.as_deref());
        self.0.change(&Vec::from_iter(words.chain(["--", &entry.url, "."])))?;
        // bzr saves a local parent as a relative path, and this folder is about to move.
        self.0.change(&["config", "--scope=branch", &format!("parent_location={}", entry.url)])
    }

    fn find(&self, entry: &ManifestEntry, version: &Version) -> Result<Option<Revision>> {
        let revision = match self.revision(&["-r", version.name()])? {
            None => self.revision(&["-r", version.name(), "-d", &entry.url])?,
            known => known,
        };
        Ok(revision.map(Revision::from))
    }

    fn go_to(
        &self,
        entry: &ManifestEntry,
        Revision { revision, .. }: &Revision,
    ) -> Result<RestoreChange> {
        if self.revision(&["--tree"])?.as_ref() == Some(revision) {
            return Ok(RestoreChange::None);
        }
        let is_here = self.revision(&["-r", revision])?.is_some();
        let branch = if is_here { "." } else { &entry.url };
        let untracked = self.0.read(&["ls", "-R", "--null", "--unknown", "--ignored"])?;
        let wanted = self.0.read(&["ls", "-R", "--null", "-r", revision, "-d", branch])?;
        let names = |listing| <[u8]>::split_str(listing, "\0").filter(|name| !name.is_empty());
        check_room(names(&untracked), names(&wanted))?;
        if !is_here {
            self.0.change(&["pull", "-q", "--no-remember", "-r", revision, "--", branch])?;
        }
        self.0.rewrite(&["update", "-q", "-r", revision]).map(|()| RestoreChange::Moved)
    }
}

impl Bzr<'_> {
    /// The id of the revision that `which` names. Returns `None` unless the branch has it in its
    /// history.
    fn revision(&self, which: &[&str]) -> Result<Option<String>> {
        let line = self.0.ask(&[&["revision-info"], which].concat())?.unwrap_or_default();
        let found = line.split_once(' ').filter(|(number, _)| !["???", "0"].contains(number));
        Ok(found.map(|(_, id)| format!("revid:{id}")))
    }

    fn url(&self) -> Result<Option<String>> {
        let info = self.0.ask(&["info"])?.unwrap_or_default();
        let after = |label| info.lines().find_map(|line| line.trim_start().strip_prefix(label));
        Ok(after("checkout of branch: ").or(after("parent branch: ")).map(String::from))
    }

    fn has_changes(&self) -> Result<bool> {
        Ok(!self.0.read(&["status", "--short", "--versioned"])?.is_empty())
    }
}
