//! The built-in commands that take the place of a system's usual one: `SYSTEM_pinned_update` where the
//! config names a version, and `git_set_ACTION` in a set of work trees.

use super::Lookup;
use crate::git::branch::PinnedVersion;
use crate::git::read::git_dir_of;
use crate::git::set;
use crate::mr::config::{Code, Setting};
use bstr::ByteSlice;

impl Lookup<'_> {
    /// The code to run for `action` in place of that of `setting`, if it has a variant that applies.
    /// What the user has appended or prepended is kept.
    pub(super) fn variant(&self, action: &str, setting: Setting) -> Option<Code> {
        let system = setting.name().strip_suffix(action)?.strip_suffix('_')?;
        let (settings, root) = (self.target.settings, setting.history().last()?);
        let kind = match action {
            "update" => {
                let version = self.target.version()?;
                let is_own = settings.own(setting.name()).is_some() && !root.is_built_in();
                // On its branch, a repository needs nothing but the usual update, which may be spared.
                (!is_own && !self.is_on_branch(PinnedVersion(&version))).then_some("pinned")?
            }
            "commit" | "push" | "status" if root.is_built_in() => {
                set::is_member(&git_dir_of(&self.target.real)?).then_some("set")?
            }
            _ => return None,
        };
        setting.code_based_on(self.exact(&format!("{system}_{kind}_{action}"))?)
    }

    /// Whether the file `HEAD` names that branch. With reftable it never does, and the variant asks git.
    fn is_on_branch(&self, version: PinnedVersion) -> bool {
        let head = git_dir_of(&self.target.real).and_then(|it| std::fs::read(it.join("HEAD")).ok());
        head.is_some_and(|it| {
            it.trim_end().strip_prefix(b"ref: refs/heads/") == Some(version.name())
        })
    }
}
