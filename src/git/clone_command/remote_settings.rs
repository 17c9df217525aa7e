//! A repository's remotes and other settings, as its own config file has them.

use crate::git::cli::{Git, GitError};
use crate::os::path;
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::path::PathBuf;

/// git's settings for one repository.
pub struct RemoteSettings {
    settings: Vec<BString>,
    /// What a relative URL starts from.
    base: PathBuf,
    home: PathBuf,
    pub branch: Option<BString>,
}

impl RemoteSettings {
    pub fn read(git: &Git) -> Result<Self, GitError> {
        Ok(Self {
            settings: git.call("config -z --local --includes --list").paths()?,
            base: git.folder.clone(),
            home: git.runner.home.to_path_buf(),
            branch: git.current_branch()?,
        })
    }

    /// The name of each remote, once, in the order of the config.
    pub fn names(&self) -> Vec<&[u8]> {
        let mut names = Vec::new();
        for (key, _) in self.entries() {
            let name = key.strip_prefix(b"remote.").and_then(|it| it.strip_suffix(b".url"));
            names.extend(name.filter(|name| !names.contains(name)));
        }
        names
    }

    /// The remote of the current branch, or else origin, or else the first.
    pub fn main(&self) -> Option<&[u8]> {
        let names = self.names();
        let wanted = self.of_branch("remote").into_iter().chain([&b"origin"[..]]);
        wanted.chain(names.clone()).find(|name| names.contains(name))
    }

    /// The first `url` is the one that is fetched from. A relative path is made absolute.
    pub fn urls(&self, remote: &[u8], kind: &str) -> Vec<BString> {
        let resolve = |url: &[u8]| {
            let parsed = RemoteUrl::parse(url);
            // A fetch expands `~/`, and a clone does not. A word such as `no_push` is there to make a push fail.
            let is_path =
                |place: &PathBuf| url.starts_with(b".") || url.starts_with(b"~/") || place.exists();
            let place = parsed
                .local_path(&self.base, &self.home)
                .filter(|it| parsed.is_relative() && is_path(it));
            place.map_or(url.into(), |place| path::bytes(&place).into())
        };
        self.values("remote", remote, kind).into_iter().map(resolve).collect()
    }

    pub(super) fn of_branch(&self, name: &str) -> Option<&[u8]> {
        self.values("branch", self.branch.as_ref()?, name).pop()
    }

    pub(super) fn values(&self, section: &str, subsection: &[u8], name: &str) -> Vec<&[u8]> {
        let wanted = [section.as_bytes(), subsection, name.as_bytes()].join(&b'.');
        self.entries().filter(|(key, _)| *key == wanted).map(|(_, value)| value).collect()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.settings.iter().filter_map(|entry| entry.split_once_str("\n"))
    }
}
