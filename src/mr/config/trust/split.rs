//! Cuts code between two of its commands. Only code that starts with plain commands is cut, where what
//! follows cannot depend on a variable, a folder or a condition that they set.

use super::Code;
use crate::os::path;
use crate::text::shell;
use bstr::ByteSlice;
use std::path::Path;

/// A commit, cut after the command that records.
pub struct Halves {
    pub recording: Code,
    /// What follows the command that records, which is usually a push.
    pub rest: Option<Code>,
}

impl Code {
    /// The first command if it is given the parameters, or else all of a script that uses them.
    pub fn taking_parameters(&self) -> Option<Self> {
        let end = self.plain_commands().next().map_or(self.0.len(), |(_, end)| end);
        self.0[..end].contains_str("\"$@\"").then(|| Self(self.0[..end].into()))
    }

    pub fn halves(&self) -> Option<Halves> {
        let (recording, rest) = self.0.split_at(self.end_of_recording()?);
        let rest = Self(rest.strip_prefix(b"&&").unwrap_or(rest).into());
        let has_rest = rest.statements().next().is_some();
        Some(Halves { recording: Self(recording.into()), rest: has_rest.then_some(rest) })
    }

    /// Returns this code, changed to write `token` to `file` as soon as it has recorded.
    pub fn noting(&self, file: &Path, token: &str) -> Option<Self> {
        let (recording, rest) = self.0.split_at(self.end_of_recording()?);
        let note = [&shell::quote(token)[..], b" >", &shell::quote(path::bytes(file))].concat();
        // After `&&`, a failure would no longer end the script.
        let joint: &[u8] = if rest.starts_with(b"&&") { b" && " } else { b"\n" };
        Some(Self([recording, joint, b"{ echo ", &note, b" || :; } ", rest].concat().into()))
    }

    fn end_of_recording(&self) -> Option<usize> {
        let records = |words: &[String]| {
            !matches!(words.first().map(String::as_str), Some("echo" | "printf" | "info"))
                && words.iter().skip(1).any(|word| matches!(&**word, "commit" | "record" | "ci"))
        };
        self.plain_commands().filter(|(words, _)| records(words)).last().map(|(_, end)| end)
    }

    /// The words of each leading plain command, and where it ends.
    fn plain_commands(&self) -> impl Iterator<Item = (Vec<String>, usize)> {
        const BINDING: [&str; 15] = [
            "if", "for", "while", "until", "case", "!", "cd", "export", "set", "shift", ".",
            "eval", "exec", "trap", "local",
        ];
        let (text, mut start) = (&self.0, 0);
        let commands = std::iter::from_fn(move || {
            let ends = |&at: &usize| {
                text[at..].starts_with(b"&&") || text[at] == b'\n' && !text[..at].ends_with(b"\\")
            };
            let end = (start..text.len()).find(ends).unwrap_or(text.len());
            let command = text.get(start..end)?;
            start = end + if text[end..].starts_with(b"&&") { 2 } else { 1 };
            let words = shell_words::split(command.to_str().ok()?).ok()?;
            let binds = |first: &String| first.contains('=') || BINDING.contains(&&**first);
            let is_plain =
                command.find_byteset("(){}|;&<`").is_none() && !words.first().is_some_and(binds);
            (is_plain || words.is_empty()).then_some((words, end))
        });
        commands.filter(|(words, _)| !words.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commit_is_cut_after_it_records() {
        let rest = |text: &str| {
            let halves = Code(text.into()).halves()?;
            Some(
                halves
                    .rest
                    .map(|rest| rest.text().trim().as_bstr().to_string())
                    .unwrap_or_default(),
            )
        };
        let cases = [
            ("git commit -a \"$@\" && git push --all", Some("git push --all")),
            ("\n# c (x)\ngit add -A &&\nnice \\\nhg ci\nhg push || :", Some("hg push || :")),
            ("git commit && git push && echo commit done", Some("git push && echo commit done")),
            ("svn commit \"$@\"\n", Some("")),
            ("cd sub && git commit && git push", None),
            ("git commit -m 'a && b' && git push", None),
            ("git commit || true\ngit push", None),
            ("git svn dcommit", None),
        ];
        for (text, expected) in cases {
            assert_eq!(rest(text).as_deref(), expected, "{text}");
        }
    }
}
