//! Takes a URL apart as git does.

use crate::os::path;
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

/// Any text is a `RemoteUrl`, because git takes whatever else it is given for a path.
#[derive(Clone, Copy, Debug)]
pub struct RemoteUrl<'a> {
    pub text: &'a [u8],
    pub form: UrlForm<'a>,
    /// What comes before the `@`, with the password if there is one.
    pub user: Option<&'a [u8]>,
    /// An IPv6 address keeps its brackets. A path has an empty host.
    pub host: &'a [u8],
    pub port: Option<&'a [u8]>,
    pub path: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UrlForm<'a> {
    Path,
    /// `[USER@]HOST:PATH`
    Scp,
    /// `SCHEME://[USER@]HOST[:PORT]/PATH`
    Scheme(&'a [u8]),
    /// `HELPER::ADDRESS`, for which git starts the program `git-remote-HELPER`.
    Helper,
}

impl<'a> RemoteUrl<'a> {
    pub fn parse(text: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        let text = text.as_ref();
        let as_path =
            Self { text, form: UrlForm::Path, user: None, host: b"", port: None, path: text };
        let before_slash = text.split_str("/").next().unwrap_or_default();
        let Some(colon) = find_colon(before_slash) else {
            return as_path;
        };
        let (form, authority, path) = match text.split_at(colon) {
            (_, [b':', b':', ..]) => return Self { form: UrlForm::Helper, ..as_path },
            (scheme, [b':', b'/', b'/', rest @ ..]) => {
                let (authority, path) = rest.split_at(rest.find_byte(b'/').unwrap_or(rest.len()));
                (UrlForm::Scheme(scheme), authority, path)
            }
            (authority, rest) => (UrlForm::Scp, authority, &rest[1..]),
        };
        let (user, host) = authority.rsplit_once_str("@").unzip();
        let host = host.unwrap_or(authority);
        let (host, port) =
            find_colon(host).map_or((host, None), |at| (&host[..at], Some(&host[at + 1..])));
        Self { text, form, user, host, port, path }
    }

    /// Whether the URL is a path that depends on the folder in which it is used.
    pub fn is_relative(self) -> bool {
        self.form == UrlForm::Path && !self.text.starts_with(b"/")
    }

    /// The real path that the URL means to a git that runs in `base`, unless it is on another machine.
    pub fn local_path(self, base: &Path, home: &Path) -> Option<PathBuf> {
        let is_local = matches!(self.form, UrlForm::Path | UrlForm::Scheme(b"file"));
        let place = is_local.then(|| path::from_bytes(self.path))?;
        Some(path::real(&base.join(path::with_home(place, home))))
    }

    /// The URL as git writes it in `FETCH_HEAD`: without the user, and without a final slash or `.git`.
    pub fn location(self) -> BString {
        let start = if let UrlForm::Scheme(scheme) = self.form { scheme.len() + 3 } else { 0 };
        let rest = &self.text[start + self.user.map_or(0, |user| user.len() + 1)..];
        [&self.text[..start], without_ending(rest)].concat().into()
    }

    /// Whether the two URLs differ only in the user, a `file://` or an ending that means nothing.
    pub fn is_same_as(self, other: Self) -> bool {
        let plain = |url: Self| match url.form {
            UrlForm::Scheme(b"file") => without_ending(url.path).into(),
            _ => url.location(),
        };
        plain(self) == plain(other)
    }

    /// The path on the host, without a slash at either end or a final `.git`.
    pub fn repository_path(self) -> &'a [u8] {
        without_ending(self.path).trim_start_with(|first| first == '/')
    }

    /// The last part of the URL, leaving out a final `/.git`.
    pub fn last_part(self) -> &'a [u8] {
        let url = self.text.trim_end_with(|last| last == '/');
        let url = url.strip_suffix(b"/.git").unwrap_or(url).trim_end_with(|last| last == '/');
        &url[url.rfind_byteset("/:").map_or(0, |at| at + 1)..]
    }

    /// The name of the repository, which is the last part without `.git`.
    pub fn name(self) -> &'a [u8] {
        without_ending(self.last_part())
    }

    /// The folder that `git clone` makes when it is given none.
    pub fn default_folder(self) -> &'a [u8] {
        self.last_part().strip_suffix(b".bundle").unwrap_or(self.name())
    }
}

/// Finds the first colon that is not inside the brackets of an IPv6 address.
fn find_colon(text: &[u8]) -> Option<usize> {
    let first = text.find_byteset(":[")?;
    let after_brackets = text.find_byte(b']').filter(|&end| text[first] == b'[' && end > first);
    let start = after_brackets.unwrap_or(0);
    Some(start + text[start..].find_byte(b':')?)
}

fn without_ending(url: &[u8]) -> &[u8] {
    let url = url.trim_end_with(|last| last == '/');
    url.strip_suffix(b".git").unwrap_or(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_is_taken_apart() {
        let cases = [
            ("https://me:p@ss@h:8/a/b.git/", UrlForm::Scheme(b"https"), "me:p@ss|h|8|/a/b.git/"),
            ("ssh://[::1]:22/a", UrlForm::Scheme(b"ssh"), "|[::1]|22|/a"),
            ("file:///a", UrlForm::Scheme(b"file"), "|||/a"),
            ("git@h:a:b", UrlForm::Scp, "git|h||a:b"),
            ("me@[::1]:a", UrlForm::Scp, "me|[::1]||a"),
            ("./a:b", UrlForm::Path, "|||./a:b"),
            ("a[1]", UrlForm::Path, "|||a[1]"),
            ("hg::https://h/a", UrlForm::Helper, "|||hg::https://h/a"),
        ];
        for (text, form, parts) in cases {
            let url = RemoteUrl::parse(text);
            let found = [url.user.unwrap_or(b""), url.host, url.port.unwrap_or(b""), url.path];
            assert_eq!((url.form, found.join(&b'|').as_bstr()), (form, parts.into()), "{text}");
        }
    }

    #[test]
    fn only_the_user_and_the_ending_do_not_count() {
        let same = |one, other| RemoteUrl::parse(one).is_same_as(RemoteUrl::parse(other));
        assert!(same("https://me:pw@h/a.git/", "https://h/a") && same("file:///a.git", "/a"));
        assert!(same("git@h:a", "h:a.git") && !same("h:a", "h:/a") && !same("http://h/a", "h:a"));
    }

    #[test]
    fn the_default_folder_is_the_one_that_git_makes() {
        for url in ["h:a.git", "/x/a/.git/", "https://h/a/", "../a.bundle", "a"] {
            assert_eq!(RemoteUrl::parse(url).default_folder(), b"a", "{url}");
        }
    }
}
