//! The URLs that git and mr surely read alike.

use crate::git::read::{Doubt, OrDoubt};
use crate::url::{RemoteUrl, UrlForm};
use bstr::ByteSlice;

#[derive(Debug, Hash, PartialEq)]
pub enum Address {
    Web(Web),
    Ssh { host: SshHost, path: String },
}

#[derive(Debug, Hash, PartialEq)]
pub struct Web {
    pub scheme: &'static str,
    pub user: Option<String>,
    /// The host, with its port if the URL has one.
    pub host: String,
    /// The path, without a slash at either end.
    pub path: String,
}

/// The words by which git names a host to ssh: `[-p PORT] [USER@]HOST`.
pub type SshHost = Vec<String>;

impl Address {
    pub fn parse(url: &[u8]) -> Result<Self, Doubt> {
        let url = RemoteUrl::parse(url);
        let address = match url.form {
            UrlForm::Scheme(b"http") => web("http", url),
            UrlForm::Scheme(b"https") => web("https", url),
            UrlForm::Scheme(b"ssh" | b"git+ssh" | b"ssh+git") if !url.path.contains(&b'%') => {
                ssh(url)
            }
            UrlForm::Scp => ssh(url),
            _ => None,
        };
        address.or_doubt("its URL is not a plain http, https or ssh one")
    }
}

impl Web {
    pub fn host_name(&self) -> &str {
        self.host.split(':').next().unwrap_or_default()
    }
}

fn web(scheme: &'static str, url: RemoteUrl) -> Option<Address> {
    let (user, host, port) = plain_authority(url)?;
    let path = url.path.to_str().ok()?.strip_prefix('/')?;
    let path = path.strip_suffix('/').unwrap_or(path);
    // curl would resolve these before it sends the path.
    let is_plain = is_path(path) && path.split('/').all(|part| !matches!(part, "" | "." | ".."));
    let host = port.map_or(host.into(), |port| format!("{host}:{port}"));
    is_plain
        .then(|| Address::Web(Web { scheme, user: user.map(Into::into), host, path: path.into() }))
}

fn ssh(url: RemoteUrl) -> Option<Address> {
    let (user, host, port) = plain_authority(url)?;
    let path = url.path.to_str().ok()?;
    let path = path.strip_prefix('/').filter(|rest| rest.starts_with('~')).unwrap_or(path);
    let login = user.map_or(host.into(), |user| format!("{user}@{host}"));
    let words = port.into_iter().flat_map(|port| ["-p", port]).map(String::from).chain([login]);
    is_path(path).then(|| Address::Ssh { host: words.collect(), path: path.into() })
}

/// The user, host and port, if each is a plain word.
fn plain_authority(url: RemoteUrl<'_>) -> Option<(Option<&str>, &str, Option<&str>)> {
    let [user, port] = [url.user, url.port].map(|part| part.map(<[u8]>::to_str).transpose().ok());
    let (user, host, port) = (user?, url.host.to_str().ok()?, port?);
    let is_port = |port: &str| is_made_of(port, "") && port.parse::<u16>().is_ok();
    (user.is_none_or(is_name) && is_name(host) && port.is_none_or(is_port))
        .then_some((user, host, port))
}

fn is_name(text: &str) -> bool {
    is_made_of(text, "._-")
}

fn is_path(text: &str) -> bool {
    is_made_of(text, "._-/~+@%,=")
}

/// ssh could take a word that starts with a dash for an option.
fn is_made_of(text: &str, marks: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || marks.contains(c);
    !text.is_empty() && !text.starts_with('-') && text.chars().all(is_plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_urls_are_taken_apart() {
        let ssh = |host: &str, path: &str| Address::Ssh {
            host: host.split(' ').map(Into::into).collect(),
            path: path.into(),
        };
        let web = Web {
            scheme: "https",
            user: Some("me".into()),
            host: "h:8".into(),
            path: "a/b".into(),
        };
        let cases = [
            ("https://me@h:8/a/b/", Address::Web(web)),
            ("git@h:a/b.git", ssh("git@h", "a/b.git")),
            ("h:/~me/a", ssh("h", "~me/a")),
            ("ssh://git@h:22/a", ssh("-p 22 git@h", "/a")),
        ];
        for (url, address) in cases {
            assert_eq!(Address::parse(url.as_bytes()), Ok(address));
        }
    }

    #[test]
    fn any_other_is_left_to_git() {
        let urls = "/a ./a:b file:///a git://h/a ext::x hg::https://h/a -oX:a h:-a h:a'b ssh://h/a%20b \
            ssh://h:x/a [::1]:a https://me:pw@h/a https://h/a?b https://h/a/../b https://a@b@c/d https://h";
        for url in urls.split(' ') {
            assert!(Address::parse(url.as_bytes()).is_err(), "{url}");
        }
    }
}
