//! Lets jobs that cannot use the terminal ask for passwords and open editors, one at a time.
//!
//! `SSH_ASKPASS`, `EDITOR` and the like name links to mr in a private folder. Those relay the request
//! over a socket beside them to the mr that has the terminal. git prefers the user's own `GIT_ASKPASS`
//! and `core.askPass` by itself.

mod answers;
mod askpass;
mod editor;
mod server;
mod wire;

use crate::git::cli::Network;
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::os::environment::Environment;
use crate::os::path;
use server::PromptServer;
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::Arc;
use std::{io, thread};

pub struct Prompts {
    server: Arc<PromptServer>,
    /// What sends the requests here.
    variables: Vec<(String, OsString)>,
}

impl Prompts {
    /// Starts to show editors, and to ask questions too if jobs are `muted`.
    pub fn serve(context: &Context, muted: bool) -> io::Result<Self> {
        let (env, folder) = (&context.env, context.scratch()?);
        let (has_terminal, mut variables) = (context.supervisor.has_terminal(), Vec::new());
        if muted {
            symlink(&env.program, folder.join(askpass::LINK))?;
            variables = askpass::variables(env, &folder.join(askpass::LINK), has_terminal);
        }
        for (name, link) in editor::links(env, folder).into_iter().filter(|_| has_terminal) {
            symlink(&env.program, &link)?;
            variables.extend([editor::saved(env, name), (name.into(), link.into())]);
        }
        let listener = UnixListener::bind(folder.join(wire::SOCKET))?;
        let server = Arc::new(PromptServer::new(
            context.console.clone(),
            context.supervisor.clone(),
            env.charset(),
        ));
        let serving = server.clone();
        thread::Builder::new().spawn(move || {
            for caller in listener.incoming().flatten() {
                let server = serving.clone();
                let _ = thread::Builder::new().spawn(move || server.attend(&caller));
            }
        })?;
        Ok(Self { server, variables })
    }

    /// Lets `command` make requests as the job of `repo`.
    pub fn admit(&self, command: &mut Command, repo: &Path) {
        // With no variables, the requests go to an mr further out, as those of the job that started us.
        if !self.variables.is_empty() {
            command.envs(self.variables.iter().cloned()).env(wire::ASKER, repo);
        }
    }

    /// How to start a git that contacts a remote as the job of `repo`, with `more` variables.
    pub fn network(&self, repo: &Path, more: Vec<(&str, OsString)>) -> Network {
        let asker = (!self.variables.is_empty()).then(|| (wire::ASKER, repo.into()));
        let own = more.into_iter().chain(asker).chain([("MR_REPO", repo.into())]);
        let own = own.map(|(name, value)| (name.to_owned(), value));
        let (server, repo) = (self.server.clone(), repo.to_owned());
        Network::Relayed {
            variables: self.variables.iter().cloned().chain(own).collect(),
            on_exit: Arc::new(move |worked| server.job_ended(path::bytes(&repo), worked)),
        }
    }

    /// The command of `repo` has ended, and shows whether the answers that it was given `worked`.
    pub fn job_ended(&self, repo: &Path, worked: bool) {
        self.server.job_ended(path::bytes(repo), worked);
    }

    /// Whether the last command of `repo` failed after git was given another repository's password. From
    /// then on the user is asked for this one's own.
    pub fn failed_on_borrowed(&self, repo: &Path) -> bool {
        self.server.failed_on_borrowed(path::bytes(repo))
    }
}

impl Drop for Prompts {
    fn drop(&mut self) {
        self.server.close();
    }
}

/// Does the job of the link by which mr was started, if it is one of these.
pub fn relay(env: &Environment, link: &Path, arguments: &[OsString]) -> Option<Result<ExitCode>> {
    match link.file_name()?.to_str()? {
        askpass::LINK => Some(askpass::relay(env, arguments)),
        name => Some(editor::relay(env, link, name.strip_prefix(editor::LINK)?, arguments)),
    }
}
