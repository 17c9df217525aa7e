//! Mercurial.

use super::checkout::{CHANGED, Checkout, Spot, Standing, UNPUBLISHED, same_url};
use super::outcome::{Change, Result, Trouble};
use super::tool::Tool;
use crate::mr::manifest::entry::{Entry, Version};
use crate::safety::Hold;
use bstr::ByteSlice;

/// With these, hg stops before it would replace an untracked file.
const CAREFUL: [&str; 3] = [
    "--config=merge.checkunknown=abort",
    "--config=merge.checkignored=abort",
    "--config=experimental.merge.checkpathconflicts=true",
];

pub struct Hg<'a>(pub Tool<'a>);

impl Checkout for Hg<'_> {
    fn standing(&self) -> Result<Standing> {
        let mut caveats = Vec::from_iter(self.has_changes()?.then_some(CHANGED));
        let revision =
            self.node(". - null")?.ok_or_else(|| Trouble::left_out("it has no commit"))?;
        caveats.extend(self.node(". - public()")?.map(|_| UNPUBLISHED));
        Ok(Standing { url: self.url()?, at: revision.into(), caveats })
    }

    fn is_from(&self, url: &str) -> Result<bool> {
        Ok(self.url()?.is_some_and(|own| same_url(&own, url)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(self.0.ask(&["files", "-T.", &format!("path:{path}")])?.is_some())
    }

    fn check_settled(&self) -> Result<()> {
        if self.has_changes()? { Err(Hold::Changes.into()) } else { Ok(()) }
    }

    fn create(&self, entry: &Entry) -> Result<()> {
        let version = entry.version.as_ref().map(|it| format!("--updaterev={}", it.name()));
        let words = ["clone", "-q"].into_iter().chain(version.as_deref());
        self.0.change(&Vec::from_iter(words.chain(["--", &entry.url, "."])))
    }

    fn find(&self, _: &Entry, version: &Version) -> Result<Option<Spot>> {
        Ok(self.node(version.name())?.map(Spot::from))
    }

    fn fetch(&self, _: &Entry, _: &Version) -> Result<()> {
        self.0.change(&["pull", "-q"])
    }

    fn is_moving(&self, _: &Entry, version: &Version) -> Result<bool> {
        let branches = self.0.read(&["branches", "--closed", "-T{branch}\\n"])?;
        let bookmarks = self.0.read(&["bookmarks", "-T{bookmark}\\n"])?;
        let mut names = branches.lines().chain(bookmarks.lines()).chain([&b"tip"[..]]);
        Ok(names.any(|name| name == version.name().as_bytes()))
    }

    fn go_to(&self, _: &Entry, Spot { revision, .. }: &Spot) -> Result<Change> {
        if self.node(".")?.as_ref() == Some(revision) {
            return Ok(Change::None);
        }
        self.0.rewrite(&[&["update", "-q", "--check", "-r", revision][..], &CAREFUL].concat())?;
        Ok(Change::Moved)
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
