//! `mr sync`: everything that can safely be brought up to date is.

use super::command::{CommandInput, Parameters};
use crate::mr::error::Result;
use crate::mr::run::Run;
use std::process::ExitCode;

/// The body of `mr help sync`.
pub const DETAILS: &str = "\
Fetches, fast-forwards and checks out, in parallel. Never merges, rebases, stashes or pushes.
--prune also deletes merged branches, and follows a default branch that was renamed.

Results:
  current      The branch that is checked out lacks nothing.
  updated      It was fast-forwarded, or --prune left it for the default branch.
  cloned       The repository was missing, and was checked out.
  ran          Its own update ran, or a post_update that had failed ran again.
  skipped      The config says to skip it, or it is missing and has no checkout.
  failed       git or a command failed, or the host did not answer.
  held         It was left as it is, which is not a failure. The reason is one of these:

  diverged     Both the branch and its upstream have new commits.
  rewritten    The upstream was force-pushed, and the branch has no commit of yours.
  gone         The upstream was deleted. The row says if it was merged or renamed.
  no-upstream  The branch follows nothing, and the remote's branch of that name has news.
  detached     HEAD is on no branch, and at no tag or pinned commit.
  version      HEAD is not at the tag or commit that checkout_version names, or there is none.
  changes      An edited or untracked file is in the way.
  busy         A merge, a rebase or the like is not finished.";

#[derive(clap::Args)]
pub struct Sync {
    #[arg(long)]
    prune: bool,
}

impl Parameters for Sync {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        Run::sync(context, &mut loader, self.prune)
    }
}
