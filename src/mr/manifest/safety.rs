//! What an entry may say, given that anyone may have written it. `restore` refuses a file with any
//! other, and so `freeze` writes no other.
//!
//! No shell ever sees these texts. Shell syntax is refused all the same, as the mark of a file that
//! is not what it claims to be.

use super::entry::{Entry, System};
use std::path::{Component, Path};

/// With any other, git would look for a helper program of that name.
const SCHEMES: &str = "bzr bzr+http bzr+https bzr+ssh file ftp ftps git git+ssh http https sftp ssh \
    ssh+git static-http svn svn+ssh";

pub struct Objection {
    /// The field at fault.
    pub key: &'static str,
    /// It reads on from the entry's path.
    pub problem: &'static str,
}

pub fn check(entry: &Entry) -> Result<(), Objection> {
    let version = entry.version.as_ref().map(|it| it.name());
    let is_version = |text: &str| match entry.system {
        System::Git => is_ref_name(text) && !substitutes(text),
        _ => !text.starts_with('-') && !text.contains(char::is_control) && !has_shell_syntax(text),
    };
    let (key, problem) = if !is_below(&entry.path) {
        ("path", "is outside the working folder")
    } else if is_internal(Path::new(&entry.path)) {
        ("path", "is among a repository's own files")
    } else if entry.path.contains('\r') {
        ("path", "has a carriage return in it")
    } else if !is_address(&entry.url) {
        ("url", "has a url that is not a plain address")
    } else if !version.is_none_or(is_version) {
        ("version", "has a version that is not a plain name")
    } else if !entry.branch.as_deref().is_none_or(is_branch) {
        ("branch", "has a branch that git does not allow")
    } else {
        return Ok(());
    };
    Err(Objection { key, problem })
}

/// Whether `path` goes through `.git` or its like, where a file can be a hook.
pub fn is_internal(path: &Path) -> bool {
    path.iter().any(|part| System::ALL.iter().any(|it| part.eq_ignore_ascii_case(it.marker())))
}

pub fn is_branch(name: &str) -> bool {
    is_ref_name(name) && !["HEAD", "@"].contains(&name)
}

fn is_ref_name(name: &str) -> bool {
    !name.starts_with('-') && gix_validate::reference::name_partial(name.into()).is_ok()
}

fn is_below(path: &str) -> bool {
    let mut parts = Path::new(path).components();
    !Path::new(path).starts_with("~")
        && parts.all(|part| matches!(part, Component::CurDir | Component::Normal(_)))
}

fn is_address(url: &str) -> bool {
    if url.starts_with('/') && Path::new(url).exists() {
        return !url.contains('\r');
    }
    let (scheme, rest) = url.split_once("://").unzip();
    let host = rest.unwrap_or(url).split('/').next().unwrap_or_default().to_lowercase();
    // To ssh, such a user or host would be an option.
    let is_option = |part: &str| part.starts_with('-') || part.starts_with("%2d");
    // `HELPER::address` has git run a program. In brackets, the colons are IPv6's.
    let names_helper = host.split('[').next().is_some_and(|start| start.contains("::"));
    scheme.is_none_or(|scheme| SCHEMES.split(' ').any(|it| it.eq_ignore_ascii_case(scheme)))
        && !host.split(['@', '[']).any(is_option)
        && !names_helper
        && !url.contains(char::is_control)
        && !has_shell_syntax(url)
}

fn has_shell_syntax(text: &str) -> bool {
    substitutes(text) || text.contains([';', '|', '&'])
}

fn substitutes(text: &str) -> bool {
    text.contains("$(") || text.contains('`')
}

#[cfg(test)]
mod tests {
    use super::is_address;

    #[test]
    fn ordinary_urls_are_addresses() {
        let urls = "https://me@host:8/a-b.git git@host:-a/b ssh://[::1]:22/a me@[::1]:a lp:~me/a \
            svn+ssh://host/a%20b ../a.git /not/here";
        urls.split(' ').for_each(|url| assert!(is_address(url), "{url}"));
    }
}
