//! The commands that merge commits into the work tree: merge, rebase, cherry-pick and revert.

use super::paths::{Forecast, Result};
use crate::git::cli::commits_to_merge;
use crate::git::work_tree::{Names, folders_of, inside};
use crate::os::path;
use bstr::{BString, ByteSlice};

/// With one of these, a rebase picks its commits again even if they are on their new base already.
const FORCES_REBASE: &str = "-f --force-rebase -x --exec --no-ff --signoff --autosquash --whitespace \
    --committer-date-is-author-date --ignore-date --reset-author-date --root";

impl Forecast<'_> {
    pub(super) fn merge(&mut self, words: &[&[u8]]) -> Result {
        let commits = match words {
            [] => vec![self.resolve(b"@{upstream}")?],
            [b"FETCH_HEAD"] => commits_to_merge(&self.tree.git_dir)?,
            _ => words.iter().map(|word| self.resolve(word)).collect::<Result<_>>()?,
        };
        let (git, head) = (&self.tree.git, self.tree.head.as_ref());
        for theirs in &commits {
            let Some(head) = head else { return self.switch_to(theirs) };
            let bases = git.call("merge-base --all").arg(head).arg(theirs).answer()?;
            for base in bases.map_or_else(|| git.empty_tree(), Ok)?.lines() {
                if base == theirs {
                    continue;
                }
                self.autostash("merge.autoStash")?;
                if base != head || self.given.has("--no-ff") {
                    self.failed_merge(head)?;
                }
                if self.given.values("-s --strategy") == [b"ours"] || self.shift(base, theirs)? {
                    continue;
                }
                match base == head {
                    true => self.switch_to(theirs)?,
                    false => self.three_way(base, None, theirs)?,
                }
            }
        }
        Ok(())
    }

    /// If a merge cannot start, git stashes the local changes, resets the files to `head` and applies the
    /// stash. A merge cannot start if anything is staged.
    fn failed_merge(&mut self, head: &[u8]) -> Result {
        self.possible.extend(self.tree.displaced(&self.tree.indexed));
        if self.tree.changes_to(head)?.is_empty() { Ok(()) } else { self.stash_away() }
    }

    /// A subtree merge moves the changes into a folder or out of one. Returns whether this is such a merge.
    fn shift(&mut self, base: &[u8], theirs: &[u8]) -> Result<bool> {
        let options = self.given.values("-s --strategy -X --strategy-option");
        let Some(option) = options.iter().rfind(|it| it.starts_with(b"subtree")) else {
            return Ok(false);
        };
        let folders = self.tree.indexed.iter().flat_map(|name| folders_of(name));
        let folders = Names::from_iter(folders.map(Into::into));
        for name in self.tree.git.changes(Some(base), theirs)?.into_iter().map(|it| it.path) {
            match option.strip_prefix(b"subtree=") {
                Some(folder) => self.write(inside(folder, &name), None),
                None => self.possible.extend(folders.iter().map(|folder| inside(folder, &name))),
            }
            self.possible.extend(folders_of(&name).map(|outer| name[outer.len() + 1..].into()));
            self.possible.insert(name);
        }
        self.is_open = true;
        Ok(true)
    }

    pub(super) fn rebase(&mut self) -> Result {
        let mut operands = self.given.operands.clone().into_iter();
        let upstream = match self.given.has("--root") {
            true => None,
            false => Some(self.resolve(operands.next().unwrap_or(b"@{upstream}"))?),
        };
        let tip = self.resolve(operands.next().unwrap_or(b"HEAD"))?;
        let onto = match (self.given.values("--onto").pop(), &upstream) {
            (Some(word), _) => self.resolve(word)?,
            (_, Some(upstream)) if self.given.has("--keep-base") => {
                self.resolve(format!("{upstream}...{tip}").as_bytes())?
            }
            (_, Some(upstream)) => upstream.clone(),
            (_, None) => self.tree.git.empty_tree()?,
        };
        let range = upstream.map_or(tip.clone(), |it| format!("{it}..{tip}").into());
        let commits = self.with_parents(&[b"--topo-order", b"--reverse", &range])?;
        let has_merges = commits.iter().any(|commit| commit.len() > 2);

        self.autostash("rebase.autoStash")?;
        let is_interactive = self.given.has("-i --interactive");
        // git leaves the commits alone that are on their new base already, unless it is forced.
        let is_in_place = !has_merges
            && commits.first().is_some_and(|first| first.get(1) == Some(&onto))
            && (is_interactive || !self.given.has(FORCES_REBASE));
        self.switch_to(if is_in_place { &tip } else { &onto })?;
        let certain = (self.written.clone(), self.removed.clone());
        if is_in_place {
            self.switch_to(&onto)?;
        }
        for commit in commits.iter().filter(|commit| commit.len() <= 2) {
            self.pick(commit, 1, false, Some(&onto))?;
        }
        // In an interactive rebase, the user may drop any of the picks and add others.
        if is_in_place || is_interactive {
            self.possible.extend(std::mem::take(&mut self.written).into_keys());
            (self.written, self.removed) = certain;
        }
        if has_merges || is_interactive { self.any_commit() } else { Ok(()) }
    }

    pub(super) fn cherry_pick(&mut self, input: &[u8]) -> Result {
        let words = self.given.operands.clone().into_iter().chain(input.lines());
        let words = words.map(|word| if word == b"-" { b"@{-1}" } else { word });
        let is_revert = self.line.verb == "revert";
        let order: &[&[u8]] = if is_revert { &[] } else { &[b"--reverse"] };
        let words = [order, &[b"--no-walk", b"--end-of-options"], &Vec::from_iter(words)].concat();
        let names_refs = self.given.has("--all --branches --glob --not --remotes --tags");
        let (Ok(commits), false) = (self.with_parents(&words), names_refs) else {
            return self.any_commit();
        };
        let mainline = self.given.values("-m --mainline").pop();
        let mainline = mainline.and_then(|it| it.to_str().ok()?.parse().ok()).unwrap_or(1);
        commits.iter().try_for_each(|commit| self.pick(commit, mainline, is_revert, None))
    }

    /// Each commit that `git rev-list WORDS` lists, followed by its parents.
    pub(super) fn with_parents(&self, words: &[&[u8]]) -> Result<Vec<Vec<BString>>> {
        let list = self.tree.git.call("rev-list --parents");
        let list = list.args(words.iter().map(|it| path::from_bytes(it))).arg("--").read()?;
        Ok(list.lines().map(|line| line.split_str(" ").map(Into::into).collect()).collect())
    }

    /// git picks or reverts a `commit`, which is followed by its parents.
    pub(super) fn pick(
        &mut self,
        commit: &[BString],
        mainline: usize,
        is_revert: bool,
        ours: Option<&[u8]>,
    ) -> Result {
        let parent =
            commit.get(mainline).cloned().map_or_else(|| self.tree.git.empty_tree(), Ok)?;
        let (base, theirs) = if is_revert { (&commit[0], &parent) } else { (&parent, &commit[0]) };
        if self.shift(base, theirs)? { Ok(()) } else { self.three_way(base, ours, theirs) }
    }
}
