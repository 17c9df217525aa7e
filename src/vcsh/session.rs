//! One run of vcsh: its settings, the repository that it is at, and what its children are told.

use super::cli::Invocation;
use super::error::{Error, Result};
use super::output;
use super::repository::Repository;
use super::settings::VcshSettings;
use super::table::COMMANDS;
use super::wrapper;
use crate::git::cli::{Git, Runner};
use crate::git::guard::{self, Guard};
use crate::os::environment::{Environment, is_executable};
use crate::os::process::{self, Exit, Output};
use crate::os::supervisor::Supervisor;
use crate::text::suggest::did_you_mean;
use std::ffi::OsString;
use std::fmt::Display;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

pub struct Session {
    pub env: Environment,
    pub settings: VcshSettings,
    pub runner: Runner,
    /// As `VCSH_COMMAND` has it.
    pub command: String,
    pub repository: Option<Repository>,
    /// Whether the repository has been taken into use, which children see as `VCSH_DIRECTORY`.
    pub in_use: bool,
    /// Where children run. `init` and `clone` move to the base.
    pub folder: PathBuf,
    /// What the command line tells hooks and overlays.
    parameters: Vec<(&'static str, OsString)>,
    verbose: bool,
    debug: bool,
}

impl Session {
    pub fn new(env: Environment, invocation: &Invocation) -> Result<Self> {
        let settings = VcshSettings::read(&env)?;
        if settings.dotfiles.repositories.metadata().is_ok_and(|it| !it.is_dir()) {
            return Err(Error::NotAFolder(settings.dotfiles.repositories));
        }
        let runner = Runner::new(&Supervisor::default(), &env.home, None);
        let session = Self {
            repository: invocation
                .repository
                .as_ref()
                .map(|word| Repository::named(&runner, word, &settings, &env.start)),
            verbose: invocation.verbose || env.get("VCSH_VERBOSE").is_some(),
            debug: invocation.debug || env.get("VCSH_DEBUG").is_some(),
            runner,
            command: invocation.spec.function(),
            in_use: false,
            parameters: invocation.parameters(),
            folder: env.start.clone(),
            settings,
            env,
        };
        if session.debug {
            session
                .variables()
                .iter()
                .for_each(|(name, value)| output::say(format_args!("debug: {name}={value:?}")));
        }
        session.trace(format_args!("running {}", session.command));
        match &session.repository {
            Some(repository)
                if invocation.spec.needs_repository() && !repository.git_dir.is_dir() =>
            {
                Err(session.no_such(repository, invocation.is_shortcut))
            }
            _ => Ok(session),
        }
    }

    fn no_such(&self, wanted: &Repository, may_be_command: bool) -> Error {
        let name = wanted.name.to_string_lossy().into_owned();
        let existing = Repository::listed(&self.runner, &self.settings).unwrap_or_default();
        let repositories = existing.iter().map(|repository| repository.name.to_string_lossy());
        let commands =
            COMMANDS.iter().filter(|_| may_be_command).map(|spec| spec.topic.name.into());
        let advice = did_you_mean(&name, repositories.chain(commands));
        if may_be_command {
            Error::UnknownWord(
                name,
                advice.unwrap_or_else(|| "see `vcsh help` and `vcsh list`".into()),
            )
        } else {
            Error::NoRepository(
                name,
                advice.unwrap_or_else(|| format!("{} does not exist", wanted.git_dir.display())),
            )
        }
    }

    /// The repository of a command that has one.
    pub fn subject(&self) -> Result<Repository> {
        self.repository
            .clone()
            .ok_or_else(|| Error::Failed(format!("{} needs a repository", self.command)))
    }

    /// The repository that was named, or else all of them.
    pub fn chosen(&self) -> Result<Vec<Repository>> {
        self.repository
            .clone()
            .map_or_else(|| Repository::listed(&self.runner, &self.settings), |one| Ok(vec![one]))
    }

    pub fn trace(&self, message: impl Display) {
        if self.verbose || self.debug {
            output::say(format_args!("verbose: {message}"));
        }
    }

    pub fn variables(&self) -> Vec<(&'static str, OsString)> {
        let mut variables = self.settings.variables.clone();
        variables.extend(self.parameters.iter().cloned());
        variables.push(("VCSH_COMMAND", self.command.clone().into()));
        variables.extend(self.verbose.then(|| ("VCSH_VERBOSE", "1".into())));
        variables.extend(self.debug.then(|| ("VCSH_DEBUG", "1".into())));
        if let Some(Repository { name, git_dir, .. }) = &self.repository {
            variables.extend([("VCSH_REPO_NAME", name.clone()), ("GIT_DIR", git_dir.into())]);
            variables.extend(self.in_use.then(|| ("VCSH_DIRECTORY", name.clone())));
        }
        variables
    }

    pub fn git(&self) -> Git {
        let git = self.runner.git(&self.folder);
        self.variables().into_iter().fold(git, |git, (name, value)| git.with(name, value))
    }

    /// The gate for any git that may change the work tree.
    pub fn guard(&self, git: Git) -> Guard<'_> {
        Guard {
            git,
            env: &self.env,
            dotfiles: &self.settings.dotfiles,
            say: &|news| output::say(news),
        }
    }

    /// Whether `words` are a git command that has to go through the guard.
    pub fn needs_guard(&self, words: &[OsString]) -> bool {
        wrapper::find_git(words).is_some_and(|at| !guard::is_harmless(&words[at + 1..]))
    }

    pub fn run(&self, words: &[OsString], output: Output) -> Result<Exit> {
        self.launch(words, output, |mut command, output| match output {
            Output::Inherit => process::run_in_front(&mut command),
            output => process::run(&self.runner.supervisor, command, output, None),
        })
    }

    /// Replaces this process with the command `words`, which must not need the guard.
    pub fn exec(&self, words: &[OsString]) -> Result<Exit> {
        self.launch(words, Output::Inherit, |mut command, _| Err(command.exec()))
    }

    /// Has `start` run the command `words`. A command that cannot be started is given to the
    /// shell, which has built-ins, runs scripts that have no `#!`, and knows the usual statuses.
    fn launch(
        &self,
        words: &[OsString],
        mut output: Output,
        start: impl Fn(Command, Output) -> std::io::Result<Exit>,
    ) -> Result<Exit> {
        let Some((program, arguments)) = words.split_first() else {
            return Ok(Exit::SUCCESS);
        };
        self.trace(format_args!("starting {words:?}"));
        let mut arguments = arguments.to_vec();
        match wrapper::find_git(words).filter(|_| self.needs_guard(words)) {
            Some(0) if program != "git" && !is_executable(&self.folder.join(program)) => {}
            Some(0) => {
                let git = self.git().inheriting(&self.env).by_program(program);
                return Ok(self.guard(git).run(&arguments, output)?);
            }
            // The wrappers start the guard, which so has the folder and variables that they give git.
            Some(at) => {
                let guard =
                    [self.env.program.clone().into(), "--internal".into(), "wrapped".into()];
                arguments.splice(at - 1..at - 1, guard);
            }
            None => {}
        }
        let mut attempt = |mut command: Command| {
            command.args(&arguments).env_remove("VCSH_DIRECTORY").envs(self.variables());
            if self.folder != self.env.start {
                command.current_dir(&self.folder);
            }
            start(command, output.reborrow())
        };
        match attempt(Command::new(program)) {
            Err(error)
                if matches!(
                    error.raw_os_error(),
                    Some(libc::ENOENT | libc::EACCES | libc::ENOEXEC)
                ) =>
            {
                let mut shell = process::shell(r#""$@""#);
                shell.arg("vcsh").arg(program);
                attempt(shell)
            }
            other => other,
        }
        .map_err(|error| match error.kind() {
            std::io::ErrorKind::BrokenPipe => Error::Output(error),
            _ => Error::file("run", program)(error),
        })
    }
}
