//! git. A restore moves no branch, except in a new clone.

use super::checkout::{CHANGED, CheckoutState, PinnedCheckout, Revision, UNPUBLISHED, same_url};
use super::outcome::{PinError, RestoreChange, Result};
use super::tool::Tool;
use crate::git::checkout::{self, Edits, HeadUpdate, Move};
use crate::git::cli::{Git, GitError, Holders, Network};
use crate::git::guard::GuardError;
use crate::git::inventory::Status;
use crate::git::repo::GitRepo;
use crate::mr::context::Context;
use crate::mr::manifest::entry::{ManifestEntry, Version};
use crate::mr::manifest::safety::is_branch;
use crate::os::path;
use crate::safety::Hold;
use crate::url;
use bstr::{BString, ByteSlice};
use std::cell::Cell;

pub struct GitPin<'a> {
    context: &'a Context,
    git: Git,
    /// An earlier move was cut short, so this one goes ahead beneath any edit made since.
    is_resumed: Cell<bool>,
}

struct Remote {
    name: String,
    url: String,
}

impl<'a> GitPin<'a> {
    pub fn new(Tool { context, folder, prompts, .. }: Tool<'a>) -> Self {
        let network = match prompts {
            _ if context.options.dry_run => Network::Off,
            Some(prompts) => prompts.network(folder, Vec::new()),
            None => Network::Direct,
        };
        Self {
            context,
            is_resumed: false.into(),
            git: GitRepo::git_at_top(&context.runner.with_network(network), folder),
        }
    }
}

impl PinnedCheckout for GitPin<'_> {
    fn standing(&self) -> Result<CheckoutState> {
        let status = Status::read(&self.repo()?, None)?;
        let revision =
            self.commit("HEAD")?.ok_or_else(|| PinError::left_out("it has no commit"))?;
        let branch = self.branch()?.filter(|name| is_branch(name));
        let holders = "for-each-ref --format=%(refname:lstrip=2) --contains=HEAD refs/remotes";
        let holders = self.git.call(holders).read()?;
        let has_it = |remote: &&Remote| {
            holders.lines().any(|holder| holder.starts_with_str(format!("{}/", remote.name)))
        };
        let remotes = self.remotes()?;
        let holder = remotes.iter().find(has_it);
        let caveats = [(status.changed > 0, CHANGED), (holder.is_none(), UNPUBLISHED)];
        Ok(CheckoutState {
            url: holder.or(remotes.first()).map(|remote| remote.url.clone()),
            at: Revision { revision, branch },
            caveats: caveats.into_iter().filter_map(|(holds, it)| holds.then_some(it)).collect(),
        })
    }

    fn is_from(&self, url: &str) -> Result<bool> {
        Ok(self.remotes()?.iter().any(|remote| same_url(&remote.url, url)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(!self.git.call("ls-files").arg(format!(":(literal,icase){path}")).read()?.is_empty())
    }

    fn check_committed(&self) -> Result<()> {
        let repo = self.repo()?;
        self.is_resumed
            .set(!self.context.options.dry_run && checkout::resume(&self.git, &repo.git_dir)?);
        let status = Status::read(&repo, None)?;
        if let Some(operation) = status.operation {
            return Err(Hold::Busy(operation).into());
        }
        // A submodule may have stayed behind, so an earlier restore may be why one differs.
        let query = "status --porcelain --untracked-files=no --ignore-submodules=all";
        if status.changed > 0 && !self.is_resumed.get() && !self.git.call(query).read()?.is_empty()
        {
            return Err(Hold::Changes.into());
        }
        Ok(())
    }

    fn create(&self, entry: &ManifestEntry) -> Result<()> {
        let later = if entry.version.is_some() { "--no-checkout" } else { "--checkout" };
        let clone = self.git.call("clone -q --origin=origin").args([later, "--", &entry.url, "."]);
        clone.remote().read()?;
        if let Some(version) = &entry.version {
            if self.find(entry, version)?.is_none() {
                self.fetch(entry, version)?;
            }
            let spot = self.find(entry, version)?;
            let spot = spot.ok_or_else(|| PinError::NoVersion(version.name().into()))?;
            // The clone is in a staging folder, so no file can be in the way of its first checkout.
            let checkout = self.git.call("checkout -q --no-recurse-submodules");
            let checkout = match &spot.branch {
                Some(branch) => {
                    self.follow("origin", branch)?;
                    checkout.args(["--no-track", "-B", branch])
                }
                None => checkout.arg("--detach"),
            };
            checkout.args([&spot.revision, "--"]).remote().read()?;
        }
        if url::has_secret(entry.url.as_bytes()) {
            self.git
                .set_config(b"remote.origin.url", &url::without_secret(entry.url.as_bytes()))?;
        }
        Ok(())
    }

    /// As in vcstool, a tag comes before a branch of the same name.
    fn find(&self, entry: &ManifestEntry, version: &Version) -> Result<Option<Revision>> {
        let name = version.name();
        let tag = (format!("refs/tags/{name}"), None);
        let local = (format!("refs/heads/{name}"), Some(name));
        let tracking = (self.tracking(entry, name)?, Some(name));
        // The remote's branch is the version, unless the local one has work of its own.
        let is_behind =
            !version.is_exact() && matches!(self.ahead_behind(entry, name)?, Some((0, _)));
        let local = if is_behind { tracking.clone() } else { local };
        let candidates = match version {
            Version::Branch(_) => vec![local, tracking],
            _ if version.is_exact() && name.len() >= 40 => vec![(name.into(), None)],
            _ => vec![tag, local, tracking, (name.into(), None)],
        };
        for (candidate, branch) in candidates {
            if let Some(revision) = self.commit(&candidate)? {
                let branch = entry.branch.as_deref().or(branch).filter(|it| is_branch(it));
                return Ok(Some(Revision { revision, branch: branch.map(String::from) }));
            }
        }
        Ok(None)
    }

    fn fetch(&self, entry: &ManifestEntry, version: &Version) -> Result<()> {
        let remote = self.remote_for(entry)?.ok_or(Hold::OtherRepository)?;
        // The user's own refspecs and pruning could move or remove a branch.
        let fetch = |refspec: &str| {
            let plain = self.git.call("fetch -q --refmap= --no-prune --no-recurse-submodules --");
            plain.args([&remote, refspec]).remote().read()
        };
        fetch(&format!("+refs/heads/*:refs/remotes/{remote}/*"))?;
        if self.find(entry, version)?.is_none() {
            // No branch leads to it. If this fails too, the caller says that it does not exist.
            let name = version.name().trim_start_matches("refs/").trim_start_matches("tags/");
            let tag = format!("refs/tags/{name}:refs/tags/{name}");
            let _ = fetch(if version.is_exact() { name } else { &tag });
        }
        Ok(())
    }

    fn is_branch(&self, entry: &ManifestEntry, version: &Version) -> Result<bool> {
        let name = version.name();
        let is_fixed = !matches!(version, Version::Branch(_))
            && (version.is_exact() || self.commit(&format!("refs/tags/{name}"))?.is_some());
        Ok(!is_fixed && self.commit(&self.tracking(entry, name)?)?.is_some())
    }

    fn shortfalls(&self, entry: &ManifestEntry) -> Result<Vec<String>> {
        let mut found = stray_submodules(&self.git, b"")?;
        if let Some(version) = &entry.version
            && self.is_branch(entry, version)?
        {
            let name = version.name();
            found.extend(match self.ahead_behind(entry, name)? {
                Some((1.., _)) => {
                    Some(format!("its branch {name} has commits that the remote's has not"))
                }
                Some((0, 1..)) => Some(format!(
                    "its branch {name} is behind the remote's, whose bare commit is checked out"
                )),
                _ => None,
            });
        }
        Ok(found)
    }

    fn go_to(
        &self,
        entry: &ManifestEntry,
        Revision { revision, branch }: &Revision,
    ) -> Result<RestoreChange> {
        let (head, current) = (self.commit("HEAD")?, self.branch()?);
        let is_there = |name: String| self.commit(&name).map(|it| it.map(|it| it == *revision));
        let mut way = HeadUpdate::Detach;
        if let Some(name) = branch.as_deref() {
            match is_there(format!("refs/heads/{name}"))? {
                Some(true) if current == *branch => return Ok(RestoreChange::None),
                Some(true) if self.git.work_tree_with(name.as_bytes())?.is_none() => {
                    way = HeadUpdate::Switch(name.into())
                }
                None if is_there(self.tracking(entry, name)?)? == Some(true) => {
                    way = HeadUpdate::NewBranch(name.into())
                }
                _ => {}
            }
        }
        if head.as_ref() != Some(revision) {
            if self.git.has_unheld_commit(&[b"HEAD"], Holders::Refs, &[revision.as_bytes()])? {
                return Err(Hold::DetachedCommit.into());
            }
        } else if current.is_none() && matches!(way, HeadUpdate::Detach) {
            return Ok(RestoreChange::None);
        }
        let new_branch = branch.as_ref().filter(|_| matches!(way, HeadUpdate::NewBranch(_)));
        // A submodule that cannot follow stays behind, and is among the `shortfalls`.
        let edits = if self.is_resumed.get() { Edits::Overlapping } else { Edits::Any };
        let planned = Move::plan(&self.git, revision.as_bytes(), way, edits)?;
        if !planned.edited.is_empty() {
            return Err(Hold::Changes.into());
        }
        PinError::unless_empty(planned.collisions.in_the_way.clone())?;
        if self.context.options.dry_run {
            return Ok(RestoreChange::Moved);
        }
        planned.make(None).map_err(|error| match error {
            GuardError::Git(error) => PinError::Git(error),
            _ => Hold::Changes.into(),
        })?;
        if let Some(name) = new_branch {
            self.follow(&self.remote_for(entry)?.unwrap_or_default(), name)?;
        }
        Ok(RestoreChange::Moved)
    }
}

impl GitPin<'_> {
    fn repo(&self) -> Result<GitRepo> {
        let found = GitRepo::find(&self.git.runner, &self.git.folder);
        found.ok_or_else(|| PinError::left_out("it has no .git"))
    }

    fn commit(&self, name: &str) -> Result<Option<String>> {
        Ok(self.git.commit_id(name)?.map(|id| id.to_string()))
    }

    fn tracking(&self, entry: &ManifestEntry, branch: &str) -> Result<String> {
        Ok(format!("refs/remotes/{}/{branch}", self.remote_for(entry)?.unwrap_or_default()))
    }

    /// How the local `branch` stands to the one on the entry's remote, if both exist.
    fn ahead_behind(&self, entry: &ManifestEntry, branch: &str) -> Result<Option<(usize, usize)>> {
        let (local, tracking) = (format!("refs/heads/{branch}"), self.tracking(entry, branch)?);
        Ok(self.git.ahead_behind(local.as_bytes(), tracking.as_bytes())?)
    }

    /// The current branch, unless its name is not UTF-8 and so cannot be in a frozen file.
    fn branch(&self) -> Result<Option<String>> {
        Ok(self.git.current_branch()?.and_then(|name| String::from_utf8(name.into()).ok()))
    }

    /// The remote that the current branch follows, then origin, then the others.
    fn remotes(&self) -> Result<Vec<Remote>> {
        let remote = |(name, url): (BString, BString)| {
            Some(Remote { name: name.to_str().ok()?.into(), url: url.to_str().ok()?.into() })
        };
        let mut remotes =
            Vec::from_iter(self.git.remote_settings("url")?.into_iter().filter_map(remote));
        if remotes.len() > 1 {
            let branch = self.git.current_branch()?.unwrap_or_default();
            let followed = self.git.branch_setting(&branch, "remote")?.unwrap_or_default();
            remotes.sort_by_key(|it| (followed != it.name, it.name != "origin"));
        }
        Ok(remotes)
    }

    /// The remote with the entry's URL, or else the first, which may spell it another way.
    fn remote_for(&self, entry: &ManifestEntry) -> Result<Option<String>> {
        let remotes = self.remotes()?;
        let named = remotes.iter().find(|remote| same_url(&remote.url, &entry.url));
        Ok(named.or(remotes.first()).map(|remote| remote.name.clone()))
    }

    /// Makes the branch of the same name on `remote` the upstream of `branch`, if there is one.
    fn follow(&self, remote: &str, branch: &str) -> Result<()> {
        if self.commit(&format!("refs/remotes/{remote}/{branch}"))?.is_some() {
            self.git.set_upstream(branch.as_bytes(), remote.as_bytes())?;
        }
        Ok(())
    }
}

/// A warning for each submodule that is not as recorded. `git` runs at `place` in the outermost checkout.
fn stray_submodules(git: &Git, place: &[u8]) -> std::result::Result<Vec<String>, GitError> {
    let mut found = Vec::new();
    for entry in git.index_entries()?.into_iter().filter(|it| it.is_submodule()) {
        let shown = BString::from([place, &entry.path].concat());
        let inner =
            GitRepo::submodule(&git.runner, &git.folder.join(path::from_bytes(&entry.path)));
        match inner.map(|it| it.git()) {
            None => found.push(format!(
                "its submodule {shown} is not checked out; see `git submodule update --init`"
            )),
            Some(inner) if inner.commit_id("HEAD")? == Some(entry.id) => {
                found.extend(stray_submodules(&inner, &[&shown[..], b"/"].concat())?)
            }
            Some(_) => found.push(format!("its submodule {shown} is not at the recorded commit")),
        }
    }
    Ok(found)
}
