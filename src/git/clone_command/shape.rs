//! What makes a clone more than a plain one: whether it is shallow, partial or sparse, its submodules,
//! and where it pushes.

use super::remote_settings::RemoteSettings;
use crate::git::branch::{RemoteBranch, TrackingRefs};
use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::os::path;
use crate::text::is_listed;
use crate::text::shell::{join, quote};
use bstr::{BString, ByteSlice};

/// The settings that a clone writes by itself, or that the commands here bring back. A section's name
/// stands for all of its keys, and a remote's or a branch's name is left out of a key.
const ACCOUNTED_FOR: &str = "branch extensions gui lfs submodule \
    core.bare core.filemode core.ignorecase core.logallrefupdates core.precomposeunicode \
    core.repositoryformatversion core.sparsecheckout core.sparsecheckoutcone core.symlinks core.worktree \
    push.autosetupremote push.default remote.fetch remote.mirror remote.partialclonefilter \
    remote.promisor remote.push remote.pushdefault remote.pushurl remote.url";

/// A command that follows the clone, with a description of what it brings back.
pub type Sequel = (String, BString);

pub struct Shape<'a> {
    pub repo: &'a GitRepo,
    pub git: &'a Git,
    pub remotes: &'a RemoteSettings,
    /// The remote that the clone is made from.
    pub main: &'a [u8],
    /// The start of a command that runs git in the new clone.
    pub in_it: &'a [u8],
}

impl Shape<'_> {
    /// The options that make `git clone` fetch no more than this clone has.
    pub fn clone_options(&self) -> Result<Vec<BString>, GitError> {
        let mut options = Vec::new();
        let (is_shallow, branch) =
            (self.repo.git_dir.join("shallow").exists(), self.single_branch());
        if is_shallow {
            let depth = self.git.call("rev-list --count --first-parent HEAD --").line()?;
            options.push(format!("--depth={depth}").into());
        }
        match branch {
            Some(branch) => {
                options.push("--single-branch".into());
                // The default branch is not named, because the remote may rename it.
                let [head, tracking] = [&b"HEAD"[..], branch]
                    .map(|it| RemoteBranch::new(self.main, it).tracking_ref());
                if self.git.symbolic_ref(head)? != Some(tracking) {
                    options.extend(["-b".into(), quote(branch)]);
                }
            }
            None => options.extend(is_shallow.then(|| "--no-single-branch".into())),
        }
        let filter = self.remotes.values("remote", self.main, "partialclonefilter").pop();
        options.extend(filter.map(|filter| quote([b"--filter=", filter].concat())));
        Ok(options)
    }

    /// The branch or tag that alone is fetched.
    pub fn single_branch(&self) -> Option<&[u8]> {
        let [refspec] = self.remotes.values("remote", self.main, "fetch")[..] else { return None };
        let (source, _) = refspec.split_once_str(":").filter(|_| !refspec.contains(&b'*'))?;
        source.strip_prefix(b"+refs/heads/").or(source.strip_prefix(b"+refs/tags/"))
    }

    /// The commands that make the default branch follow another remote again, as it often does in a fork.
    pub fn upstream_of_default(&self) -> Result<Vec<Sequel>, GitError> {
        let Some(default) = TrackingRefs::read(self.git)?.default_of(self.main) else {
            return Ok(Vec::new());
        };
        let value = |name: &str| self.remotes.values("branch", &default.name, name).pop();
        let set = |name: &str| {
            let key = [b"branch", &default.name[..], name.as_bytes()].join(&b'.');
            let command = self.command("config --", [&key[..], value(name)?]);
            Some((format!("the upstream of {}", default.name), command))
        };
        let is_elsewhere = value("remote").is_some_and(|remote| remote != self.main);
        Ok(["remote", "merge"].into_iter().filter(|_| is_elsewhere).filter_map(set).collect())
    }

    pub fn settings(&self) -> Vec<Sequel> {
        let is_ours = |key: &[u8]| {
            let is_of_remote = key.starts_with(b"remote.") && key.ends_with(b".push");
            let is_of_branch = key.starts_with(b"branch.") && key.ends_with(b".pushremote");
            // `git clone --recursive` sets the last one, which makes later submodules active too.
            let whole =
                ["remote.pushdefault", "push.default", "push.autosetupremote", "submodule.active"];
            is_of_remote || is_of_branch || whole.iter().any(|it| key == it.as_bytes())
        };
        let sequel = |(key, value): (&[u8], &[u8])| {
            (
                format!("the setting {}", key.as_bstr()),
                self.command("config --add --", [key, value]),
            )
        };
        self.remotes.entries().filter(|(key, _)| is_ours(key)).map(sequel).collect()
    }

    pub fn sparse_checkout(&self) -> Result<Option<Sequel>, GitError> {
        if !self.git.config_is_true("core.sparseCheckout")? {
            return Ok(None);
        }
        let is_cone = self.git.config_is_true("core.sparseCheckoutCone")?;
        let patterns = self.git.call("sparse-checkout list").read()?;
        // Before git 2.35, only `init` takes the mode.
        let init =
            self.command("sparse-checkout init", [if is_cone { "--cone" } else { "--no-cone" }]);
        let input = match patterns.is_empty() {
            true => b"true".into(),
            false => [b"printf '%s\\n' ", &join(patterns.lines())[..]].concat(),
        };
        let set = self.command("sparse-checkout set", ["--stdin"]);
        Ok(Some((
            "its sparse checkout".into(),
            [&init[..], b" && ", &input, b" | ", &set].concat().into(),
        )))
    }

    pub fn submodules(&self) -> Result<Option<Sequel>, GitError> {
        if !self.repo.folder.join(".gitmodules").exists() {
            return Ok(None);
        }
        let all =
            Vec::from_iter(self.git.index_entries()?.into_iter().filter(|it| it.is_submodule()));
        let is_there =
            |name: &&BString| self.repo.folder.join(path::from_bytes(name)).join(".git").exists();
        let present = Vec::from_iter(all.iter().map(|it| &it.path).filter(is_there));
        // With no paths, the command also brings the submodules that are added later.
        let paths = [&b"--"[..]].into_iter().chain(present.iter().map(|it| &it[..]));
        let command = self.command(
            "--literal-pathspecs submodule update -q --init --recursive",
            paths.filter(|_| present.len() < all.len()),
        );
        Ok((!present.is_empty()).then(|| ("its submodules".into(), command)))
    }

    /// The keys of the repository's own settings that no command here brings back.
    pub fn unrecorded(&self) -> Vec<BString> {
        let is_accounted_for = |key: &&[u8]| {
            let key = key.to_str_lossy();
            let (section, name) = (
                key.split('.').next().unwrap_or_default(),
                key.rsplit('.').next().unwrap_or_default(),
            );
            // `mr worktree add` writes these for its own branches.
            key.starts_with("includeif.onbranch:")
                || is_listed(ACCOUNTED_FOR, section)
                || is_listed(ACCOUNTED_FOR, format!("{section}.{name}"))
        };
        let keys = self.remotes.entries().map(|(key, _)| key).filter(|key| !is_accounted_for(key));
        let mut keys = Vec::from_iter(keys.map(BString::from));
        let has_odd_refspecs = |remote: &&[u8]| {
            let usual = [b"+refs/heads/*:refs/remotes/", *remote, b"/*"].concat();
            let is_recorded = *remote == self.main
                && (self.repo.layout.is_none() || self.single_branch().is_some());
            !is_recorded
                && self.remotes.values("remote", remote, "fetch").iter().any(|it| *it != usual)
        };
        let odd = self.remotes.names().into_iter().filter(has_odd_refspecs);
        keys.extend(odd.map(|remote| [b"remote.", remote, b".fetch"].concat().into()));
        keys.dedup();
        keys
    }

    fn command(&self, words: &str, operands: impl IntoIterator<Item: AsRef<[u8]>>) -> BString {
        [self.in_it, words.as_bytes(), &join(operands)].join(&b' ').trim_end().into()
    }
}
