//! What follows `git`: its own options, a verb that may be an alias, and the verb's words.

use crate::git::cli::{Call, Git};
use crate::os::path;
use crate::text::is_listed;
use std::ffi::OsString;

/// git's own options that take the next word, unless it follows an `=`.
const VALUED: &str =
    "-C --git-dir --work-tree -c --config-env --namespace --attr-source --shallow-file";

#[derive(Clone, Default)]
pub struct CommandLine {
    /// git's own options, with their values.
    pub options: Vec<OsString>,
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
            let name = path::bytes(word);
            if !name.starts_with(b"-") || is_listed("-h --help -v --version", name) {
                return Some(Self { verb: word.clone(), words: words.into(), ..self });
            }
            self.options.push(word.clone());
            if is_listed(VALUED, name) {
                self.options.push(words.split_off_first()?.clone());
            }
        }
    }

    pub fn verb(&self) -> &str {
        self.verb.to_str().unwrap_or_default()
    }

    /// The word after the verb, which may be a subcommand.
    pub fn first_word(&self) -> &str {
        self.words.first().and_then(|word| word.to_str()).unwrap_or_default()
    }

    /// The same options of git's, for another verb.
    pub fn with_verb(&self, verb: &str, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        let words = words.into_iter().map(Into::into).collect();
        Self { verb: verb.into(), words, ..self.clone() }
    }

    /// The same command, with a `NAME=VALUE` of git's configuration that overrides any other.
    pub fn with_setting(mut self, setting: impl AsRef<[u8]>) -> Self {
        self.options.extend(["-c".into(), path::from_bytes(setting.as_ref()).into()]);
        self
    }

    pub fn call(&self, git: &Git) -> Call {
        git.call_with(self.options.iter().chain([&self.verb]).chain(&self.words), self.verb())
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
        assert_eq!(line.options, ["-C", "sub", "-p", "--work-tree=..", "-c", "a.b=c d"]);
        assert_eq!(line.verb, "clean");
        assert_eq!(line.words, ["-f", "last"]);
    }
}
