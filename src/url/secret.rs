//! The password or token that a URL may carry, wherever the URL is in a text.

use bstr::{BString, ByteSlice};
use std::ops::Range;

/// Whether any URL in `text` has a password or token.
pub fn has_secret(text: &[u8]) -> bool {
    secrets(text).next().is_some()
}

/// `text` with `***` for the password or token of each URL in it.
pub fn redact(text: &[u8]) -> BString {
    rewrite(text, |secret| (secret.hidden, "***"))
}

/// `text` with each URL's password or token taken out. The URLs still work, given a credential.
pub fn without_secret(text: &[u8]) -> BString {
    rewrite(text, |secret| (secret.removed, ""))
}

struct Secret {
    hidden: Range<usize>,
    /// The same with its punctuation.
    removed: Range<usize>,
}

fn rewrite(text: &[u8], change: impl Fn(Secret) -> (Range<usize>, &'static str)) -> BString {
    let mut text = BString::from(text);
    for (span, new) in Vec::from_iter(secrets(&text).map(change)).into_iter().rev() {
        text.splice(span, new.bytes());
    }
    text
}

fn secrets(text: &[u8]) -> impl Iterator<Item = Secret> {
    text.find_iter(":/").filter_map(|found| {
        let is_web = [&b"http"[..], b"https"].iter().any(|scheme| {
            text[found.saturating_sub(scheme.len())..found].eq_ignore_ascii_case(scheme)
        });
        // A URL that was taken for a path has lost a slash.
        let has_both = text[found..].starts_with(b"://");
        let start = Some(found + 2 + usize::from(has_both)).filter(|_| has_both || is_web)?;
        let authority = authority(&text[start..]);
        let at = authority.rfind_byte(b'@')?;
        let (user, password) = authority[..at].split_once_str(":").unzip();
        let (user, end) = (user.unwrap_or(&authority[..at]), start + at);
        if is_web && is_token(user) {
            return Some(Secret { hidden: start..end, removed: start..end + 1 });
        }
        let colon = start + user.len();
        password
            .filter(|password| !matches!(*password, [] | b"***"))
            .map(|_| Secret { hidden: colon + 1..end, removed: colon..end })
    })
}

/// A quote may be part of a password, or end a string in JSON.
fn authority(rest: &[u8]) -> &[u8] {
    let ends = |&at: &usize| {
        matches!(
            rest[at..],
            [b'/' | b' ' | b'\t' | b'\r' | b'\n', ..] | [b'"', b',' | b':' | b'}' | b']', ..]
        )
    };
    &rest[..(0..rest.len()).find(ends).unwrap_or(rest.len())]
}

/// Forges take a token in the place of the user's name. It is told by its prefix, or by being longer
/// and more mixed than a name.
fn is_token(user: &[u8]) -> bool {
    let prefixes = ["ghp_", "gho_", "ghu_", "ghs_", "ghr_", "github_pat_", "glpat-", "gldt-"];
    let is_address = user.contains(&b'@') || user.contains_str("%40");
    prefixes.iter().any(|prefix| user.starts_with_str(prefix))
        || user.len() >= 20 && user.iter().any(u8::is_ascii_digit) && !is_address
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_and_tokens_are_hidden_or_taken_out() {
        let token = "0123456789abcdef0123456789abcdef01234567";
        let cases = [
            ("https://me:pw@h/a", "https://me:***@h/a", "https://me@h/a"),
            ("http://me:p\"w@h", "http://me:***@h", "http://me@h"),
            ("/a/https:/me:pw@h/a", "/a/https:/me:***@h/a", "/a/https:/me@h/a"),
            ("x 'svn://me:p@ss@h:1' y", "x 'svn://me:***@h:1' y", "x 'svn://me@h:1' y"),
            (
                "https://ghp_x@h/a http://u:p@h",
                "https://***@h/a http://u:***@h",
                "https://h/a http://u@h",
            ),
            (&format!("HTTPS://{token}:x-oauth-basic@h"), "HTTPS://***@h", "HTTPS://h"),
        ];
        for (text, hidden, removed) in cases {
            assert_eq!(redact(text.as_bytes()), hidden);
            assert_eq!(without_secret(text.as_bytes()), removed);
            assert!(has_secret(text.as_bytes()) && !has_secret(hidden.as_bytes()));
        }
    }

    #[test]
    fn names_ports_and_paths_are_not_secrets() {
        for url in [
            "https://me@h:8/a",
            "ssh://git@h:22/a:b@c",
            "git@h:a/b",
            "https://me:@h",
            "://",
            "h:/a:b@c",
            r#"["http://h:8","a@b"]"#,
        ] {
            assert!(!has_secret(url.as_bytes()), "{url}");
        }
    }
}
