//! What an entry may say, given that anyone may have written it. `restore` refuses a file with any
//! other, and so `freeze` writes no other.

use super::entry::{ManifestEntry, System};
use crate::url::{RemoteUrl, has_shell_syntax};
use crate::vcs::is_in_metadata;
use std::path::{Component, Path};

pub struct Objection {
    /// The field at fault.
    pub key: &'static str,
    /// The rest of a sentence that starts with the entry's path.
    pub problem: &'static str,
}

pub fn check(entry: &ManifestEntry) -> Result<(), Objection> {
    let version = entry.version.as_ref().map(|it| it.name());
    let is_version = |text: &str| match entry.system {
        System::Git => is_ref_name(text) && !text.contains("$(") && !text.contains('`'),
        _ => {
            !text.starts_with('-')
                && !text.contains(char::is_control)
                && !has_shell_syntax(text.as_bytes())
        }
    };
    let (key, problem) = if !is_below(&entry.path) {
        ("path", "is outside the working folder")
    } else if is_in_metadata(Path::new(&entry.path)) {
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

pub fn is_branch(name: &str) -> bool {
    crate::git::branch::is_branch_name(name.as_bytes())
}

fn is_ref_name(name: &str) -> bool {
    !name.starts_with('-') && gix_validate::reference::name_partial(name.into()).is_ok()
}

fn is_below(path: &str) -> bool {
    let mut parts = Path::new(path).components();
    !Path::new(path).starts_with("~")
        && parts.all(|part| matches!(part, Component::CurDir | Component::Normal(_)))
}

/// A folder that is on this machine may have any name that the file can hold.
fn is_address(url: &str) -> bool {
    let is_local = url.starts_with('/') && Path::new(url).exists();
    if is_local { !url.contains('\r') } else { RemoteUrl::parse(url).is_safe_from_strangers() }
}
