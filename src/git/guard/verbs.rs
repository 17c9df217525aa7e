//! What the guard knows of git's verbs: which ones leave the work tree alone, and which are meant to overwrite.

use super::arguments::Arguments;
use super::command_line::CommandLine;
use crate::text::is_listed;

const HARMLESS: &str = "--help --version -h -v add annotate archive blame branch bundle cat-file \
    check-attr check-ignore check-mailmap check-ref-format cherry commit commit-graph commit-tree \
    config count-objects describe diff diff-files diff-index diff-tree difftool fast-export fetch \
    for-each-ref format-patch fsck gc grep hash-object help init log ls-files ls-remote ls-tree \
    maintenance merge-base merge-tree mktag mktree name-rev notes pack-refs prune push range-diff \
    reflog remote repack replace request-pull rev-list rev-parse shortlog show show-branch show-ref \
    stage status symbolic-ref tag update-index update-ref var verify-commit verify-pack \
    verify-tag version whatchanged worktree write-tree";

/// If `verb` is one of git's own that can change the work tree, returns its options that take the next word.
fn valued_options(verb: &str) -> Option<&'static str> {
    Some(match verb {
        "am" | "apply" => {
            "-C -p --directory --exclude --include --whitespace --patch-format --quoted-cr --empty \
            --resolvemsg --build-fake-ancestor"
        }
        "bisect" | "mv" | "reset" | "rm" | "sparse-checkout" => "--pathspec-from-file",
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
        _ => return None,
    })
}

impl CommandLine {
    pub fn arguments(&self) -> Arguments<'_> {
        Arguments::read(&self.words, valued_options(self.verb()).unwrap_or("--pathspec-from-file"))
    }

    /// Whether the verb is an alias, a program of its own, or a mistake.
    pub fn is_unknown(&self) -> bool {
        valued_options(self.verb()).is_none() && !self.is_harmless()
    }

    /// Whether the command leaves the work tree alone.
    pub fn is_harmless(&self) -> bool {
        let (given, first) = (self.arguments(), self.first_word());
        match self.verb() {
            _ if first == "--help" => true,
            "apply" => {
                given.has("--cached")
                    || given.has("--check --numstat --stat --summary") && !given.has("--apply")
            }
            "bisect" => is_listed("log terms view visualize", first),
            "clean" | "mv" => given.has("-n --dry-run"),
            "read-tree" => !given.has("-u"),
            "rebase" => given.has("--edit-todo --show-current-patch"),
            "reset" => !given.has("--hard --keep --merge"),
            "restore" => given.has("-S --staged") && !given.has("-W --worktree"),
            "rm" => given.has("--cached -n --dry-run"),
            "sparse-checkout" => is_listed("check-rules list", first),
            "stash" => is_listed("clear create drop list show store", first),
            "submodule" => !matches!(given.operands[..], [b"deinit" | b"update", ..]),
            verb => is_listed(HARMLESS, verb),
        }
    }

    /// Whether the command asks git to replace whatever is there. A checkout of paths does so too, but
    /// only the forecast can tell a path from a branch.
    pub fn overwrites(&self) -> bool {
        let given = self.arguments();
        match self.verb() {
            "am" | "cherry-pick" | "merge" | "rebase" | "revert" => given.has("--abort"),
            "checkout" => given.has("-f --force"),
            "checkout-index" | "mv" | "restore" => true,
            "read-tree" => given.has("--reset"),
            "reset" => given.has("--hard"),
            "submodule" => given.has("-f --force") || matches!(given.operands[..], [b"deinit", ..]),
            "switch" => given.has("-f --force") || given.has("--discard-changes"),
            _ => self.is_unknown(),
        }
    }
}
