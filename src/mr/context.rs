//! What every part of one run of mr shares, resolved once at the start.

use super::cli::Options;
use super::console::{Console, ProgressLine};
use crate::git::branch::Caching;
use crate::git::cli::{GitError, Runner};
use crate::git::dotfiles::Dotfiles;
use crate::git::inventory::Inspector;
use crate::git::read::{Doubt, Installation};
use crate::os::environment::Environment;
use crate::os::process;
use crate::os::scratch::Scratch;
use crate::os::supervisor::Supervisor;
use crate::os::{self, path, terminal};
use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Once, OnceLock};

/// By this variable `online` tells one mr how far its action got before. It goes no further.
pub const REDO: &str = "MR_REDO";

pub struct Context {
    pub env: Environment,
    pub options: Options,
    /// The real path of the folder to work in.
    pub working: PathBuf,
    pub supervisor: Supervisor,
    pub runner: Runner,
    pub console: Arc<Console>,
    /// Keeps the warning about a `jobs` that is no number from being repeated.
    pub bad_jobs: Once,
    scratch: OnceLock<io::Result<Scratch>>,
    dotfiles: OnceLock<Dotfiles>,
    git: OnceLock<Result<Installation, Doubt>>,
}

impl Context {
    pub fn new(env: Environment, options: Options) -> Self {
        let working = options.directory.as_ref().map(|folder| path::real(&env.start.join(folder)));
        let supervisor = Supervisor::default();
        Self {
            runner: Runner::new(&supervisor, &env.home, options.timeout),
            working: working.unwrap_or_else(|| env.start.clone()),
            env,
            options,
            supervisor,
            console: Arc::default(),
            bad_jobs: Once::new(),
            scratch: OnceLock::new(),
            dotfiles: OnceLock::new(),
            git: OnceLock::new(),
        }
    }

    /// A private folder for this run.
    pub fn scratch(&self) -> io::Result<&Path> {
        match self.scratch.get_or_init(|| Scratch::new(&self.supervisor)) {
            Ok(scratch) => Ok(scratch.path()),
            Err(error) => Err(io::Error::other(format!(
                "cannot make a temporary folder: {}",
                os::describe(error)
            ))),
        }
    }

    /// The in-process git reader, or why it is off.
    pub fn git(&self) -> Result<&Installation, Doubt> {
        self.git.get_or_init(|| Installation::read(&self.env)).as_ref().map_err(Doubt::clone)
    }

    /// Where vcsh keeps its repositories, according to its own config.
    pub fn dotfiles(&self) -> Result<&Dotfiles, GitError> {
        if let Some(known) = self.dotfiles.get() {
            return Ok(known);
        }
        let located = Dotfiles::locate(&self.env, &self.runner)?;
        Ok(self.dotfiles.get_or_init(|| located))
    }

    /// The progress line, which is shown if it is `wanted` and there is a terminal for it.
    pub fn progress_line(&self, wanted: bool) -> ProgressLine {
        let can_draw = || {
            !self.options.json
                && !self.options.dry_run
                && io::stdout().is_terminal()
                && terminal::is_in_front(io::stderr())
                && self.env.get("TERM").is_some_and(|it| it != "dumb")
        };
        ProgressLine::new(
            &self.console,
            &self.supervisor,
            (wanted && can_draw()).then(|| self.env.charset()),
        )
    }

    pub fn inspector(&self) -> Inspector<'_> {
        Inspector { installation: self.git().ok(), caching: self.caching() }
    }

    /// A dry run writes no cache.
    pub fn caching(&self) -> Caching {
        if self.options.dry_run { Caching::ReadOnly } else { Caching::ReadAndWrite }
    }

    /// A shell with the variables that every command of mr's sees.
    pub fn shell(&self, script: impl AsRef<[u8]>) -> Command {
        let mut command = process::shell(script);
        self.introduce(&mut command);
        command
    }

    pub fn introduce(&self, command: &mut Command) {
        command.env("MR_PATH", &self.env.program).env("MR_SWITCHES", &self.options.switches);
        command.env_remove(REDO);
    }

    /// The real path of a `typed` folder, or else of the working one.
    pub fn folder(&self, typed: Option<&OsStr>) -> PathBuf {
        typed.map_or_else(|| self.working.clone(), |folder| path::real(&self.working.join(folder)))
    }

    /// The `typed` folder, or else the working one, as the user reached it, with its symlinks.
    pub fn route(&self, typed: Option<&OsStr>) -> PathBuf {
        let shown =
            self.env.get("PWD").map(Path::new).filter(|it| path::real(it) == self.env.start);
        let mut route = PathBuf::from(shown.unwrap_or(&self.env.start));
        route.extend(self.options.directory.as_deref().into_iter().chain(typed.map(Path::new)));
        route
    }

    pub fn home_config(&self) -> PathBuf {
        self.env.home.join(".mrconfig")
    }

    /// The `-c` file, or else the nearest `.mrconfig` at or above the current folder.
    pub fn named_config(&self) -> Option<PathBuf> {
        let given = self.options.config.as_ref().map(|file| self.env.start.join(file));
        given.or_else(|| nearest_config(&self.env.start))
    }

    /// The file that `config` and `register` write to.
    pub fn editable_config(&self) -> PathBuf {
        self.named_config().unwrap_or_else(|| self.home_config())
    }
}

pub fn nearest_config(folder: &Path) -> Option<PathBuf> {
    folder.ancestors().map(|folder| folder.join(".mrconfig")).find(|file| file.exists())
}
