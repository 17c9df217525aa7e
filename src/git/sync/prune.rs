//! The changes to branches that `mr sync --prune` makes. None of them contacts a remote.

use crate::git::branch::{Branch, RemoteBranch, Standing, Standings};
use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use crate::state_files::sync_notes::SyncNote;
use bstr::BString;

#[derive(Clone)]
pub enum Pruning {
    /// Deletes a merged branch, which is at `commit`.
    Delete { name: BString, commit: BString },
    /// Has a branch follow its renamed upstream. It takes the new name too, if it had the old one.
    Follow { branch: Branch, upstream: RemoteBranch },
}

impl GitRepo {
    /// The branches whose upstream was renamed, and that no other work tree is using.
    pub fn renamings(&self, standings: &Standings) -> Vec<Pruning> {
        let is_current =
            |branch: &Branch| standings.current.iter().any(|it| it.name == branch.name);
        let renamed = standings.all().filter_map(|(branch, standing)| match standing {
            Standing::Renamed(to) if is_current(branch) || !branch.is_taken => Some((branch, to)),
            _ => None,
        });
        renamed
            .map(|(it, to)| Pruning::Follow { branch: it.clone(), upstream: to.clone() })
            .collect()
    }

    /// The merged branches that no work tree is using. The current one counts if it `has_been_left`.
    pub fn deletions(&self, standings: &Standings, has_been_left: bool) -> Vec<Pruning> {
        let is_current =
            |branch: &Branch| standings.current.iter().any(|it| it.name == branch.name);
        let is_free = |it: &&Branch| if is_current(it) { has_been_left } else { !it.is_taken };
        let free = standings.merged().filter(is_free);
        let delete = |it: &Branch| {
            Some(Pruning::Delete { name: it.name.clone(), commit: it.commit.clone()? })
        };
        free.filter_map(delete).collect()
    }

    /// Returns whether the change was made. A branch that has moved or been checked out since is spared.
    pub fn prune(&self, pruning: &Pruning) -> Result<bool, GitError> {
        let git = self.git();
        match pruning {
            Pruning::Delete { name, commit } => {
                let full_name = [b"refs/heads/", &name[..]].concat();
                if git.work_tree_with(name)?.is_some() {
                    return Ok(false);
                }
                match git.call("update-ref --no-deref -d").arg(&full_name).arg(commit).read() {
                    Err(_) if git.commit_id(&full_name)?.as_ref() != Some(commit) => {
                        return Ok(false);
                    }
                    deleted => deleted?,
                };
                self.stop_fetching_upstream_of(name)?;
                self.note_gone(name, None)?;
                // The settings may all be in an included file, and then there is no section to remove.
                _ = git
                    .call("config --remove-section")
                    .arg([b"branch.", &name[..]].concat())
                    .read();
            }
            Pruning::Follow { branch, upstream } => {
                self.stop_fetching_upstream_of(&branch.name)?;
                self.follow(&branch.name, upstream)?;
                if let Some(name) = pruning.new_name() {
                    git.call("branch -m --").arg(&branch.name).arg(name).read()?;
                }
                if self.branches()?.all().all(|it| it.upstream != branch.upstream) {
                    let is_spent = |note: &SyncNote| matches!(note, SyncNote::Renamed { from, .. } if *from == branch.upstream);
                    self.replace_note(is_spent, None)?;
                }
            }
        }
        Ok(true)
    }

    /// Makes `upstream` that of the branch `name`. A single-branch clone fetches it from then on.
    pub fn follow(&self, name: &[u8], upstream: &RemoteBranch) -> Result<(), GitError> {
        let (git, remote) = (self.git(), &upstream.remote);
        let key = |setting: &[u8]| [b"branch", name, setting].join(&b'.');
        git.set_config(&key(b"remote"), remote)?;
        git.set_config(&key(b"merge"), &upstream.remote_ref())?;
        if self.branches()?.all().any(|it| it.name == name && it.upstream.is_empty()) {
            git.call("remote set-branches --add --").arg(remote).arg(&upstream.name).read()?;
        }
        Ok(())
    }

    /// In a single-branch clone, a refspec for a branch that is gone would make every `git fetch` fail.
    fn stop_fetching_upstream_of(&self, name: &[u8]) -> Result<(), GitError> {
        let git = self.git();
        let setting = |key| Ok::<_, GitError>(git.branch_setting(name, key)?.unwrap_or_default());
        let (remote, source) = (setting("remote")?, [&setting("merge")?[..], b":"].concat());
        for (_, refspec) in git.remote_settings("fetch")?.iter().filter(|(it, _)| *it == remote) {
            if refspec.strip_prefix(b"+").unwrap_or(refspec).starts_with(&source) {
                let key = [b"remote", &remote[..], b"fetch"].join(&b'.');
                git.call("config --fixed-value --unset-all --").arg(key).arg(refspec).read()?;
            }
        }
        Ok(())
    }
}

impl Pruning {
    /// The name that a branch gets in place of its upstream's old one.
    pub fn new_name(&self) -> Option<&BString> {
        let Self::Follow { branch, upstream } = self else { return None };
        let old = RemoteBranch::tracked_by(&branch.remote, &branch.upstream)?;
        (old.name == branch.name).then_some(&upstream.name)
    }
}
