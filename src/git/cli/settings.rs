//! Queries about git's settings, remotes and version.

use super::call::records;
use super::{Git, GitError};
use bstr::{BString, ByteSlice};

impl Git {
    /// The last value of `key`.
    pub fn config(&self, key: impl AsRef<[u8]>) -> Result<Option<BString>, GitError> {
        self.call("config --get --").arg(key).answer()
    }

    /// Whether `key` is set, and true.
    pub fn config_is_true(&self, key: &str) -> Result<bool, GitError> {
        Ok(self.call("config --bool --").arg(key).answer()?.is_some_and(|value| value == "true"))
    }

    /// Each key that matches the regular expression `pattern` with each of its values, in git's order.
    pub fn config_matching(&self, pattern: &str) -> Result<Vec<(BString, BString)>, GitError> {
        self.call("config -z --get-regexp").arg(pattern).answer().map(keys_and_values)
    }

    /// Each `http` setting that applies to `url`, under its key without the URL.
    pub fn http_settings(&self, url: &str) -> Result<Vec<(BString, BString)>, GitError> {
        self.call("config -z --get-urlmatch http").arg(url).answer().map(keys_and_values)
    }

    /// Each remote's name with each value of its `setting`, such as `url` or `fetch`.
    pub fn remote_settings(&self, setting: &str) -> Result<Vec<(BString, BString)>, GitError> {
        let found = self.config_matching(&format!(r"^remote\..*\.{setting}$"))?;
        let name = |key: &BString| key["remote.".len()..key.len() - setting.len() - 1].into();
        Ok(found.into_iter().map(|(key, value)| (name(&key), value)).collect())
    }

    /// The names of the remotes, with origin first.
    pub fn remotes(&self) -> Result<Vec<BString>, GitError> {
        let mut names = Vec::from_iter(self.call("remote").read()?.lines().map(BString::from));
        names.sort_by_key(|name| name != "origin");
        Ok(names)
    }

    /// Each remote's name with each of its fetch and push URLs, after `insteadOf`.
    pub fn remote_urls(&self) -> Result<Vec<(BString, BString)>, GitError> {
        let url = |line: &[u8]| {
            let (name, rest) = line.split_once_str("\t")?;
            let end = rest.rfind(" (fetch)").or_else(|| rest.rfind(" (push)"))?;
            Some((name.into(), rest[..end].into()))
        };
        Ok(self.call("remote -v").read()?.lines().filter_map(url).collect())
    }

    /// The URL that `remote` is fetched from, after `insteadOf`.
    pub fn remote_url(&self, remote: &[u8]) -> Result<BString, GitError> {
        self.call("ls-remote --get-url --").arg(remote).line()
    }

    /// The value of `branch.BRANCH.SETTING`.
    pub fn branch_setting(
        &self,
        branch: &[u8],
        setting: &str,
    ) -> Result<Option<BString>, GitError> {
        self.config([b"branch", branch, setting.as_bytes()].join(&b'.'))
    }

    pub fn set_config(&self, key: &[u8], value: &[u8]) -> Result<(), GitError> {
        self.call("config --").arg(key).arg(value).read().map(drop)
    }

    /// Makes the branch of the same name on `remote` the upstream of `branch`.
    pub fn set_upstream(&self, branch: &[u8], remote: &[u8]) -> Result<(), GitError> {
        let key = |setting: &[u8]| [b"branch", branch, setting].join(&b'.');
        self.set_config(&key(b"remote"), remote)?;
        self.set_config(&key(b"merge"), &[b"refs/heads/", branch].concat())
    }

    /// git's major and minor version. Returns `None` if git describes itself in some other way.
    pub fn version(&self) -> Result<Option<(u32, u32)>, GitError> {
        let parse = |line: BString| {
            let mut numbers = line.to_str().ok()?.strip_prefix("git version ")?.split('.');
            Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
        };
        self.call("version").line().map(parse)
    }
}

/// Parses the output of `git config -z`. A key that has no value is left out.
fn keys_and_values(output: Option<BString>) -> Vec<(BString, BString)> {
    let pair = |record: &BString| {
        record.split_once_str("\n").map(|(key, value)| (key.into(), value.into()))
    };
    records(&output.unwrap_or_default()).iter().filter_map(pair).collect()
}
