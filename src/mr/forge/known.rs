//! The repositories that a config names already, however their URLs are spelled.

use crate::git::read::config::GitConfig;
use crate::git::read::git_dir_of;
use crate::mr::config::Config;
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A host and a path, in lower case and without `.git`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct RepoAddress {
    pub path: String,
    pub host: String,
}

impl RepoAddress {
    pub fn of(url: &str) -> Option<Self> {
        let url = url.to_lowercase();
        let url = RemoteUrl::parse(&url);
        let host = url.host.to_str().ok()?.trim_start_matches("www.").trim_start_matches("ssh.");
        let path = url.repository_path().to_str().ok()?;
        (!host.is_empty() && !path.is_empty())
            .then(|| Self { path: path.into(), host: host.into() })
    }

    /// A host without a dot, or with a suffix, is taken for an alias of ssh's or git's.
    pub fn may_be_on(&self, host: &str) -> bool {
        !self.host.contains('.')
            || self.host.strip_prefix(host).is_some_and(|rest| !rest.contains('.'))
    }
}

/// Each address, with a folder that has it.
pub struct KnownRepos(pub BTreeMap<RepoAddress, PathBuf>);

impl KnownRepos {
    pub fn of(config: &Config) -> Self {
        let mut known = BTreeMap::new();
        for repo in &config.repos {
            let checkout =
                config.settings(repo).get("checkout").map(|it| it.text()).unwrap_or_default();
            let checkout = checkout.to_str_lossy();
            let words = checkout.split(|it: char| it.is_whitespace() || "'\";&()".contains(it));
            // Further URLs in a checkout are other remotes, such as what it is a fork of.
            let addresses = words.filter_map(RepoAddress::of).take(1).chain(origin_of(&repo.path));
            known.extend(addresses.map(|address| (address, repo.path.clone())));
        }
        Self(known)
    }

    pub fn has(&self, wanted: &RepoAddress) -> bool {
        let from = RepoAddress { path: wanted.path.clone(), host: String::new() };
        let mut alike =
            self.0.range(from..).map(|(it, _)| it).take_while(|it| it.path == wanted.path);
        alike.any(|it| it.may_be_on(&wanted.host))
    }
}

pub fn origin_of(folder: &Path) -> Option<RepoAddress> {
    let config =
        GitConfig::of_file(&git_dir_of(folder).unwrap_or(folder.into()).join("config")).ok()?;
    RepoAddress::of(config.all("remote.origin.url").next()?.value.as_ref()?.to_str().ok()?)
}
