//! What the user asked for.

use crate::os::path;
use std::ffi::OsString;

/// This variable is set for the commands of a request that only asks, such as one with `--dry-run`.
pub const ASKING: &str = "MR_ASKING";

pub struct Request {
    pub action: String,
    pub parameters: Vec<OsString>,
    /// Check out even though the folder exists, as bootstrap must for the section `.`.
    pub into_existing: bool,
    /// Whether a config lists the repository, so that a later mr could find it.
    pub is_listed: bool,
    pub redo: Redo,
}

/// What may be done again of an action that has failed.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Redo {
    #[default]
    Whole,
    /// A commit that recorded nothing, as long as the changes still have this digest.
    IfUnchanged(String),
    /// A commit that has been recorded. The `words` are the nearest that the original has to the rest,
    /// and `commits` says what there was to push.
    Rest { words: Vec<OsString>, commits: Option<String> },
    /// A commit that had nothing to do.
    Nothing,
    /// A commit that failed by this time, in a release that did not note how far it got.
    Unknown(std::time::SystemTime),
}

impl Request {
    pub fn new(action: &str, parameters: &[OsString]) -> Self {
        let (into_existing, redo) = Default::default();
        Self {
            action: action.into(),
            parameters: parameters.into(),
            into_existing,
            is_listed: true,
            redo,
        }
    }

    /// Whether it creates missing repositories. Any action with "update" in its name does.
    pub fn checks_out(&self) -> bool {
        self.action == "checkout" || self.action.contains("update")
    }

    pub fn uses_remotes(&self) -> bool {
        matches!(&*self.action, "update" | "fetch" | "push" | "commit")
    }

    pub fn commits(&self) -> bool {
        matches!(&*self.action, "commit" | "record")
    }

    /// Whether the parameters tell a version control command to show something and change nothing.
    pub fn is_asking(&self) -> bool {
        let action = self.action.as_str();
        let commits = self.commits();
        let only_reads = matches!(action, "grep" | "log" | "diff" | "status");
        let mut words = self.parameters.iter().map(path::bytes);
        while let Some(word) = words.next().filter(|word| *word != b"--") {
            let abbreviates = |option: &str| word.len() > 4 && option.as_bytes().starts_with(word);
            match word {
                b"-h" if !only_reads => return true,
                _ if abbreviates("--dry-run") || abbreviates("--help") => return true,
                // With any of these options, `git commit` is a dry run too.
                b"--short" | b"--porcelain" | b"--long" | b"-z" if commits => return true,
                // The next word is a message or a pattern, whatever it looks like.
                b"--message" => _ = words.next(),
                [b'-', b'a'..=b'z', ..]
                    if commits
                        && word.iter().position(|it| *it == b'm') == Some(word.len() - 1) =>
                {
                    _ = words.next()
                }
                b"-e" if action == "grep" => _ = words.next(),
                _ => {}
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::Request;

    #[test]
    fn a_message_or_a_file_is_not_a_question() {
        let asks = |line: &str| {
            let words = Vec::from_iter(line.split(' ').skip(1).map(Into::into));
            Request::new(line.split(' ').next().unwrap(), &words).is_asking()
        };
        let asking = ["commit -m x --dry-run", "commit -mform --dry", "push -h", "commit --short"];
        let doing = ["commit -qm --help", "commit -- --dry-run", "grep -h x", "diff --d"];
        assert_eq!((asking.map(asks), doing.map(asks)), ([true; 4], [false; 4]));
    }
}
