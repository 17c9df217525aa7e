//! Reads vcstool's two formats: `repositories` by path, and the rosinstall list.

use super::entry::{ManifestEntry, System, Version};
use super::node::Node;
use crate::mr::error::{Error, Result};
use std::collections::HashSet;
use std::path::{Component, Path};

/// An entry as the file has it.
pub struct Listed<'a> {
    pub path: &'a str,
    /// The entry's `type`.
    pub kind: &'a str,
    pub fields: &'a Node,
    url_key: &'static str,
}

/// Lists the entries. Returns `None` if `root` is neither a `.repos` nor a `.rosinstall` file.
pub fn list(root: &Node) -> Result<Option<Vec<Listed<'_>>>> {
    let listed: Vec<_> = match (root.get("repositories"), root.as_list()) {
        (Some(all), _) => all.entries()?.iter().map(by_path).collect::<Result<_>>()?,
        (None, Some(items)) => items.iter().map(by_type).collect::<Result<_>>()?,
        (None, None) => return Ok(None),
    };
    let mut seen = HashSet::new();
    for it in listed.iter().filter(|it| System::named(it.kind).is_some()) {
        let folder = Path::new(it.path).components().filter(|part| *part != Component::CurDir);
        if !seen.insert(Vec::from_iter(folder)) {
            return Err(it.fault("", "is the folder of an earlier entry too"));
        }
    }
    Ok(Some(listed))
}

fn by_path((path, fields): &(String, Node)) -> Result<Listed<'_>> {
    let listed = Listed { path, kind: "", fields, url_key: "url" };
    Ok(Listed { kind: listed.required("type")?, ..listed })
}

fn by_type(item: &Node) -> Result<Listed<'_>> {
    let Ok([(kind, fields)]) = item.entries() else {
        return Err(item.fault("expected one type, such as `git:`, with its fields below it"));
    };
    let unnamed = || fields.fault(&format!("this {kind} entry has no local-name"));
    let path = fields.text_of("local-name")?.ok_or_else(unnamed)?;
    Ok(Listed { path, kind, fields, url_key: "uri" })
}

impl<'a> Listed<'a> {
    /// Returns `None` if the entry's type is not one of the four systems.
    pub fn entry(&self) -> Result<Option<ManifestEntry>> {
        let Some(system) = System::named(self.kind) else {
            return Ok(None);
        };
        // In a new git clone this is the default branch, as if no version were given.
        let version = self.text("version")?.filter(|it| system != System::Git || *it != "HEAD");
        let entry = ManifestEntry {
            path: self.path.into(),
            system,
            url: self.required(self.url_key)?.into(),
            version: version.map(|text| Version::read(system, text)),
            branch: self.text("branch")?.filter(|_| system == System::Git).map(String::from),
        };
        let version = entry.version.as_ref().map(Version::name);
        for (key, text) in [(self.url_key, Some(&*entry.url)), ("version", version)] {
            if text.is_some_and(|text| text.starts_with('-')) {
                return Err(self.fault(key, &format!("has a {key} that starts with '-'")));
            }
        }
        if self.path.is_empty() {
            return Err(self.fault("", "is not a path"));
        }
        Ok(Some(entry))
    }

    /// rosinstall's `other` and `setup-file` have none.
    pub fn has_url(&self) -> bool {
        self.fields.get(self.url_key).is_some()
    }

    /// An error that names this entry, and points at `key` if it has that.
    pub fn fault(&self, key: &str, problem: &str) -> Error {
        let node = self.fields.get(if key == "url" { self.url_key } else { key });
        node.unwrap_or(self.fields).fault(&format!("{:?} {problem}", self.path))
    }

    fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.fields.text_of(key).map_err(|_| self.fault(key, &format!("needs text as its {key}")))
    }

    fn required(&self, key: &str) -> Result<&'a str> {
        self.text(key)?.ok_or_else(|| self.fault(key, &format!("has no {key}")))
    }
}
