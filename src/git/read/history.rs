//! What refs and commits say: whether anything is unpushed, unpulled or stashed.

use super::refs::{BROKEN, STASH};
use super::{Doubt, OrDoubt, Proof, RepoReader};
use crate::os::path;
use gix_hash::ObjectId;
use gix_object::{CommitRefIter, Kind};
use std::collections::{BinaryHeap, HashSet};

/// Reading this many commits takes about as long as starting git.
const MOST_COMMITS: usize = 150;

/// The relations between a branch and its upstream that need no counting.
#[derive(Clone, Copy, PartialEq)]
pub enum Tracking {
    Nothing,
    Level,
}

impl RepoReader<'_> {
    pub fn tracking(&self) -> Result<Tracking, Doubt> {
        const UNUSUAL: &str = "its upstream is unusual";
        let head = self.refs.head()?;
        let Some(branch) = head.branch else {
            return Ok(Tracking::Nothing);
        };
        let key = |section: &[u8], subsection: &[u8], name: &[u8]| {
            [section, subsection, name].join(&b'.')
        };
        let merge_key = key(b"branch", &branch, b"merge");
        let remote = self.config.text(key(b"branch", &branch, b"remote"))?;
        let (Some(remote), Some(merge)) = (remote, self.config.text(&merge_key)?) else {
            return Ok(Tracking::Nothing);
        };
        let prefix = [b"refs/remotes/", remote, b"/"].concat();
        let fetch_key = key(b"remote", remote, b"fetch");
        let usual =
            self.config.text(&fetch_key)? == Some(&[b"+refs/heads/*:", &prefix[..], b"*"].concat());
        Doubt::unless(
            usual && self.config.all(fetch_key).chain(self.config.all(merge_key)).count() == 2,
            UNUSUAL,
        )?;
        let upstream = self
            .refs
            .id_of(&[&prefix, merge.strip_prefix(b"refs/heads/").or_doubt(UNUSUAL)?].concat())?;
        Doubt::unless(
            upstream.is_some() && upstream == head.commit,
            "it is not level with its upstream",
        )?;
        Ok(Tracking::Level)
    }

    /// Proves that `git stash list` would print nothing.
    pub fn prove_no_stashes(&self) -> Proof {
        Doubt::unless(self.refs.id_of(STASH)?.is_none(), "it has a stash")
    }

    /// Proves that every remote-tracking branch belongs to a remote that is still set up.
    pub fn prove_remotes_exist(&self) -> Proof {
        let is_set_up = |name: &[u8]| {
            let remote = name.split(|byte| *byte == b'/').nth(2).unwrap_or_default();
            self.config.all([b"remote.", remote, b".url"].concat()).next().is_some()
        };
        Doubt::unless(self.refs.names("refs/remotes/").all(is_set_up), "a remote is gone")
    }

    /// Proves that `git log --branches --not --remotes` would print nothing.
    pub fn prove_all_pushed(&self) -> Proof {
        const UNPUSHED: &str = "a commit may be unpushed";
        let remotes = self.refs.tips("refs/remotes/")?;
        Doubt::unless(remotes.iter().all(|id| self.objects.contains(*id)), BROKEN)?;
        let mut wanted = &self.refs.tips("refs/heads/")? - &remotes;
        if wanted.is_empty() {
            return Ok(());
        }
        let is_small = remotes.len() + wanted.len() <= MOST_COMMITS;
        Doubt::unless(is_small && !self.is_rewritten(), UNPUSHED)?;

        // Walk back from the remotes, newest first, until every branch has turned up.
        let mut oldest = i64::MAX;
        for id in &wanted {
            oldest = oldest.min(self.commit(*id)?.0);
        }
        let mut queue =
            remotes.iter().map(|id| self.commit(*id)).collect::<Result<BinaryHeap<_>, _>>()?;
        let mut seen = remotes;
        while !wanted.is_empty() {
            let (time, parents) = queue.pop().or_doubt(UNPUSHED)?;
            Doubt::unless(time >= oldest && seen.len() <= MOST_COMMITS, UNPUSHED)?;
            for parent in parents.into_iter().filter(|parent| seen.insert(*parent)) {
                wanted.remove(&parent);
                let commit = self.commit(parent)?;
                // git's own walk can stop too early where a clock was wrong, and then it prints.
                Doubt::unless(commit.0 <= time, UNPUSHED)?;
                queue.push(commit);
            }
        }
        Ok(())
    }

    /// Proves that `ancestor` is `commit`, or is in its history.
    pub fn prove_descends(&self, commit: ObjectId, ancestor: ObjectId) -> Proof {
        const BEHIND: &str = "it may be behind what was fetched";
        if commit == ancestor {
            return Ok(());
        }
        Doubt::unless(!self.is_rewritten(), BEHIND)?;
        let (mut queue, mut seen) = (BinaryHeap::from([self.commit(commit)?]), HashSet::new());
        while seen.len() <= MOST_COMMITS {
            let (_, parents) = queue.pop().or_doubt(BEHIND)?;
            if parents.contains(&ancestor) {
                return Ok(());
            }
            for parent in parents.into_iter().filter(|parent| seen.insert(*parent)) {
                queue.push(self.commit(parent)?);
            }
        }
        Err(Doubt::new(BEHIND))
    }

    /// Whether git may see other parents than the commits name.
    fn is_rewritten(&self) -> bool {
        ["shallow", "info/grafts"].iter().any(|name| path::is_taken(&self.common_dir.join(name)))
    }

    /// A commit's time and parents.
    fn commit(&self, id: ObjectId) -> Result<(i64, Vec<ObjectId>), Doubt> {
        let data = self.objects.read(id, Kind::Commit)?;
        let commit = CommitRefIter::from_bytes(&data, self.hash);
        Ok((
            commit.committer().or_doubt("a commit is damaged")?.seconds(),
            commit.parent_ids().collect(),
        ))
    }
}
