//! `stash`, and the stash that a merge or a rebase makes by itself.

use super::paths::{Forecast, Result};

impl Forecast<'_> {
    pub(super) fn stash(&mut self) -> Result {
        let operands = self.given.operands.clone();
        let entry = match (self.line.first_word(), &operands[..]) {
            ("apply" | "pop", [_, rest @ ..]) | ("branch", [_, _, rest @ ..]) => {
                rest.first().copied().unwrap_or(b"0")
            }
            ("save", _) => return self.stash_away(),
            ("push", [_, pathspecs @ ..]) | (_, pathspecs) => {
                if pathspecs.is_empty() && !self.given.has("-p --patch") {
                    return self.stash_away();
                }
                self.copy_paths(self.tree.head.clone(), pathspecs, true)?;
                self.stashed.extend(self.written.keys().cloned());
                return Ok(());
            }
        };
        let entry = match entry.iter().all(u8::is_ascii_digit) {
            true => [b"refs/stash@{", entry, b"}"].concat(),
            false => entry.into(),
        };
        let found =
            self.with_parents(&[b"--no-walk", b"--end-of-options", &entry]).unwrap_or_default();
        let Some([stash, base, _index, untracked @ ..]) = found.first().map(Vec::as_slice) else {
            return self.any_commit();
        };
        if self.line.first_word() == "branch" {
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

    pub(super) fn autostash(&mut self, setting: &str) -> Result {
        let is_on = self.given.has("--autostash")
            || !self.given.has("--no-autostash") && self.is_set(setting)?;
        if is_on && self.restored.is_empty() { self.stash_away() } else { Ok(()) }
    }
}
