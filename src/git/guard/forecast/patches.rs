//! The commands that apply patches: `apply` and `am`.

use super::paths::{Forecast, Result};
use crate::git::cli::{GitError, TreeChange};
use crate::git::guard::arguments::Arguments;
use bstr::ByteSlice;
use std::fs;
use std::path::PathBuf;

impl Forecast<'_> {
    pub(super) fn apply_patches(&mut self, input: &[u8]) -> Result {
        let tree = self.tree;
        let git = tree.git.in_folder(tree.disk.path(&tree.prefix));
        let files = self.given.operands.iter().map(|word| fs::read(tree.file_named(word)));
        let patches = Vec::from_iter(files.flatten().chain([input.into()]));
        for patch in patches.iter().filter(|patch| !patch.is_empty()) {
            let mut changes = git.patch_changes(patch, &path_options(&self.given))?;
            if self.given.has("-R --reverse") {
                changes.iter_mut().for_each(|it| std::mem::swap(&mut it.old, &mut it.new));
            }
            if self.given.has("--reject") {
                let rejects = changes.iter().map(|it| [&it.path[..], b".rej"].concat().into());
                self.written.extend(rejects.map(|name| (name, None)));
                self.overwrites = true;
            }
            // Unless it uses the index, `apply` is meant to edit any file that the patch names.
            let uses_index = self.given.has("-3 --3way --index");
            let is_new = |it: &TreeChange| it.old.is_none();
            changes.retain(|it| uses_index || is_new(it) || tree.owns(&it.path));
            self.patch(&changes);
        }
        Ok(())
    }

    pub(super) fn am(&mut self, input: &[u8]) -> Result {
        let (folder, operands) = (self.tree.private_dir()?, &self.given.operands);
        let piped = folder.path().join("input");
        fs::write(&piped, input).map_err(GitError::file("write", &piped))?;
        let named = operands.iter().filter(|it| **it != b"-").map(|it| self.tree.file_named(it));
        let mut mailboxes = Vec::from_iter(named.filter(|file| file.exists()));
        mailboxes.extend((!input.is_empty()).then_some(piped));
        if mailboxes.is_empty() {
            return Ok(());
        }
        let mails = self.tree.git.split_mail(&mailboxes, folder.path())?;
        self.mail(mails, &path_options(&self.given))
    }

    /// git applies the mails of a stopped `am` after the one numbered `next`, up to `last`. If it
    /// `retries`, it applies that one too.
    pub(super) fn remaining_mail(&mut self, next: &[u8], last: &[u8], retries: bool) -> Result {
        let state = self.tree.git_dir.join("rebase-apply");
        let [next, last] = [next, last].map(|it| it.to_str_lossy().parse::<u16>().unwrap_or(0));
        let mails =
            (next..=last).skip(usize::from(!retries)).map(|it| state.join(format!("{it:04}")));
        let options = fs::read_to_string(state.join("apply-opt")).unwrap_or_default();
        let options = shell_words::split(&options).unwrap_or_default();
        let options = Vec::from_iter(options.into_iter().map(Into::into));
        let options = path_options(&Arguments::read(&options, "-p"));
        self.mail(mails.filter(|file| file.exists()).collect(), &options)
    }

    fn mail(&mut self, mails: Vec<PathBuf>, options: &[Vec<u8>]) -> Result {
        let (git, folder) = (&self.tree.git, self.tree.private_dir()?);
        for mail in mails {
            let patch = git.patch_in_mail(&mail, &folder.path().join("patch"))?;
            self.patch(&git.patch_changes(&patch, options)?);
        }
        Ok(())
    }

    fn patch(&mut self, changes: &[TreeChange]) {
        if changes.iter().any(|it| it.old.is_some() && !self.is_indexed(&it.path)) {
            // A three-way fallback may find the missing file under any tracked name.
            self.possible.extend(self.tree.indexed.iter().cloned());
        }
        let changes = changes.iter().filter(|it| it.new.is_some() || self.is_indexed(&it.path));
        for change in Vec::from_iter(changes) {
            self.apply([change]);
            // A patch is written even where a sparse checkout leaves the file out.
            if change.new.is_some() && self.tree.sparse.leaves_out(&change.path) {
                self.write(change.path.clone(), None);
            }
        }
    }
}

/// The options that decide how git reads a patch, and which paths it applies to.
fn path_options(given: &Arguments) -> Vec<Vec<u8>> {
    let spell = |(option, value): (&str, &[u8])| {
        let separator = if option.starts_with("--") { "=" } else { "" };
        [option.as_bytes(), separator.as_bytes(), value].concat()
    };
    let recount = given.has("--recount").then(|| "--recount".into());
    given.each_of("-p --directory --exclude --include").map(spell).chain(recount).collect()
}
