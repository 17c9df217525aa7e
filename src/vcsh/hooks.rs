//! Hooks: the executables in the hook folder whose names start with an event's, or with a
//! repository's name, a dot and the event's.

use super::error::{Error, Result};
use super::repository::Repository;
use super::session::Session;
use crate::os::environment::is_executable;
use crate::os::path;
use crate::os::process::Output;
use std::path::{Path, PathBuf};

impl Session {
    /// Runs the global hooks, and then the repository's.
    pub fn hook(&self, event: &str) -> Result<()> {
        self.global_hook(event).and_then(|()| self.repository_hook(event))
    }

    /// Their failures are passed over.
    pub fn global_hook(&self, event: &str) -> Result<()> {
        for hook in self.hooks_named(b"", event) {
            let exit = self.run(&[hook.clone().into()], Output::Inherit)?;
            self.trace(format_args!("the hook {} {exit}", hook.display()));
        }
        Ok(())
    }

    pub fn repository_hook(&self, event: &str) -> Result<()> {
        for hook in self.repository_hooks(event) {
            let exit = self.run(&[hook.clone().into()], Output::Inherit)?;
            if !exit.succeeded() {
                return Err(Error::Failed(format!("the hook {} {exit}", hook.display())));
            }
        }
        Ok(())
    }

    pub fn has_hook(&self, event: &str) -> bool {
        !self.hooks_named(b"", event).is_empty() || !self.repository_hooks(event).is_empty()
    }

    /// The hooks for `event` that are this `repository`'s alone.
    pub fn hooks_of(&self, repository: &Repository, event: &str) -> Vec<PathBuf> {
        self.hooks_named(&[repository.label(), b"."].concat(), event)
    }

    fn repository_hooks(&self, event: &str) -> Vec<PathBuf> {
        self.repository.as_ref().map(|it| self.hooks_of(it, event)).unwrap_or_default()
    }

    fn hooks_named(&self, owner: &[u8], event: &str) -> Vec<PathBuf> {
        let prefix = [owner, event.as_bytes()].concat();
        let retired = [owner, b"post-clone-retired"].concat();
        let is_for_another_event =
            |hook: &PathBuf| event == "post-clone" && has_prefix(hook, &retired);
        let mut hooks = starting_with(&self.settings.hooks, &prefix);
        hooks.retain(|hook| is_executable(hook) && !is_for_another_event(hook));
        hooks
    }
}

/// The entries of `folder` whose names start with `prefix`, sorted.
pub fn starting_with(folder: &Path, prefix: &[u8]) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = entries.filter(|file| has_prefix(file, prefix)).collect();
    files.sort();
    files
}

fn has_prefix(file: &Path, prefix: &[u8]) -> bool {
    file.file_name().is_some_and(|name| path::bytes(name).starts_with(prefix))
}
