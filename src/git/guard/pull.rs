//! The pull of `vcsh pull` and `mr update`. It is git's, except that having nothing to pull always
//! succeeds quietly, and that a merge's message names the upstream branch rather than a URL.

use super::command_line::CommandLine;
use super::error::{GuardError, Result};
use super::gate::Guard;
use super::incoming::sole_commit;
use super::relay::GitShim;
use crate::git::cli::Git;
use crate::os::atomic::Draft;
use crate::os::process::{Exit, Output};
use bstr::BString;
use std::ffi::OsString;
use std::fs::File;

/// Set for a pull's hooks, so that one which pulls too does not wait for it.
const HAS_TURN: &str = "_VCSH_PULLING";

impl Guard<'_> {
    pub fn pull(&self, parameters: &[OsString]) -> Result<Exit> {
        let git = &self.git;
        let line = CommandLine::default().with_verb("pull", parameters);
        let git_dir = git.git_dir()?;
        let relay = GitShim::for_pull(&git_dir, self.env, self.supervisor())?;
        let fetched = match parameters {
            [] => git.call("fetch").run(Output::Inherit)?,
            _ => self.fetch_for(&line, &relay, Output::Inherit)?,
        };
        if !fetched.succeeded() {
            return Ok(fetched);
        }

        let record = git_dir.join("FETCH_HEAD");
        if let Some(commit) = sole_commit(&record)? {
            let has_head = git.object_id("HEAD")?.is_some();
            if parameters.is_empty() && has_head && git.is_ancestor(&commit, b"HEAD")? {
                return Ok(git.call("merge --ff-only").arg(commit).run(Output::Inherit)?);
            }
            if let Some(name) = upstream_at(git, &commit)? {
                let entry = [&commit, &b"\t\tremote-tracking branch '"[..], &name, b"' of .\n"];
                Draft::begin(self.supervisor(), &record, 0o666)
                    .and_then(|draft| draft.commit(&entry.concat()))
                    .map_err(GuardError::file("write", &record))?;
            }
        }
        relay.skip_fetch().map_err(GuardError::file("write in", std::env::temp_dir()))?;
        let _turn = self.wait_for_turn();
        let git = git.clone().with(HAS_TURN, "1");
        Guard { git, ..*self }.finish_pull(&line, &relay, Output::Inherit)
    }

    /// `mr -j` pulls several repositories at once, and a file may be moving from one to another. The lock
    /// is on their folder rather than on HOME, which a cron job may hold with `flock`.
    fn wait_for_turn(&self) -> Option<File> {
        let folder = File::open(&self.dotfiles.repositories).ok();
        folder.filter(|folder| self.env.get(HAS_TURN).is_none() && folder.lock().is_ok())
    }
}

/// Such as `origin/main`, if that is the upstream and is at `commit`.
fn upstream_at(git: &Git, commit: &BString) -> Result<Option<BString>> {
    let Some(name) = git.upstream()? else { return Ok(None) };
    let is_there = git.object_id(&name)?.as_ref() == Some(commit);
    Ok(name.strip_prefix(b"refs/remotes/").filter(|_| is_there).map(Into::into))
}
