//! What follows `git`: its own options, a verb that may be an alias, and the verb's words.

use crate::git::cli::{Call, Git};
use crate::os::path;
use bstr::ByteSlice;
use std::ffi::OsString;

/// git's own options that take the next word, unless it follows an `=`.
const VALUED: [&str; 8] = [
    "-C",
    "--git-dir",
    "--work-tree",
    "-c",
    "--config-env",
    "--namespace",
    "--attr-source",
    "--shallow-file",
];

/// The options that say where the repository and its work tree are.
const LOCATING: &[&str] = VALUED.split_at(3).0;

#[derive(Clone, Default)]
pub struct CommandLine {
    /// git's own options that say where to work, with their values.
    pub places: Vec<OsString>,
    /// The rest of git's own options.
    pub settings: Vec<OsString>,
    pub verb: OsString,
    pub words: Vec<OsString>,
}

impl CommandLine {
    /// Returns `None` if there is no verb.
    pub fn parse(words: &[OsString]) -> Option<Self> {
        Self::default().continued(words)
    }

    fn continued(mut self, mut words: &[OsString]) -> Option<Self> {
        loop {
            let word = words.split_off_first()?;
            let name = path::bytes(word).split_str("=").next()?.to_str().unwrap_or_default();
            if !name.starts_with('-') || matches!(name, "-h" | "--help" | "-v" | "--version") {
                return Some(Self { verb: word.clone(), words: words.into(), ..self });
            }
            let list = if LOCATING.contains(&name) { &mut self.places } else { &mut self.settings };
            list.push(word.clone());
            if VALUED.iter().any(|valued| word == valued) {
                list.push(words.split_off_first()?.clone());
            }
        }
    }

    pub fn verb(&self) -> &str {
        self.verb.to_str().unwrap_or_default()
    }

    /// The same options of git's, for another verb.
    pub fn with_verb(&self, verb: &str, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        let words = words.into_iter().map(Into::into).collect();
        Self { verb: verb.into(), words, ..self.clone() }
    }

    /// The same command, for a git that is told where to work by its folder and variables.
    pub fn without_places(self) -> Self {
        Self { places: Vec::new(), ..self }
    }

    /// The same command, with a `NAME=VALUE` of git's configuration that overrides any other.
    pub fn with_setting(mut self, setting: impl AsRef<[u8]>) -> Self {
        self.settings.extend(["-c".into(), path::from_bytes(setting.as_ref()).into()]);
        self
    }

    pub fn call(&self, git: &Git) -> Call {
        let own = self.places.iter().chain(&self.settings);
        git.call_with(own.chain([&self.verb]).chain(&self.words), self.verb())
    }

    /// The command with `words` in place of its verb. Returns `None` if that leaves no verb.
    pub fn with_verb_expanded(&self, words: &[OsString]) -> Option<Self> {
        self.clone().continued(&[words, &self.words].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_gathered_from_the_line_and_from_an_alias() {
        let words = ["-C", "sub", "-p", "--work-tree=..", "wipe", "last"].map(OsString::from);
        let line = CommandLine::parse(&words).unwrap();
        let line =
            line.with_verb_expanded(&["-c", "a.b=c d", "clean", "-f"].map(Into::into)).unwrap();
        assert_eq!(line.places, ["-C", "sub", "--work-tree=.."]);
        assert_eq!(line.settings, ["-p", "-c", "a.b=c d"]);
        assert_eq!(line.verb, "clean");
        assert_eq!(line.words, ["-f", "last"]);
    }
}
