//! git's configuration files, flattened into one list in order of precedence.

use super::{Doubt, OrDoubt, Proof, read_optional};
use crate::os::path;
use bstr::{BString, ByteSlice, ByteVec};
use gix_config::parse::{EventRef, Events};
use std::path::{Path, PathBuf};

/// git's own limit.
const MOST_INCLUDES: usize = 10;

/// Whether git reads a file. `includeIf` conditions are not evaluated: what they include is nearly
/// always an e-mail address, so it is enough to doubt the settings that matter.
#[derive(Clone, Copy, PartialEq)]
pub enum Applies {
    Surely,
    Perhaps,
    /// A system file, of which only git knows whether it is the one that it was built to read.
    EverywhereOrNowhere,
}

#[derive(Clone)]
pub struct ConfigEntry {
    /// `section.name` or `section.subsection.name`, in lower case except for the subsection.
    pub key: BString,
    /// The value is `None` for a name with no `=`, which means true.
    pub value: Option<BString>,
    pub applies: Applies,
}

impl ConfigEntry {
    pub fn as_bool(&self) -> Option<bool> {
        let Some(value) = &self.value else {
            return Some(true);
        };
        match &value.to_ascii_lowercase()[..] {
            b"true" | b"yes" | b"on" | b"1" => Some(true),
            b"false" | b"no" | b"off" | b"0" | b"" => Some(false),
            _ => None,
        }
    }

    /// Whether the value is one of `words`, which are parted by spaces.
    pub fn is_one_of(&self, words: &str) -> bool {
        self.value.as_ref().is_some_and(|value| crate::text::is_listed(words, value))
    }

    /// The section, the subsection if there is one, and the name.
    pub fn parts(&self) -> (&[u8], Option<&[u8]>, &[u8]) {
        let (section, rest) = self.key.split_once_str(".").unwrap_or_default();
        let (subsection, name) = rest.rsplit_once_str(".").unzip();
        (section, subsection, name.unwrap_or(rest))
    }

    pub fn doubt(&self) -> Doubt {
        Doubt::new(format!("git's {} is set", self.key))
    }
}

#[derive(Clone, Default)]
pub struct GitConfig {
    pub entries: Vec<ConfigEntry>,
}

impl GitConfig {
    /// One file without its includes, as `git config --file` reads it.
    pub fn of_file(file: &Path) -> Result<Self, Doubt> {
        Ok(Self { entries: parse(&read_optional(file)?.unwrap_or_default(), Applies::Surely)? })
    }

    /// Adds `file`, if it exists, with what it includes.
    pub fn load(&mut self, file: &Path, applies: Applies, home: &Path) -> Result<(), Doubt> {
        self.include(file, applies, home, 0)
    }

    fn include(
        &mut self,
        file: &Path,
        applies: Applies,
        home: &Path,
        depth: usize,
    ) -> Result<(), Doubt> {
        Doubt::unless(depth < MOST_INCLUDES, "git's includes nest too deeply")?;
        for entry in parse(&read_optional(file)?.unwrap_or_default(), applies)? {
            let conditional = entry.key.starts_with(b"includeif.") && entry.key.ends_with(b".path");
            if conditional || entry.key == "include.path" {
                let applies = if conditional { Applies::Perhaps } else { applies };
                self.include(
                    &file.with_file_name("").join(expand(&entry, home)?),
                    applies,
                    home,
                    depth + 1,
                )?;
            } else {
                self.entries.push(entry);
            }
        }
        Ok(())
    }

    pub fn all(&self, key: impl AsRef<[u8]>) -> impl DoubleEndedIterator<Item = &ConfigEntry> {
        self.entries.iter().filter(move |entry| entry.key == key.as_ref())
    }

    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<&ConfigEntry>, Doubt> {
        match self.all(key).next_back() {
            Some(entry) if entry.applies != Applies::Surely => Err(entry.doubt()),
            found => Ok(found),
        }
    }

    pub fn text(&self, key: impl AsRef<[u8]>) -> Result<Option<&[u8]>, Doubt> {
        let entry = self.get(key)?;
        entry
            .map(|entry| entry.value.as_ref().map(|v| &v[..]).ok_or_else(|| entry.doubt()))
            .transpose()
    }

    /// Each value of a setting that may be given many times.
    pub fn texts(&self, key: impl AsRef<[u8]>) -> Result<Vec<&[u8]>, Doubt> {
        let texts = self.all(key).map(|entry| match (&entry.value, entry.applies) {
            (Some(value), Applies::Surely) => Ok(&value[..]),
            _ => Err(entry.doubt()),
        });
        texts.collect()
    }

    /// Doubts the first setting that is not harmless.
    pub fn prove_each(&self, is_harmless: impl Fn(&ConfigEntry) -> bool) -> Proof {
        self.entries.iter().find(|it| !is_harmless(it)).map_or(Ok(()), |entry| Err(entry.doubt()))
    }

    pub fn boolean(&self, key: impl AsRef<[u8]>) -> Result<Option<bool>, Doubt> {
        self.get(key)?.map(|entry| entry.as_bool().ok_or_else(|| entry.doubt())).transpose()
    }

    /// The hash function of the repository whose own config this is.
    pub fn hash(&self) -> Result<gix_hash::Kind, Doubt> {
        match (self.text("core.repositoryformatversion")?, self.text("extensions.objectformat")?) {
            (Some(b"0" | b"1"), None) | (Some(b"1"), Some(b"sha1")) => Ok(gix_hash::Kind::Sha1),
            (Some(b"1"), Some(b"sha256")) => Ok(gix_hash::Kind::Sha256),
            _ => Err(Doubt::new("its format is unknown")),
        }
    }

    pub fn path(&self, key: &str, home: &Path) -> Result<Option<PathBuf>, Doubt> {
        self.get(key)?.map(|entry| expand(entry, home)).transpose()
    }
}

fn expand(entry: &ConfigEntry, home: &Path) -> Result<PathBuf, Doubt> {
    match entry.value.as_ref().map(|value| &value[..]) {
        Some([b'~', rest @ ..]) if rest.starts_with(b"/") => {
            Ok(path::from_bytes(&[path::bytes(home), rest].concat()).into())
        }
        None | Some([] | [b'~' | b'%' | b':', ..]) => Err(entry.doubt()),
        Some(plain) => Ok(path::from_bytes(plain).into()),
    }
}

fn parse(text: &[u8], applies: Applies) -> Result<Vec<ConfigEntry>, Doubt> {
    let mut entries: Vec<ConfigEntry> = Vec::new();
    if text.is_empty() {
        return Ok(entries);
    }
    let (mut section, mut raw_value) = (BString::default(), None::<BString>);
    let events = Events::from_bytes(text, None).or_doubt("a git config file does not parse")?;
    for event in events.iter() {
        match event {
            EventRef::SectionHeader { name, separator, subsection_name } => {
                section = name.to_ascii_lowercase().into();
                if let Some(subsection) = subsection_name {
                    let start = section.len();
                    section.push(b'.');
                    section.push_str(subsection);
                    if separator.is_some_and(|separator| separator == ".") {
                        section[start..].make_ascii_lowercase();
                    }
                }
            }
            EventRef::SectionValueName(name) => {
                let key = [&section[..], b".", &name.to_ascii_lowercase()].concat().into();
                entries.push(ConfigEntry { key, value: None, applies });
                raw_value = None;
            }
            EventRef::KeyValueSeparator => raw_value = Some(BString::default()),
            EventRef::Value(part) | EventRef::ValueNotDone(part) | EventRef::ValueDone(part) => {
                if let (Some(raw), Some(entry)) = (&mut raw_value, entries.last_mut()) {
                    raw.push_str(part);
                    entry.value = Some(gix_config::value::normalize(raw.as_bstr()).into_owned());
                }
            }
            EventRef::Comment { .. } | EventRef::Newline(_) | EventRef::Whitespace(_) => {}
        }
    }
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_folded_and_values_unquoted() {
        let text = b"[Core]\n\tBare\n\tempty =\n[remote \"Up\"]\n url = \"a b\"\\\nc ; note\n";
        let config = GitConfig { entries: parse(text, Applies::Surely).unwrap() };
        assert_eq!(config.boolean("core.bare"), Ok(Some(true)));
        assert_eq!(config.boolean("core.empty"), Ok(Some(false)));
        assert_eq!(config.text("remote.Up.url"), Ok(Some(&b"a bc"[..])));
    }
}
