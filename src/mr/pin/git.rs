//! git. Only a new clone has a branch moved.

use super::checkout::{CHANGED, Checkout, Spot, Standing, UNPUBLISHED, same_url};
use super::outcome::{Change, Hold, Result, Trouble};
use super::tool::Tool;
use crate::git::command;
use crate::git::guard::{Collisions, WorkTree};
use crate::git::repo::GitRepo;
use crate::git::summary::Summary;
use crate::mr::manifest::entry::{Entry, Version};
use crate::mr::manifest::safety::is_branch;
use crate::os::path;
use crate::text::url;
use bstr::{BString, ByteSlice};
use std::collections::BTreeMap;
use std::path::PathBuf;

pub struct Git<'a>(pub Tool<'a>);

struct Remote {
    name: String,
    url: String,
}

impl Checkout for Git<'_> {
    fn standing(&self) -> Result<Standing> {
        let summary = self.summary()?;
        let revision = self.commit("HEAD")?.ok_or_else(|| Trouble::left_out("it has no commit"))?;
        let branch = self.branch()?.filter(|name| is_branch(name));
        let format = "--format=%(refname:lstrip=2)";
        let holders = self.0.read(&["for-each-ref", format, "--contains=HEAD", "refs/remotes"])?;
        let holders = String::from_utf8_lossy(&holders);
        let has_it = |remote: &&Remote| {
            holders.lines().any(|holder| holder.starts_with(&format!("{}/", remote.name)))
        };
        let remotes = self.remotes()?;
        let holder = remotes.iter().find(has_it);
        let caveats = [(summary.files.changed > 0, CHANGED), (holder.is_none(), UNPUBLISHED)];
        Ok(Standing {
            url: holder.or(remotes.first()).map(|remote| remote.url.clone()),
            at: Spot { revision, branch },
            caveats: caveats.into_iter().filter_map(|(holds, it)| holds.then_some(it)).collect(),
        })
    }

    fn is_from(&self, url: &str) -> Result<bool> {
        Ok(self.remotes()?.iter().any(|remote| same_url(&remote.url, url)))
    }

    fn tracks(&self, path: &str) -> Result<bool> {
        Ok(!self.0.read(&["ls-files", &format!(":(literal,icase){path}")])?.is_empty())
    }

    fn check_settled(&self) -> Result<()> {
        let summary = self.summary()?;
        if let Some(operation) = summary.files.operation {
            return Err(Hold::Busy(operation).into());
        }
        // A submodule may have stayed behind, so an earlier restore may be why one differs.
        let status = ["status", "--porcelain", "--untracked-files=no", "--ignore-submodules=all"];
        if summary.files.changed > 0 && !self.0.read(&status)?.is_empty() {
            return Err(Hold::Changes.into());
        }
        Ok(())
    }

    fn create(&self, entry: &Entry) -> Result<()> {
        let later = if entry.version.is_some() { "--no-checkout" } else { "--checkout" };
        self.0.change(&["clone", "-q", later, "--origin=origin", "--", &entry.url, "."])?;
        if let Some(version) = &entry.version {
            if self.find(entry, version)?.is_none() {
                self.fetch(entry, version)?;
            }
            let spot = self.find(entry, version)?;
            let spot = spot.ok_or_else(|| Trouble::NoVersion(version.name().into()))?;
            match &spot.branch {
                Some(branch) => {
                    self.follow("origin", branch)?;
                    self.0.change(&checkout(&["--no-track", "-B", branch, &spot.revision]))?;
                }
                None => self.0.change(&checkout(&["--detach", &spot.revision]))?,
            }
        }
        let address = url::without_secret(entry.url.as_bytes()).to_string();
        if address != entry.url {
            self.0.change(&["config", "remote.origin.url", &address])?;
        }
        Ok(())
    }

    /// As in vcstool, a tag comes before a branch of the same name.
    fn find(&self, entry: &Entry, version: &Version) -> Result<Option<Spot>> {
        let name = version.name();
        let remote = self.remote_for(entry)?.unwrap_or_default();
        let tag = (format!("refs/tags/{name}"), None);
        let local = (format!("refs/heads/{name}"), Some(name));
        let tracking = (format!("refs/remotes/{remote}/{name}"), Some(name));
        // The remote's branch is the version, unless the local one has work of its own.
        let is_behind = !version.is_exact() && self.count(&tracking.0, &local.0)? == Some(0);
        let local = if is_behind { tracking.clone() } else { local };
        let candidates = match version {
            Version::Branch(_) => vec![local, tracking],
            _ if version.is_exact() && name.len() >= 40 => vec![(name.into(), None)],
            _ => vec![tag, local, tracking, (name.into(), None)],
        };
        for (candidate, branch) in candidates {
            if let Some(revision) = self.commit(&candidate)? {
                let branch = entry.branch.as_deref().or(branch).filter(|it| is_branch(it));
                return Ok(Some(Spot { revision, branch: branch.map(String::from) }));
            }
        }
        Ok(None)
    }

    fn fetch(&self, entry: &Entry, version: &Version) -> Result<()> {
        let remote = self.remote_for(entry)?.ok_or(Hold::Foreign)?;
        // The user's own refspecs and pruning could move or remove a branch.
        let fetch = |refspec: &str| {
            let plain = ["fetch", "-q", "--refmap=", "--no-prune", "--no-recurse-submodules"];
            self.0.change(&[&plain[..], &["--", &remote, refspec]].concat())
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

    fn is_moving(&self, entry: &Entry, version: &Version) -> Result<bool> {
        let name = version.name();
        let is_fixed = !matches!(version, Version::Branch(_))
            && (version.is_exact() || self.commit(&format!("refs/tags/{name}"))?.is_some());
        Ok(!is_fixed && self.commit(&self.tracking(entry, name)?)?.is_some())
    }

    fn shortfalls(&self, entry: &Entry) -> Result<Vec<String>> {
        let mut found = self.stray_submodules(b"")?;
        if let Some(version) = &entry.version
            && self.is_moving(entry, version)?
        {
            let name = version.name();
            let (local, tracking) = (format!("refs/heads/{name}"), self.tracking(entry, name)?);
            let differs = |from, to| self.count(from, to).map(|it| it.is_some_and(|it| it > 0));
            if differs(&tracking, &local)? {
                found.push(format!("its branch {name} has commits that the remote's has not"));
            } else if differs(&local, &tracking)? {
                found.push(format!(
                    "its branch {name} is behind the remote's, whose bare commit is checked out"
                ));
            }
        }
        Ok(found)
    }

    fn go_to(&self, entry: &Entry, Spot { revision, branch }: &Spot) -> Result<Change> {
        let (head, current) = (self.commit("HEAD")?, self.branch()?);
        let remote = self.remote_for(entry)?.unwrap_or_default();
        let is_there = |name: String| self.commit(&name).map(|it| it.map(|it| it == *revision));
        let mut way = vec!["--detach", revision];
        if let Some(name) = branch.as_deref() {
            match is_there(format!("refs/heads/{name}"))? {
                Some(true) if current == *branch => return Ok(Change::None),
                Some(true) if !self.is_checked_out(name)? => way = vec![name],
                None if is_there(format!("refs/remotes/{remote}/{name}"))? == Some(true) => {
                    way = vec!["--no-track", "-b", name, revision]
                }
                _ => {}
            }
        }
        if head.as_ref() != Some(revision) {
            let lone = [
                "rev-list",
                "-1",
                "HEAD",
                "--not",
                "--branches",
                "--tags",
                "--remotes",
                revision,
                "--",
            ];
            if head.is_some() && !self.0.read(&lone)?.is_empty() {
                return Err(Hold::Unsaved.into());
            }
        } else if current.is_none() && way[0] == "--detach" {
            return Ok(Change::None);
        }
        let tree = WorkTree::of(&command::Git::in_folder(self.0.folder))?;
        let collisions = Collisions::find(&tree, revision.as_bytes(), &self.0.context.supervisor)?;
        Hold::if_in_the_way(collisions.in_the_way.iter().cloned())?;
        if !self.0.context.options.dry_run {
            let before = self.submodules()?;
            collisions.admit(&tree.git, || self.0.rewrite(&checkout(&way)))?;
            for (name, new) in self.submodules()? {
                if let Some(old) = before.get(&name).filter(|old| **old != new) {
                    // One that cannot follow is among the `shortfalls`.
                    _ = self.bring_along(entry, &name, old, new);
                }
            }
        }
        if let [_, "-b", name, _] = way[..] {
            self.follow(&remote, name)?;
        }
        Ok(Change::Moved)
    }
}

impl Git<'_> {
    fn summary(&self) -> Result<Summary> {
        let context = self.0.context;
        let checkout = GitRepo::find(self.0.folder, &context.env.home);
        Ok(context
            .judge()
            .summary(&checkout.ok_or_else(|| Trouble::left_out("it has no .git"))?)?)
    }

    fn commit(&self, name: &str) -> Result<Option<String>> {
        self.0.ask(&["rev-parse", "-q", "--verify", &format!("{name}^{{commit}}")])
    }

    /// How many commits `to` has that `from` has not. Nothing if either is missing.
    fn count(&self, from: &str, to: &str) -> Result<Option<usize>> {
        let count = self.0.ask(&["rev-list", "--count", &format!("{from}..{to}"), "--"])?;
        Ok(count.and_then(|it| it.parse().ok()))
    }

    fn tracking(&self, entry: &Entry, branch: &str) -> Result<String> {
        Ok(format!("refs/remotes/{}/{branch}", self.remote_for(entry)?.unwrap_or_default()))
    }

    /// The commit that is recorded for each.
    fn submodules(&self) -> Result<BTreeMap<BString, String>> {
        let records = self.0.read(&["ls-files", "-z", "--stage"])?;
        let submodule = |record: &[u8]| {
            let (details, name) = record.strip_prefix(b"160000 ")?.split_once_str("\t")?;
            Some((name.into(), details.fields().next()?.to_str().ok()?.into()))
        };
        Ok(records.split_str("\0").filter_map(submodule).collect())
    }

    /// Nothing unless it is checked out, and not beyond a symlink.
    fn folder_of(&self, submodule: &[u8]) -> Option<PathBuf> {
        let folder = self.0.folder.join(path::from_bytes(submodule));
        (path::real(&folder) == folder && folder.join(".git").exists()).then_some(folder)
    }

    /// Moves a submodule from `old` to `new` by the rules for any checkout, if it is at `old`.
    fn bring_along(&self, outer: &Entry, name: &[u8], old: &str, new: String) -> Result<()> {
        let Some(folder) = self.folder_of(name) else {
            return Ok(());
        };
        let inner = Git(Tool { folder: &folder, ..self.0 });
        if inner.commit("HEAD")?.as_deref() != Some(old) {
            return Ok(());
        }
        inner.check_settled()?;
        let (path, url) = (String::new(), String::new());
        let entry = Entry { path, system: outer.system, url, version: None, branch: None };
        if inner.commit(&new)?.is_none() {
            inner.fetch(&entry, &Version::Named(new.clone()))?;
        }
        inner.go_to(&entry, &new.into()).map(drop)
    }

    /// A warning for each that is not as recorded. This checkout is at `place` in the outermost.
    fn stray_submodules(&self, place: &[u8]) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for (name, recorded) in self.submodules()? {
            let shown = BString::from([place, &name].concat());
            let Some(folder) = self.folder_of(&name) else {
                found.push(format!(
                    "its submodule {shown} is not checked out; see `git submodule update --init`"
                ));
                continue;
            };
            let inner = Git(Tool { folder: &folder, ..self.0 });
            if inner.commit("HEAD")? == Some(recorded) {
                found.extend(inner.stray_submodules(&[&shown[..], b"/"].concat())?);
            } else {
                found.push(format!("its submodule {shown} is not at the recorded commit"));
            }
        }
        Ok(found)
    }

    fn branch(&self) -> Result<Option<String>> {
        let full = self.0.ask(&["symbolic-ref", "-q", "HEAD"])?;
        Ok(full.and_then(|full| Some(full.strip_prefix("refs/heads/")?.into())))
    }

    /// In any work tree.
    fn is_checked_out(&self, branch: &str) -> Result<bool> {
        let name = format!("refs/heads/{branch}");
        Ok(self.0.ask(&["for-each-ref", "--format=%(worktreepath)", &name])?.is_some())
    }

    /// The one that the current branch follows, then origin, then the others.
    fn remotes(&self) -> Result<Vec<Remote>> {
        let settings = self.0.ask(&["config", "-z", "--get-regexp", r"^remote\..*\.url$"])?;
        let remote = |setting: &str| {
            let (key, url) = setting.split_once('\n')?;
            Some(Remote {
                name: key.strip_prefix("remote.")?.strip_suffix(".url")?.into(),
                url: url.into(),
            })
        };
        let mut remotes =
            Vec::from_iter(settings.unwrap_or_default().split('\0').filter_map(remote));
        if remotes.len() > 1 {
            let key = format!("branch.{}.remote", self.branch()?.unwrap_or_default());
            let followed = self.0.ask(&["config", &key])?;
            remotes.sort_by_key(|it| (followed.as_ref() != Some(&it.name), it.name != "origin"));
        }
        Ok(remotes)
    }

    /// The one with the entry's URL, or else the first, which may spell it another way.
    fn remote_for(&self, entry: &Entry) -> Result<Option<String>> {
        let remotes = self.remotes()?;
        let named = remotes.iter().find(|remote| same_url(&remote.url, &entry.url));
        Ok(named.or(remotes.first()).map(|remote| remote.name.clone()))
    }

    /// Has `branch` follow its namesake, if `remote` has one.
    fn follow(&self, remote: &str, branch: &str) -> Result<()> {
        if self.commit(&format!("refs/remotes/{remote}/{branch}"))?.is_some() {
            let key = |name| format!("branch.{branch}.{name}");
            self.0.change(&["config", &key("remote"), remote])?;
            self.0.change(&["config", &key("merge"), &format!("refs/heads/{branch}")])?;
        }
        Ok(())
    }
}

fn checkout<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let careful = ["checkout", "-q", "--no-overwrite-ignore", "--no-recurse-submodules"];
    [&careful, words, &["--"]].concat()
}
