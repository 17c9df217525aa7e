//! Pulls. git fetches and chooses between a merge and a rebase, and the guard runs what git has chosen.

use super::alias;
use super::command_line::CommandLine;
use super::error::{GuardError, Result};
use super::gate::Guard;
use super::shim::{GUARDED, GitShim};
use crate::git::cli::{Git, GitError, GitLocation, commits_to_merge};
use crate::os::atomic::Draft;
use crate::os::process::{Exit, Output};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};

/// Set for a pull's hooks, so that a hook which pulls too does not wait for its own pull.
const HAS_TURN: &str = "_VCSH_PULLING";

impl Guard<'_> {
    /// The pull of `vcsh pull` and `mr update`. It is git's, except that having nothing to pull always
    /// succeeds quietly, and that a merge's message names the upstream branch rather than a URL.
    pub fn pull(&self, parameters: &[OsString]) -> Result<Exit> {
        let guard = self.with(GUARDED, "1");
        let (git, line) = (&guard.git, CommandLine::default().with_verb("pull", parameters));
        let location = git.location(&[])?;
        let shim = GitShim::for_pull(git, self.env, &location)?;
        if parameters.is_empty() {
            let fetched = git.call("fetch").run(Output::Inherit)?;
            if !fetched.succeeded() {
                return Ok(fetched);
            }
            if let ([commit], Some(head)) =
                (&commits_to_merge(&location.git_dir)?[..], &location.head)
                && (commit == head || git.is_ancestor(commit, head)?)
            {
                return Ok(git.call("merge --ff-only").arg(commit).run(Output::Inherit)?);
            }
            shim.skip_fetch()?;
        }
        let exit = guard.fetch_and_choose(&line, &location, &shim, Output::Inherit)?;
        if !exit.succeeded() {
            return Ok(exit);
        }
        name_upstream_in_fetch_head(git, &location)?;
        let _turn = self.wait_for_turn(&shim.commands(&line)?);
        guard.with(HAS_TURN, "1").run_chosen(&line, &location, &shim, Output::Inherit)
    }

    /// The pull of `vcsh REPO pull`, which does exactly what git's does.
    pub(super) fn pull_as_git(
        &self,
        line: &CommandLine,
        location: GitLocation,
        mut output: Output,
    ) -> Result<Exit> {
        let shim = GitShim::for_pull(&self.git, self.env, &location)?;
        match self.fetch_and_choose(line, &location, &shim, output.reborrow())? {
            failure if !failure.succeeded() => Ok(failure),
            _ => self.run_chosen(line, &location, &shim, output),
        }
    }

    /// Runs `git pull` up to the commands that it would start after its fetch, which `shim` writes down.
    fn fetch_and_choose(
        &self,
        pull: &CommandLine,
        before: &GitLocation,
        shim: &GitShim,
        mut output: Output,
    ) -> Result<Exit> {
        if !shim.has_fetched() {
            let exit = shim.pull(pull).call(&self.git).run(output.reborrow())?;
            if !shim.has_fetched() {
                return Ok(exit);
            }
        }
        let Some(now) = self.locate(pull)? else { return Ok(Exit::Code(1)) };
        let Some(head) = now.head.clone() else {
            return self.write(shim.pull(pull), now, output);
        };
        if before.head.as_ref() != Some(&head) {
            // `pull origin main:main` has moved the branch, and the work tree has to follow.
            let old = before.head.clone().map_or_else(|| self.git.empty_tree(), Ok)?;
            let words = ["-m".into(), "-u".into(), old.to_string(), head.to_string()];
            _ = pull.with_verb("update-index", ["-q", "--refresh"]).call(&self.git).read();
            let exit = self.write(pull.with_verb("read-tree", words), now, output.reborrow())?;
            if !exit.succeeded() {
                return Ok(exit);
            }
        }
        Ok(shim.pull(pull).call(&self.git).run(output)?)
    }

    /// Runs the commands that `shim` has written down, until one fails.
    fn run_chosen(
        &self,
        pull: &CommandLine,
        before: &GitLocation,
        shim: &GitShim,
        mut output: Output,
    ) -> Result<Exit> {
        let has_no_news = commits_to_merge(&before.git_dir)? == before.head.as_slice();
        for (action, line) in shim.commands(pull)? {
            let guard = self.with("GIT_REFLOG_ACTION", action);
            let exit = match line.verb == "merge" && has_no_news && !shim.has_fetched() {
                true => line.call(&guard.git).run(output.reborrow())?,
                false => guard.run_line(line, output.reborrow()).map_err(GuardError::of_pull)?,
            };
            if !exit.succeeded() {
                return Ok(exit);
            }
        }
        Ok(Exit::SUCCESS)
    }

    /// `mr -j` pulls several repositories at once, and a file may be moving from one to another. The lock
    /// is on their folder rather than on HOME, which a cron job may hold with `flock`. A pull that may
    /// open an editor waits for the others, but does not make them wait.
    fn wait_for_turn(&self, commands: &[(OsString, CommandLine)]) -> Option<File> {
        let edits_by_default = match self.env.get("GIT_MERGE_AUTOEDIT") {
            Some(value) => !["0", "false", "no", "off"].iter().any(|no| value == *no),
            None => io::stdin().is_terminal() && io::stdout().is_terminal(),
        };
        let edits = commands.iter().any(|(_, line)| {
            let Ok(line) = alias::with_merge_options(line, &self.git) else { return true };
            let given = line.arguments();
            given.has("-e --edit --interactive")
                || line.verb == "merge" && edits_by_default && !given.has("--ff-only --no-edit")
        });
        let folder = File::open(&self.dotfiles.repositories).ok();
        folder.filter(|folder| self.env.get(HAS_TURN).is_none() && folder.lock().is_ok() && !edits)
    }
}

/// Makes the message of a merge name the upstream branch, if that is what has been fetched.
fn name_upstream_in_fetch_head(git: &Git, location: &GitLocation) -> Result<()> {
    if let [commit] = &commits_to_merge(&location.git_dir)?[..]
        && let Some(upstream) = git.upstream()?
        && let Some(name) = upstream.strip_prefix(b"refs/remotes/")
        && git.object_id(&upstream)?.as_ref() == Some(commit)
    {
        let file = location.git_dir.join("FETCH_HEAD");
        let entry = [commit, &b"\t\tremote-tracking branch '"[..], name, b"' of .\n"];
        Draft::begin(&git.runner.supervisor, &file, 0o666)
            .and_then(|draft| draft.commit(&entry.concat()))
            .map_err(GitError::file("write", &file))?;
    }
    Ok(())
}
