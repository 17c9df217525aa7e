//! What a git command means to do to the work tree.

use super::arguments::Arguments;
use super::command_line::CommandLine;
use crate::text::is_listed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// The command leaves the work tree alone.
    Harmless,
    /// The command writes tracked files, and nobody expects it to take any other.
    Writes,
    /// The command is asked to replace whatever is there.
    Overwrites,
    /// `clean`, which removes untracked files.
    Cleans,
    /// `stash -u` and `-a`, which remove untracked files and write tracked ones.
    StashesUntracked,
    /// `pull`, which fetches and then writes.
    Pulls,
    /// The verb is an alias, a program of its own, or a mistake.
    Unknown,
}

const HARMLESS: &str = "--help --version -h -v add annotate archive blame branch bundle cat-file \
    check-attr check-ignore check-mailmap check-ref-format cherry commit commit-graph commit-tree \
    config count-objects describe diff diff-files diff-index diff-tree difftool fast-export fetch \
    for-each-ref format-patch fsck gc grep hash-object help init log ls-files ls-remote ls-tree \
    maintenance merge-base merge-tree mktag mktree name-rev notes pack-refs prune push range-diff \
    reflog remote repack replace request-pull rev-list rev-parse shortlog show show-branch show-ref \
    stage status symbolic-ref tag update-index update-ref var verify-commit verify-pack \
    verify-tag version whatchanged worktree write-tree";

/// The words of `line`, read with the options of its verb that take the next word.
pub fn arguments(line: &CommandLine) -> Arguments<'_> {
    let valued = match line.verb() {
        "am" | "apply" => {
            "-C -p --directory --exclude --include --whitespace --patch-format --quoted-cr --empty \
            --resolvemsg --build-fake-ancestor"
        }
        "checkout" => "-b -B --orphan --conflict --pathspec-from-file",
        "checkout-index" | "read-tree" => "--prefix --stage --index-output --exclude-per-directory",
        "cherry-pick" | "revert" => "-m --mainline -X --strategy-option --cleanup --empty",
        "clean" => "-e --exclude",
        "merge" => "-m --message -F --file -s -X --strategy-option --cleanup --into-name",
        "pull" => "-s -X --strategy-option -o --server-option",
        "rebase" => "-x --exec --onto -s -X --strategy-option -C --whitespace --empty",
        "restore" => "-s --source --conflict --pathspec-from-file",
        "stash" => "-m --message --pathspec-from-file",
        "submodule" => "-j --jobs --depth --filter --reference",
        "switch" => "-c --create -C --orphan --conflict",
        _ => "--pathspec-from-file",
    };
    Arguments::read(&line.words, valued)
}

impl Effect {
    pub fn of(line: &CommandLine) -> Self {
        let first = line.words.first().and_then(|word| word.to_str()).unwrap_or_default();
        if is_listed(HARMLESS, line.verb()) || first == "--help" {
            return Self::Harmless;
        }
        let given = arguments(line);
        let overwrites_if = |is_forced| if is_forced { Self::Overwrites } else { Self::Writes };
        match line.verb() {
            "am" | "cherry-pick" | "merge" | "rebase" | "revert" => {
                overwrites_if(given.has("--abort"))
            }
            "bisect" if matches!(first, "log" | "terms" | "view" | "visualize") => Self::Harmless,
            "sparse-checkout" if matches!(first, "check-rules" | "list") => Self::Harmless,
            "apply" | "bisect" | "rm" | "sparse-checkout" => Self::Writes,
            "checkout" => overwrites_if(
                given.has("-f --force")
                    || given.has("-p --patch --pathspec-from-file")
                    || given.has_paths()
                    || given.operands().len() > 1,
            ),
            "checkout-index" | "mv" | "restore" => Self::Overwrites,
            "clean" if given.has("-n --dry-run") => Self::Harmless,
            "clean" => Self::Cleans,
            "pull" => Self::Pulls,
            "read-tree" if given.has("-u") => overwrites_if(given.has("--reset")),
            "reset" if given.has("--hard --keep --merge") => overwrites_if(given.has("--hard")),
            "read-tree" | "reset" => Self::Harmless,
            "stash" => match first {
                "clear" | "create" | "drop" | "list" | "show" | "store" => Self::Harmless,
                _ if given.has("-u --include-untracked") || given.has("-a --all") => {
                    Self::StashesUntracked
                }
                _ => Self::Writes,
            },
            "submodule" => match given.operands()[..] {
                [b"deinit", ..] => Self::Overwrites,
                [b"update", ..] => overwrites_if(given.has("-f --force")),
                _ => Self::Harmless,
            },
            "switch" => overwrites_if(given.has("-f --force") || given.has("--discard-changes")),
            _ => Self::Unknown,
        }
    }
}
