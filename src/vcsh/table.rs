//! What each command is called, what it takes, and its help.

use super::error::Error;
use crate::text::help::Topic;
use std::ops::RangeInclusive;

/// In the order of `COMMANDS`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Clone,
    Commit,
    Delete,
    Enter,
    Foreach,
    Help,
    Init,
    List,
    ListTracked,
    ListTrackedBy,
    ListUntracked,
    Pull,
    Push,
    Rename,
    Run,
    Setup,
    Status,
    Upgrade,
    Version,
    Which,
    WriteGitignore,
}

/// How a command is told its repository.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    None,
    Optional,
    Required,
    /// If none is given, it is the one that vcsh has entered.
    Current,
    /// If none is given, it is named after the URL.
    Cloned,
}

pub struct Spec {
    pub command: Command,
    pub topic: Topic,
    /// The shortest abbreviation. Without one the whole name is needed.
    shortest: &'static str,
    pub subject: Subject,
    pub flags: &'static [&'static str],
    /// How many words may follow the repository and the flags.
    pub operands: RangeInclusive<usize>,
}

const ANY: usize = usize::MAX;

#[rustfmt::skip]
pub static COMMANDS: [Spec; 21] = [
    Spec { command: Command::Clone, shortest: "cl", subject: Subject::Cloned, flags: &["--backup", "--keep"], operands: 1..=2,
        topic: Topic::new("clone", "[-b BRANCH] [--backup | --keep] URL [REPO]", "Check a repository out into your home folder",
            "It stops if a different file is in the way. --backup moves such files to a dated folder instead, and --keep leaves them as changes.") },
    Spec { command: Command::Commit, shortest: "co", subject: Subject::None, flags: &[], operands: 0..=ANY,
        topic: Topic::new("commit", "[GIT-OPTION...]", "Commit in every repository (also: ci)",
            "Commits what is staged, as in `vcsh commit -m MESSAGE`.") },
    Spec { command: Command::Delete, shortest: "de", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("delete", "REPO", "Remove a repository and the files that it tracks",
            "It asks first, and keeps any file that another repository tracks too.") },
    Spec { command: Command::Enter, shortest: "en", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("enter", "REPO", "Start a shell in which git means this repository", "`vcsh REPO` does the same.") },
    Spec { command: Command::Foreach, shortest: "", subject: Subject::None, flags: &["-g", "-p"], operands: 1..=ANY,
        topic: Topic::new("foreach", "[-g] [-p] COMMAND [ARGUMENT...]", "Run a git command in every repository",
            "-g runs any program instead of git. -p puts the repository's name before each line.") },
    Spec { command: Command::Help, shortest: "he", subject: Subject::None, flags: &[], operands: 0..=1,
        topic: Topic::new("help", "[COMMAND]", "Show this help, or a command's", "The manual is vcsh(1).") },
    Spec { command: Command::Init, shortest: "in", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("init", "REPO", "Create an empty repository", "Then add files with `vcsh REPO add FILE`.") },
    Spec { command: Command::List, shortest: "", subject: Subject::None, flags: &[], operands: 0..=0,
        topic: Topic::new("list", "", "List the repositories", "They are kept in $VCSH_REPO_D.") },
    Spec { command: Command::ListTracked, shortest: "", subject: Subject::Optional, flags: &[], operands: 0..=0,
        topic: Topic::new("list-tracked", "[REPO]", "List the tracked files", "Paths are absolute, and not quoted.") },
    Spec { command: Command::ListTrackedBy, shortest: "", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("list-tracked-by", "REPO", "The old form of list-tracked REPO", "It prints the same.") },
    Spec { command: Command::ListUntracked, shortest: "", subject: Subject::Optional, flags: &["-a", "-r"], operands: 0..=0,
        topic: Topic::new("list-untracked", "[-a] [-r] [REPO]", "List the files that are not tracked",
            "-a includes ignored files, and -r looks inside untracked folders.") },
    Spec { command: Command::Pull, shortest: "pul", subject: Subject::None, flags: &[], operands: 0..=0,
        topic: Topic::new("pull", "", "Pull every repository that has a remote", "It never overwrites an untracked file, even an ignored one.") },
    Spec { command: Command::Push, shortest: "pus", subject: Subject::None, flags: &[], operands: 0..=0,
        topic: Topic::new("push", "", "Push every repository that has a remote", "It fails if any push does.") },
    Spec { command: Command::Rename, shortest: "re", subject: Subject::Required, flags: &[], operands: 1..=1,
        topic: Topic::new("rename", "REPO NAME", "Give a repository a new name", "Its ignore and attributes files are renamed too.") },
    Spec { command: Command::Run, shortest: "ru", subject: Subject::Required, flags: &[], operands: 1..=ANY,
        topic: Topic::new("run", "REPO COMMAND [ARGUMENT...]", "Run any command with GIT_DIR set", "The exit status is the command's.") },
    Spec { command: Command::Setup, shortest: "", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("setup", "REPO", "The old name of upgrade", "It also runs the pre-setup and post-setup hooks.") },
    Spec { command: Command::Status, shortest: "st", subject: Subject::Optional, flags: &["--new", "--terse"], operands: 0..=0,
        topic: Topic::new("status", "[--new] [--terse] [REPO]", "Show changes, and commits to push or pull",
            "--new adds the files that no repository tracks, beside tracked ones. --terse leaves out the repositories that have nothing to say.") },
    Spec { command: Command::Upgrade, shortest: "up", subject: Subject::Required, flags: &[], operands: 0..=0,
        topic: Topic::new("upgrade", "REPO", "Apply the current settings to a repository", "Use it after changing VCSH_WORKTREE or the like.") },
    Spec { command: Command::Version, shortest: "ve", subject: Subject::None, flags: &[], operands: 0..=0,
        topic: Topic::new("version", "", "Print the versions of vcsh and git", "--version does the same.") },
    Spec { command: Command::Which, shortest: "wh", subject: Subject::None, flags: &[], operands: 1..=1,
        topic: Topic::new("which", "PATTERN", "Find the repositories that track a file", "PATTERN is a basic regular expression, as for grep.") },
    Spec { command: Command::WriteGitignore, shortest: "wr", subject: Subject::Current, flags: &[], operands: 0..=0,
        topic: Topic::new("write-gitignore", "[REPO]", "Make git ignore all that the repository does not track",
            "It writes .gitignore.d/REPO, and keeps the old one as REPO.bak.") },
];

impl Spec {
    pub fn of(command: Command) -> &'static Self {
        &COMMANDS[command as usize]
    }

    pub fn answers_to(&self, word: &str) -> bool {
        let abbreviates = !self.shortest.is_empty()
            && word.starts_with(self.shortest)
            && self.topic.name.starts_with(word);
        word == self.topic.name || abbreviates || word == "ci" && self.command == Command::Commit
    }

    /// The command's flags that `word` is, or bundles.
    pub fn flags_in(&self, word: &[u8]) -> Option<Vec<&'static str>> {
        let known = |flag: &[u8]| self.flags.iter().copied().find(|known| known.as_bytes() == flag);
        let letters = word.strip_prefix(b"-").filter(|letters| !letters.is_empty())?;
        known(word)
            .map(|flag| vec![flag])
            .or_else(|| letters.iter().map(|letter| known(&[b'-', *letter])).collect())
    }

    /// Whether the repository that is named must exist.
    pub fn needs_repository(&self) -> bool {
        !matches!(self.command, Command::Clone | Command::Init)
    }

    /// Its name in `VCSH_COMMAND`, and as an overlay's function.
    pub fn function(&self) -> String {
        self.topic.name.replace('-', "_")
    }

    pub fn usage(&self) -> Error {
        Error::Usage(self.topic.usage("vcsh"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_in_the_order_of_the_enum() {
        assert!(COMMANDS.iter().enumerate().all(|(index, spec)| spec.command as usize == index));
    }

    #[test]
    fn the_man_page_has_exactly_these_commands() {
        let usages =
            Vec::from_iter(COMMANDS.iter().map(|spec| spec.topic.usage("").trim().to_owned()));
        assert_eq!(
            crate::text::help::man_page_tags(include_str!("../../man/vcsh.1"), "COMMANDS"),
            usages
        );
        assert!(
            COMMANDS
                .iter()
                .zip(usages)
                .all(|(spec, usage)| spec.flags.iter().all(|flag| usage.contains(flag)))
        );
    }
}
