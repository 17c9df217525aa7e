//! A `git pull` or `git fetch` whose options are all known to the prover.

use crate::git::read::Layout;
use std::path::PathBuf;

/// A command, and the repository that it is for.
#[derive(Clone)]
pub struct Transfer {
    pub repository: PathBuf,
    pub layout: Layout,
    pub command: TransferCommand,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TransferCommand {
    /// The command is a pull, and not only a fetch.
    pub pulls: bool,
    pub all: bool,
    pub prune: bool,
    pub tags: bool,
    pub quiet: bool,
    /// `None` leaves this to git's settings, as it does for `autostash`.
    pub rebase: Option<bool>,
    pub autostash: Option<bool>,
}

impl TransferCommand {
    /// The guard's own pull, with no parameters. It never starts a rebase when there is nothing to pull.
    pub const GUARDED_PULL: Self = Self {
        pulls: true,
        all: false,
        prune: false,
        tags: false,
        quiet: false,
        rebase: Some(false),
        autostash: None,
    };

    /// Reads the `words` that follow `git`. Returns `None` for any other command or option, and for an
    /// operand.
    pub fn parse<'w>(mut words: impl Iterator<Item = &'w [u8]>) -> Option<Self> {
        let verb = words.next().filter(|verb| matches!(*verb, b"pull" | b"fetch"))?;
        let mut command = Self { pulls: verb == b"pull", ..Self::default() };
        for word in words {
            match word {
                b"--all" => command.all = true,
                b"--prune" | b"-p" => command.prune = true,
                b"--tags" | b"-t" => command.tags = true,
                b"--quiet" | b"-q" => command.quiet = true,
                _ if !command.pulls => return None,
                b"--rebase" | b"-r" | b"--rebase=true" | b"--rebase=merges" => {
                    command.rebase = Some(true)
                }
                b"--no-rebase" | b"--rebase=false" => command.rebase = Some(false),
                b"--autostash" => command.autostash = Some(true),
                b"--no-autostash" => command.autostash = Some(false),
                // These matter only if there is something to merge.
                b"--ff-only" | b"--ff" | b"--no-edit" => {}
                _ => return None,
            }
        }
        Some(command)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Option<TransferCommand> {
        TransferCommand::parse(line.split(' ').map(str::as_bytes))
    }

    #[test]
    fn the_last_option_counts_and_anything_unknown_is_refused() {
        assert_eq!(parse("pull --rebase --no-rebase").unwrap().rebase, Some(false));
        for line in ["push", "-C x pull", "pull origin", "fetch --rebase", "pull -v", "pull -q;"] {
            assert_eq!(parse(line), None, "{line}");
        }
    }
}
