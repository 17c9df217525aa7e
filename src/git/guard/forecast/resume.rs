//! `--continue`, `--skip` and `--abort`, whose steps are in the state that git has left in the git dir.

use super::paths::{Forecast, Result};
use crate::git::cli::GitError;
use crate::os::if_found;
use crate::text::is_listed;
use bstr::{BString, ByteSlice};

impl Forecast<'_> {
    /// git goes on with an operation that has stopped, or gives it up.
    pub(super) fn resume(&mut self) -> Result {
        let state = match self.line.verb() {
            "rebase" if self.tree.git_dir.join("rebase-merge").exists() => "rebase-merge/",
            "rebase" | "am" => "rebase-apply/",
            "merge" => "",
            _ => "sequencer/",
        };
        let read = |name: &str| {
            let file = self.tree.git_dir.join(state).join(name);
            let text = if_found(std::fs::read(&file)).map_err(GitError::file("read", file));
            text.map(|text| text.map(|it| BString::from(it.trim())))
        };
        let start = match self.line.verb() {
            "am" => self.find(b"ORIG_HEAD")?,
            "merge" => None,
            "rebase" => read("orig-head")?,
            _ => read("head")?,
        };
        let autostash = read("autostash")?.or(read("MERGE_AUTOSTASH")?);
        let todo = read("git-rebase-todo")?.or(read("todo")?).unwrap_or_default();
        let numbers = read("next")?.zip(read("last")?);

        if self.given.has("--quit --show-current-patch") {
            return Ok(());
        } else if self.given.has("--abort") {
            self.reset_to(&start.map_or_else(|| self.tree.head_tree(), Ok)?)?;
        } else {
            if self.given.has("--skip") {
                self.reset_to(&self.tree.head_tree()?)?;
            }
            // The first step of a cherry-pick or a revert is the one that has stopped.
            self.follow_todo(todo.lines().skip(usize::from(state == "sequencer/")))?;
            if let Some((next, last)) = numbers {
                let retries = !self.given.has("--allow-empty --continue -r --resolved --skip");
                self.remaining_mail(&next, &last, retries)?;
            }
        }
        autostash.map_or(Ok(()), |it| self.three_way(format!("{it}^").as_bytes(), None, &it))
    }

    fn follow_todo<'t>(&mut self, steps: impl Iterator<Item = &'t [u8]>) -> Result {
        let mut has_merges = false;
        for mut words in steps.map(ByteSlice::fields) {
            let command = words.next().unwrap_or_default().to_str_lossy();
            has_merges |= matches!(&*command, "m" | "merge" | "t" | "reset");
            let picks = "e edit f fixup p pick r reword revert s squash";
            if is_listed(picks, &*command)
                && let Some(id) = words.find(|word| !word.starts_with(b"-"))
            {
                for commit in self.with_parents(&[b"--no-walk", b"--ignore-missing", id])? {
                    for mainline in 1..commit.len().max(2) {
                        self.pick(&commit, mainline, command == "revert", None)?;
                    }
                }
            }
        }
        if has_merges { self.any_commit() } else { Ok(()) }
    }
}
