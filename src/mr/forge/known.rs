//! The repositories that a config names already, however their URLs are spelled.

use crate::git::read::config::{Applies, ConfigEntry, GitConfig};
use crate::git::read::git_dir_of;
use crate::git::remote::{Address, SshHost, rewritten};
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::net::ssh;
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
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

pub struct KnownRepos<'a> {
    /// Each address, with a folder that has it.
    pub folders: BTreeMap<RepoAddress, PathBuf>,
    context: &'a Context,
    /// git's `insteadOf` settings.
    rewrites: GitConfig,
    /// The `HostName` that ssh has for each host that it has been asked about.
    host_names: RefCell<HashMap<SshHost, Option<String>>>,
}

impl<'a> KnownRepos<'a> {
    pub fn of(context: &'a Context, config: &Config) -> Self {
        let found = context.runner.git("/").config_matching(r"^url\..*\.insteadof$");
        let entry =
            |(key, value)| ConfigEntry { key, value: Some(value), applies: Applies::Surely };
        let rewrites = GitConfig { entries: found.into_iter().flatten().map(entry).collect() };
        let (folders, host_names) = Default::default();
        let mut known = Self { folders, context, rewrites, host_names };
        for repo in &config.repos {
            let checkout =
                config.settings(repo).get("checkout").map(|it| it.text()).unwrap_or_default();
            let words = checkout.fields_with(|it| it.is_whitespace() || "'\";&()".contains(it));
            // Further URLs in a checkout are other remotes, such as what it is a fork of.
            let cloned = words.map(|word| known.addresses(word)).find(|all| !all.is_empty());
            let addresses = cloned.into_iter().flatten().chain(known.origin_of(&repo.path));
            known.folders.extend(addresses.map(|address| (address, repo.path.clone())));
        }
        known
    }

    /// The addresses of the origin of the clone in `folder`.
    pub fn origin_of(&self, folder: &Path) -> Vec<RepoAddress> {
        let file = git_dir_of(folder).unwrap_or(folder.into()).join("config");
        let config = GitConfig::of_file(&file).unwrap_or_default();
        let url = config.all("remote.origin.url").next().and_then(|entry| entry.value.as_ref());
        url.map_or_else(Vec::new, |url| self.addresses(url))
    }

    /// What `url` names as it is written, after git's `insteadOf`, and after ssh's `HostName`.
    fn addresses(&self, url: &[u8]) -> Vec<RepoAddress> {
        let used = rewritten(url, &self.rewrites).unwrap_or_else(|_| url.into());
        let reached = match Address::parse(&used) {
            Ok(Address::Ssh { host, path }) => {
                self.host_name(host).map(|it| format!("{it}:{path}"))
            }
            _ => None,
        };
        let spellings = [url.to_str().ok(), used.to_str().ok(), reached.as_deref()];
        spellings.into_iter().flatten().filter_map(RepoAddress::of).collect()
    }

    fn host_name(&self, host: SshHost) -> Option<String> {
        let ask = |host: &SshHost| {
            let Context { env, runner, working, .. } = self.context;
            Some(ssh::settings_in(env, runner, working, host)?.host_name)
        };
        self.host_names.borrow_mut().entry(host).or_insert_with_key(ask).clone()
    }

    pub fn has(&self, wanted: &RepoAddress) -> bool {
        let from = RepoAddress { path: wanted.path.clone(), host: String::new() };
        let mut alike =
            self.folders.range(from..).map(|(it, _)| it).take_while(|it| it.path == wanted.path);
        alike.any(|it| it.may_be_on(&wanted.host))
    }
}
