//! What mr does when git starts it as ssh, with `[OPTION...] HOST COMMAND`.

use super::socket::{FAILED, Socket};
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::process::{self, Exit};
use bstr::ByteSlice;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{io, thread};

/// By this name git knows that the options of OpenSSH will be understood.
pub const WRAPPER: &str = "ssh";
const FOLDER_VARIABLE: &str = "MR_SSH_FOLDER";

pub fn variables(folder: &Path) -> Vec<(&'static str, OsString)> {
    vec![("GIT_SSH", folder.join(WRAPPER).into()), (FOLDER_VARIABLE, folder.into())]
}

/// The file that tells mr of a connection that broke while `repository` was using it.
pub fn failure_note(folder: &Path, repository: &Path) -> PathBuf {
    file_for(folder, repository, "failed")
}

fn file_for(folder: &Path, repository: &Path, purpose: &str) -> PathBuf {
    folder.join(format!("{}.{purpose}", crate::text::digest(path::bytes(repository))))
}

pub fn connect(env: &Environment, arguments: &[OsString]) -> Result<ExitCode> {
    let (Some(folder), [host @ .., _]) = (env.get(FOLDER_VARIABLE), arguments) else {
        return Err(Error::invalid("this link to mr is only for git to run"));
    };
    let host = host.strip_prefix(&Socket::SEND_PROTOCOL.map(OsString::from)).unwrap_or(host);
    let (folder, repository) = (folder.as_ref(), env.get("MR_REPO").unwrap_or_default().as_ref());
    let call = SshCall { socket: Socket::to(folder, host), folder, repository, host, arguments };
    let exit = match call.shared() {
        Ok(Some(exit)) => Ok(exit),
        Ok(None) | Err(_) => process::run_in_front(Command::new("ssh").args(arguments)),
    };
    Ok(exit.map_err(Error::file("run", "ssh"))?.status().into())
}

struct SshCall<'a> {
    socket: Socket,
    folder: &'a Path,
    repository: &'a Path,
    host: &'a [OsString],
    arguments: &'a [OsString],
}

impl SshCall<'_> {
    /// Runs the command over the shared connection. Returns `None` if plain ssh is to run it instead.
    fn shared(&self) -> io::Result<Option<Exit>> {
        let opening = self.socket.lock()?;
        let is_open = self.socket.is_open();
        if self.socket.is_given_up() || !is_open && self.has_own_sharing() {
            self.socket.give_up();
            return Ok(None);
        }
        let opening = Some(opening).filter(|_| !is_open);
        // A hook may connect while git holds a session. If it waited for another, all could be waiting.
        let own = File::create(file_for(self.folder, self.repository, "busy"))?;
        let take_session = || self.socket.take_session(0..Socket::SESSIONS);
        let _session = own.try_lock().is_ok().then(take_session).transpose()?;

        let (exit, was_open) = match opening {
            Some(opening) => self.open(opening)?,
            None => (self.run(&["ControlMaster=no"])?, true),
        };
        if exit == FAILED && was_open {
            self.socket.give_up();
            _ = File::create(failure_note(self.folder, self.repository));
        }
        Ok((was_open || exit != FAILED).then_some(exit))
    }

    /// Runs the command on a connection that stays open, and says whether there came to be one.
    fn open(&self, opening: File) -> io::Result<(Exit, bool)> {
        let (running, ended) = mpsc::channel::<()>();
        let socket = &self.socket;
        let let_others_in = move || {
            let mut has_ended = false;
            while !has_ended && !socket.is_open() {
                has_ended = ended.recv_timeout(Socket::PAUSE) != Err(RecvTimeoutError::Timeout);
            }
            let is_open = !has_ended || socket.is_open();
            if !is_open {
                socket.give_up();
            }
            drop(opening);
            is_open
        };
        thread::scope(|scope| {
            let watcher = thread::Builder::new().spawn_scoped(scope, let_others_in)?;
            let exit = self.run(&["ControlMaster=auto", "ControlPersist=300"]);
            drop(running);
            Ok((exit?, watcher.join().unwrap_or(true)))
        })
    }

    fn run(&self, options: &[&str]) -> io::Result<Exit> {
        process::run_in_front(self.socket.ssh(options).args(self.arguments))
    }

    /// Whether the user's config, or git's options, give the host a control socket already.
    fn has_own_sharing(&self) -> bool {
        let settings = Command::new("ssh").arg("-G").args(self.host).stdin(Stdio::null()).output();
        settings.is_ok_and(|it| it.stdout.lines().any(|line| line.starts_with(b"controlpath ")))
    }
}
