//! One ssh connection for the whole run, for all the repositories in which ssh has the same `settings`.
//!
//! `GIT_SSH` names a link to this program, the `wrapper`, which runs the user's ssh through a control `socket`.
//! git prefers `GIT_SSH_COMMAND` and `core.sshCommand` to `GIT_SSH`, so whoever has set those is left
//! alone.

mod folder;
mod settings;
mod socket;
mod wrapper;

pub use socket::{FAILED, Socket};
pub use wrapper::{WRAPPER, connect};

use crate::git::cli::Runner;
use crate::git::dotfiles::work_tree_of;
use crate::git::read::config::{Applies, GitConfig};
use crate::git::read::{Installation, common_dir_of, git_dir_of, is_git_dir};
use crate::git::remote::{SshHost, ssh_hosts};
use crate::os::environment::Environment;
use crate::os::lock;
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use folder::SocketFolder;
use settings::SshSettings;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

/// How long ssh may take to print its settings. A `Match exec` can run anything.
const TIME_FOR_SETTINGS: Duration = Duration::from_secs(5);

/// Decides whose commands share a connection.
pub struct Sharing<'a> {
    env: &'a Environment,
    runner: &'a Runner,
    scope: SharingScope,
    /// The repositories that have a remote on each host.
    users: Mutex<HashMap<SshHost, HashSet<PathBuf>>>,
    /// The socket for each host in each folder where ssh has been asked for its settings.
    sockets: Mutex<HashMap<(PathBuf, SshHost), Option<Socket>>>,
    /// The folder for the sockets, which is made once two repositories have one host.
    folder: OnceLock<Option<SocketFolder>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SharingScope {
    Nothing,
    /// The commands of which we know all that they do.
    Known,
    Everything,
}

impl<'a> Sharing<'a> {
    pub fn new(env: &'a Environment, runner: &'a Runner, wanted: SharingScope) -> io::Result<Self> {
        let scope = if env.raw("GIT_SSH").is_some() { SharingScope::Nothing } else { wanted };
        let mut folder = OnceLock::new();
        if scope == SharingScope::Everything {
            folder = Some(SocketFolder::new(env, &runner.supervisor)?).into();
        }
        let (users, sockets) = Default::default();
        Ok(Self { env, runner, scope, users, sockets, folder })
    }

    /// Notes the hosts of `repositories`, which are about to be worked on.
    pub fn expect<'p>(&self, repositories: impl Iterator<Item = &'p Path>) {
        let defaults =
            Installation::read(self.env).map(|git| git.defaults().clone()).unwrap_or_default();
        let with_hosts = |repository: &'p Path| {
            Vec::from_iter(
                ssh_hosts(&self.settings_of(repository, defaults.clone()))
                    .map(|host| (repository, host)),
            )
        };
        self.expect_hosts(repositories.flat_map(with_hosts));
    }

    /// Notes that each repository is about to reach the host that is given with it.
    pub fn expect_hosts<'p>(&self, uses: impl Iterator<Item = (&'p Path, SshHost)>) {
        if self.scope != SharingScope::Known {
            return;
        }
        let mut users = lock(&self.users);
        for (repository, host) in uses {
            users.entry(host).or_default().insert(repository.into());
        }
        if users.values().any(|users| users.len() > 1) {
            // If the folder cannot be made, plain ssh is used.
            self.folder.get_or_init(|| SocketFolder::new(self.env, &self.runner.supervisor).ok());
        }
    }

    /// What makes a command in `repository` share, if it is to. Unasked, only a command that `is_known` does.
    pub fn variables(&self, repository: &Path, is_known: bool) -> Vec<(&'static str, OsString)> {
        let has_company = |users: &HashSet<_>| users.len() > 1 && users.contains(repository);
        let shares = |_: &&SocketFolder| {
            self.scope == SharingScope::Everything
                || is_known && lock(&self.users).values().any(has_company)
        };
        self.folder()
            .filter(shares)
            .map_or_else(Vec::new, |it| wrapper::variables(it.path(), repository))
    }

    /// The socket through which git would reach `host` from `repository`, if that connection is shared.
    pub fn socket(&self, repository: &Path, host: &SshHost) -> Option<Socket> {
        let shares = self.scope == SharingScope::Everything
            || lock(&self.users).get(host).is_some_and(|users| users.len() > 1);
        let folder = self.folder().filter(|_| shares)?;
        let key = (repository.to_owned(), host.clone());
        if let Some(known) = lock(&self.sockets).get(&key) {
            return known.clone();
        }
        let settings = settings_in(self.env, self.runner, repository, host);
        let socket = settings.and_then(|settings| Socket::for_settings(folder.path(), settings));
        lock(&self.sockets).insert(key, socket.clone());
        socket
    }

    /// Whether the command that has just ended in `repository` failed because a shared connection broke.
    /// Another try would use plain ssh.
    pub fn is_to_blame(&self, repository: &Path, exit: Exit) -> bool {
        let note = self.folder().map(|folder| wrapper::failure_note(folder.path(), repository));
        note.is_some_and(|note| std::fs::remove_file(note).is_ok())
            && matches!(exit, Exit::Code(1..))
    }

    fn folder(&self) -> Option<&SocketFolder> {
        self.folder.get()?.as_ref()
    }

    /// As many of git's settings as can be read, on top of those in `config`.
    fn settings_of(&self, repository: &Path, mut config: GitConfig) -> GitConfig {
        let git_dir = git_dir_of(repository).unwrap_or_else(|| repository.into());
        let file = common_dir_of(&git_dir).join("config");
        _ = config.load(&file, Applies::Surely, &self.env.home);
        config
    }
}

/// The settings that ssh has for `host` when git starts it in `repository`.
pub fn settings_in(
    env: &Environment,
    runner: &Runner,
    repository: &Path,
    host: &SshHost,
) -> Option<SshSettings> {
    let run = |mut ssh: Command| {
        place_as_git_does(&mut ssh, runner, repository);
        process::detach(&runner.supervisor, &mut ssh);
        let (mut printed, mut log) = (Vec::new(), Vec::new());
        let output = Output::Apart(&mut printed, &mut log);
        let exit = process::run(&runner.supervisor, ssh, output, Some(TIME_FOR_SETTINGS)).ok()?;
        exit.succeeded().then_some((printed, log))
    };
    SshSettings::read(host, repository, env, &run)
}

/// Gives `ssh` the folder and the variables that it has when git starts it for `repository`, since its
/// config may choose a key by them. In one of vcsh's repositories, git first moves up to the work tree.
pub fn place_as_git_does(ssh: &mut Command, runner: &Runner, repository: &Path) {
    ssh.current_dir(repository).env(wrapper::REPOSITORY_VARIABLE, repository);
    if is_git_dir(repository)
        && let Ok(Some(work_tree)) = work_tree_of(runner, repository)
    {
        let name = repository.file_stem().unwrap_or_default();
        ssh.envs([("VCSH_REPO_NAME", name), ("VCSH_DIRECTORY", name)]);
        if path::real(repository).starts_with(&work_tree) {
            ssh.current_dir(work_tree);
        }
    }
}
