//! `stash`, and the stash that a merge or a rebase makes by itself.

use super::paths::{Forecast, Result};
use crate::git::guard::arguments::Arguments;
use crate::os::path;

impl Forecast<'_> {
    pub(super) fn stash(&mut self, given: &Arguments) -> Result {
        let operands = given.operands();
        let entry = match (self.line.words.first().map(path::bytes), &operands[..]) {
            (Some(b"apply" | b"pop"), [_, rest @ ..]) | (Some(b"branch"), [_, _, rest @ ..]) => {
                rest.first().copied().unwrap_or(b"0")
            }
            (Some(b"save"), _) => return self.stash_away(),
            (Some(b"push"), [_, pathspecs @ ..]) | (_, pathspecs) => {
                if pathspecs.is_empty() && !given.has("-p --patch") {
                    return self.stash_away();
                }
                self.copy_paths(given, self.tree.head.clone(), pathspecs, true)?;
                self.stashed.extend(self.written.keys().cloned());
                return Ok(());
            }
        };
        let entry = match entry.iter().all(u8::is_ascii_digit) {
            true => [b"refs/stash@{", entry, b"}"].concat(),
            false => entry.into(),
        };
        let found = self.with_parents(&[b"--no-walk", b"--end-of-options", &entry]);
        let Some([stash, base, _index, untracked @ ..]) =
            found.iter().flatten().next().map(|it| &it[..])
        else {
            return self.any_commit();
        };
        if operands[0] == b"branch" {
            self.switch_to(base)?;
        }
        self.three_way(base, None, stash)?;
        for commit in untracked {
            self.apply(&self.tree.git.changes(None, commit)?);
        }
        Ok(())
    }

    /// git stashes the local changes, and resets the files to HEAD.
    pub(super) fn stash_away(&mut self) -> Result {
        self.reset_to(&self.tree.head_tree()?)?;
        self.stashed.extend(self.written.keys().cloned());
        Ok(())
    }

    pub(super) fn autostash(&mut self, given: &Arguments, setting: &str) -> Result {
        let is_on =
            given.has("--autostash") || !given.has("--no-autostash") && self.is_set(setting)?;
        if is_on && self.restored.is_empty() { self.stash_away() } else { Ok(()) }
    }
}
