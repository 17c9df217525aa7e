//! What mr or vcsh does when git starts it as ssh, with `[OPTION...] HOST COMMAND`.

use super::settings::SshSettings;
use super::socket::{FAILED, Socket};
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::process::{self, Exit};
use bstr::ByteSlice;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use tempfile::NamedTempFile;

/// By this name git knows that the options of OpenSSH will be understood.
pub const WRAPPER: &str = "ssh";
pub const REPOSITORY_VARIABLE: &str = "MR_REPO";
const FOLDER_VARIABLE: &str = "MR_SSH_FOLDER";
/// ssh logs a line that starts like this when the host allows no further session on a connection.
const REFUSED_SESSION: &[u8] = b"mux_client_request_session:";

pub fn variables(folder: &Path, repository: &Path) -> Vec<(&'static str, OsString)> {
    vec![
        ("GIT_SSH", folder.join(WRAPPER).into()),
        (FOLDER_VARIABLE, folder.into()),
        (REPOSITORY_VARIABLE, repository.into()),
    ]
}

/// The file that tells of a connection that broke while `repository` was using it.
pub fn failure_note(folder: &Path, repository: &Path) -> PathBuf {
    file_for(folder, repository, "failed")
}

fn file_for(folder: &Path, repository: &Path, purpose: &str) -> PathBuf {
    folder.join(format!("{}.{purpose}", crate::text::digest(path::bytes(repository))))
}

/// Returns the exit status.
pub fn connect(env: &Environment, arguments: &[OsString]) -> io::Result<u8> {
    let (Some(folder), [host @ .., _]) = (env.get(FOLDER_VARIABLE), arguments) else {
        return Err(io::Error::other("this link is only for git to run"));
    };
    let host = host.strip_prefix(&Socket::SEND_PROTOCOL.map(OsString::from)).unwrap_or(host);
    let (folder, repository) =
        (folder.as_ref(), env.get(REPOSITORY_VARIABLE).unwrap_or_default().as_ref());
    let run_query = |mut ssh: Command| {
        let output = ssh.stdin(Stdio::null()).output().ok()?;
        output.status.success().then_some((output.stdout, output.stderr))
    };
    let call = SshSettings::read(host, &env.start, env, &run_query)
        .and_then(|settings| Socket::for_settings(folder, settings))
        .map(|socket| SshCall { socket, folder, repository, host, arguments });
    let exit = match call.map(|call| call.shared()) {
        Some(Ok(Some(exit))) => Ok(exit),
        None | Some(Ok(None) | Err(_)) => run_plain(arguments),
    };
    exit.map(Exit::status)
}

fn run_plain(arguments: &[OsString]) -> io::Result<Exit> {
    process::run_in_front(Command::new("ssh").args(arguments))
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
        if self.socket.is_users() && !self.socket.is_open() {
            // The user's own settings make this ssh open the connection and leave it open.
            let exit = run_plain(self.arguments)?;
            self.socket.give_up_unless_open();
            return Ok(Some(exit));
        }
        let opening = self.socket.lock()?;
        if !self.socket.is_given_up() && !self.socket.is_open() {
            let opened = self.open();
            self.socket.give_up_unless_open();
            if let signal @ Exit::Signal(_) = opened? {
                return Ok(Some(signal));
            }
        }
        drop(opening);
        if self.socket.is_given_up() {
            return Ok(None);
        }

        // A hook may connect while git holds a session. If it waited for another, all could be waiting.
        let own = File::create(file_for(self.folder, self.repository, "busy"))?;
        let take_session = || self.socket.take_session(0..Socket::SESSIONS);
        let _session = own.try_lock().is_ok().then(take_session).transpose()?;
        let exit = self.run_session()?;
        if exit == FAILED {
            self.socket.give_up();
            _ = File::create(failure_note(self.folder, self.repository));
        }
        Ok(Some(exit))
    }

    /// Logs in, and leaves the connection open in the background. `ControlPersist` would do that too, but
    /// it discards the messages of a `ProxyCommand`, which may be how the user is asked to log in.
    fn open(&self) -> io::Result<Exit> {
        let mut master = self.socket.ssh(&["ControlMaster=yes", "ControlPersist=no"]);
        master.args(["-f", "-N"]).args(self.host).stdin(Stdio::null()).stdout(Stdio::null());
        if io::stderr().is_terminal() {
            return process::run_in_front(&mut master);
        }
        // The proxy outlives this call. If it kept a pipe open, whoever reads that would wait for it.
        let messages = NamedTempFile::new_in(self.folder)?;
        let mut unread = messages.reopen()?;
        let (running, ended) = mpsc::channel::<()>();
        let pass_on = move || {
            let mut has_ended = false;
            while !has_ended {
                has_ended = ended.recv_timeout(Socket::PAUSE) != Err(RecvTimeoutError::Timeout);
                _ = io::copy(&mut unread, &mut io::stderr());
            }
        };
        thread::scope(|scope| {
            thread::Builder::new().spawn_scoped(scope, pass_on)?;
            let exit = process::run_in_front(master.stderr(messages.into_file()));
            drop(running);
            exit
        })
    }

    /// Where the host refuses another session, ssh makes a connection of its own. Its complaint about that
    /// is left out, because the user did not ask to share.
    fn run_session(&self) -> io::Result<Exit> {
        let log = NamedTempFile::new_in(self.folder)?;
        let mut ssh = self.socket.ssh(&["ControlMaster=no"]);
        let exit = process::run_in_front(ssh.arg("-E").arg(log.path()).args(self.arguments))?;
        let logged = fs::read(log.path()).unwrap_or_default();
        for line in logged.lines_with_terminator().filter(|it| !it.starts_with(REFUSED_SESSION)) {
            _ = io::stderr().write_all(line);
        }
        Ok(exit)
    }
}
