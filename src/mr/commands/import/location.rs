//! An imported repository's folder, as a section name and as a word for its checkout.

use crate::mr::config::section_name::{escape, literal};
use crate::text::shell::{self, is_identifier, split_name};
use bstr::{BString, ByteVec};
use std::path::{Path, PathBuf};

pub struct Location {
    pub section: BString,
    /// What a checkout in the parent folder must create, quoted.
    pub name: String,
}

/// This stands for a folder whose name only mr can tell.
const WHEREVER: &str = r#""$MR_REPO""#;

impl Location {
    pub fn literal(path: &str) -> Self {
        Self { section: literal(path.as_bytes()), name: last_name(path) }
    }

    /// Makes the location of a path in which only a leading `~` or `$HOME` is expanded.
    pub fn from_home(path: &str) -> Self {
        match ["~", "$HOME", "${HOME}"].iter().find_map(|home| below(home, path)) {
            Some(rest) => {
                let section = [b"$HOME", &escape(rest.as_bytes())[..]].concat().into();
                Self { section, name: last_name(rest) }
            }
            None => Self::literal(path),
        }
    }

    /// A leading `~` and every `$NAME` or `${NAME}` is expanded, each time that the config is read.
    pub fn expanded(path: &str) -> Self {
        let path = below("~", path).map_or(path.into(), |rest| format!("$HOME{rest}"));
        let (mut section, mut rest) = (BString::default(), &*path);
        while let Some((before, name, after)) = split_at_variable(rest) {
            section.push_str(escape(before.as_bytes()));
            section.push_str(format!("${{{name}}}"));
            rest = after;
        }
        if section.is_empty() {
            return Self::literal(&path);
        }
        section.push_str(escape(rest.as_bytes()));
        let name = rest.find('/').map_or(WHEREVER.into(), |slash| last_name(&rest[slash..]));
        Self { section, name }
    }
}

/// What comes before the first variable in `text`, its name, and what comes after.
pub fn split_at_variable(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices('$').find_map(|(at, _)| {
        let (start, end) = if text[at..].starts_with("${") { (at + 2, "}") } else { (at + 1, "") };
        let name = split_name(&text.as_bytes()[start..]).0;
        let after = text[start + name.len()..].strip_prefix(end)?;
        is_identifier(name).then_some((&text[..at], name, after))
    })
}

/// The rest of `path`, if it is `top` or below that.
pub fn below<'a>(top: &str, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(top).filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn last_name(path: &str) -> String {
    match path.trim_end_matches('/').rsplit('/').next().unwrap_or(path) {
        "" | "." | ".." => WHEREVER.into(),
        name if name.starts_with('-') => shell::quote(format!("./{name}")).to_string(),
        name => shell::quote(name).to_string(),
    }
}

/// Resolves `.` and `..` as mani does: by the text, without a look at symlinks.
pub fn lexically_normal(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in path.iter().filter(|part| *part != ".") {
        if part == ".." && tidied.file_name().is_some() {
            tidied.pop();
        } else {
            tidied.push(part);
        }
    }
    if tidied.as_os_str().is_empty() { ".".into() } else { tidied }
}
