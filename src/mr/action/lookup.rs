//! Finds the setting that an action means in a repository.

use super::system::{self, Test};
use super::{Claimed, Memo, Problem, Processes, RepoContext, Target, library, tags};
use crate::git::cli::GitError;
use crate::mr::config::{Config, Setting};
use crate::mr::context::Context;
use crate::os::path;
use crate::safety::Surroundings;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Endings of built-in settings that describe a system. A user's action may have such a name.
const FACTS: [&str; 6] = ["signs", "program", "yields", "vitals", "litter", "unsent"];

/// What the lookups of one run share.
pub struct Planner<'a> {
    pub context: &'a Context,
    tests: Memo<Test>,
    inert_libraries: Memo<bool>,
    has_git: OnceLock<bool>,
    claimed: OnceLock<Claimed>,
}

impl<'a> Planner<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            tests: Memo::new(),
            inert_libraries: Memo::new(),
            has_git: OnceLock::new(),
            claimed: OnceLock::new(),
        }
    }

    pub(super) fn has_git(&self) -> bool {
        *self.has_git.get_or_init(|| self.context.env.find_program("git").is_some())
    }

    /// The places that belong to other repositories. They are read once.
    pub fn claimed(&self, config: &Config) -> Result<&Claimed, GitError> {
        if let Some(known) = self.claimed.get() {
            return Ok(known);
        }
        let claimed = Claimed::read(self.context, config)?;
        Ok(self.claimed.get_or_init(|| claimed))
    }

    /// What `folder` holds that its own repository does not know of. `configs` are the files that list it.
    pub fn surroundings(
        &self,
        config: &Config,
        folder: &Path,
        configs: &[PathBuf],
    ) -> Surroundings {
        let mut around = Surroundings {
            holds_home: path::is_within(&self.context.env.home, folder),
            holds_config: configs.iter().any(|file| file.exists() && path::is_within(file, folder)),
            ..Surroundings::default()
        };
        match self.claimed(config) {
            Ok(claimed) => around.dotfiles = claimed.files_in(folder),
            Err(error) => {
                around.doubts.push(format!("cannot tell which files vcsh tracks: {error}"))
            }
        }
        around.dotfiles.retain(|file| path::is_taken(file));
        around
    }

    pub fn lookup(&'a self, target: &'a Target, processes: Processes) -> Lookup<'a> {
        Lookup { planner: self, context: self.context, target, processes, system: OnceCell::new() }
    }
}

pub struct Lookup<'a> {
    pub planner: &'a Planner<'a>,
    pub context: &'a Context,
    pub target: &'a Target<'a>,
    processes: Processes,
    system: OnceCell<Option<&'a str>>,
}

impl<'a> Lookup<'a> {
    pub fn repo_context(&self) -> RepoContext<'a> {
        RepoContext { context: self.context, target: self.target, processes: self.processes }
    }

    /// The version control system. It is detected at most once, and only when asked for.
    pub fn system(&self) -> Result<Option<&'a str>, Problem> {
        if let Some(known) = self.system.get() {
            return Ok(*known);
        }
        let detected = system::detect(self.repo_context(), &self.planner.tests)?;
        Ok(*self.system.get_or_init(|| detected))
    }

    /// The setting with exactly this name, unless it is only data.
    pub fn exact(&self, name: &str) -> Option<Setting<'a>> {
        let is_data = |setting: Setting| name == "tags" && !tags::is_action(setting);
        self.target.settings.get(name).filter(|setting| setting.is_runnable() && !is_data(*setting))
    }

    /// `ACTION`, then `TAG_ACTION`, then `SYSTEM_ACTION`, then `ACTION_default`.
    pub fn command(&self, action: &str) -> Result<Option<Setting<'a>>, Problem> {
        if let Some(own) = self.exact(action) {
            return Ok(Some(own));
        }
        let settings = self.target.settings;
        // For `test` the longer names are the systems' tests, not commands.
        if action != "test" && settings.may_have_ending(action) {
            let under = |prefix: &str| {
                let found = self.exact(&format!("{prefix}_{action}"));
                found.filter(|setting| !(setting.is_built_in() && FACTS.contains(&action)))
            };
            let systems = settings.tests();
            // A tag cannot make a repository pass for another system's.
            let is_system = |prefix: &String| systems.iter().any(|(system, _)| system == prefix);
            let listed = tags::listed(settings).into_iter().map(|tag| tags::as_prefix(&tag));
            let marked =
                |(tag, marker)| under(tag).filter(|_| tags::is_marked(&self.target.real, marker));
            let tagged =
                listed.filter(|prefix| !is_system(prefix)).find_map(|prefix| under(&prefix));
            if let Some(found) = tagged.or_else(|| settings.markers().into_iter().find_map(marked))
            {
                return Ok(Some(found));
            }
            let depends_on_system = systems.iter().any(|(system, _)| under(system).is_some());
            let system = if depends_on_system { self.system()? } else { None };
            if let Some(found) = system.and_then(under).or_else(|| under("all")) {
                return Ok(Some(found));
            }
        }
        Ok(self.exact(&format!("{action}_default")))
    }

    /// The repository's setting whose name is `name` but for its letter case.
    pub fn in_other_case(&self, name: &str) -> Option<Setting<'a>> {
        let alike = self
            .target
            .config
            .definitions()
            .filter(|it| it.name() != name && it.name().eq_ignore_ascii_case(name));
        alike.filter_map(|it| self.target.settings.get(it.name())).next()
    }

    pub fn has_tag(&self, tag: &str) -> Result<bool, Problem> {
        let settings = self.target.settings;
        let marker = settings.get(&format!("{}_marker", tags::as_prefix(tag)));
        Ok(tag == "all"
            || tags::listed(settings).iter().any(|listed| listed == tag)
            || marker.is_some_and(|marker| tags::is_marked(&self.target.real, marker))
            || settings.get(&format!("{tag}_test")).is_some() && self.system()? == Some(tag))
    }

    /// Whether the user's `lib` leaves `git`, `lazy` and `vcsh` as they are, and does nothing when it is read.
    pub fn has_inert_library(&self) -> bool {
        let known = &self.planner.inert_libraries;
        let is_inert =
            |lib: Option<Setting>| lib.is_none_or(|lib| known.get(lib).is_some_and(|it| *it));
        // Each piece is scanned once, however many libraries have grown from it.
        let lib = self.target.settings.get("lib");
        let new = lib
            .into_iter()
            .flat_map(Setting::history)
            .take_while(|piece| known.get(*piece).is_none());
        for piece in Vec::from_iter(new).into_iter().rev() {
            let so_far = is_inert(piece.base());
            known.of(piece, || {
                so_far && (piece.is_built_in() || library::is_inert(piece.own_text()))
            });
        }
        is_inert(lib)
    }
}
