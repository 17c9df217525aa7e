//! The control socket for one login on a host, and the files beside it by which our processes take turns.

use super::settings::{ControlPath, SshSettings};
use crate::os::path;
use crate::os::process::Exit;
use std::fs::{File, TryLockError};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// How ssh ends when it has failed itself, rather than the remote command.
pub const FAILED: Exit = Exit::Code(255);

#[derive(Clone)]
pub struct Socket {
    /// How the names of our files start.
    base: PathBuf,
    /// The socket that the user's config names, which is then used in place of one of ours.
    users: Option<PathBuf>,
}

impl Socket {
    /// sshd allows ten sessions on a connection by default, and frees each a moment after it ends.
    pub const SESSIONS: usize = 9;
    /// Between two looks at what another process is to do.
    pub const PAUSE: Duration = Duration::from_millis(3);
    /// git gives this for a fetch. A connection passes on only what it was opened with.
    pub const SEND_PROTOCOL: [&str; 2] = ["-o", "SendEnv=GIT_PROTOCOL"];

    /// The socket for every ssh that has these `settings`, unless they rule out sharing.
    pub fn for_settings(folder: &Path, settings: SshSettings) -> Option<Self> {
        let users = match settings.control {
            ControlPath::Unset => None,
            ControlPath::Lasting(socket) => Some(socket),
            ControlPath::Unusable => return None,
        };
        Some(Self { base: folder.join(format!("{:012x}", settings.digest >> 16)), users })
    }

    pub fn path(&self) -> PathBuf {
        self.users.clone().unwrap_or_else(|| self.beside(".sock"))
    }

    pub fn is_users(&self) -> bool {
        self.users.is_some()
    }

    pub fn is_open(&self) -> bool {
        self.path().exists()
    }

    /// From now on, this host gets plain ssh.
    pub fn give_up(&self) {
        _ = File::create(self.beside(".plain"));
    }

    pub fn give_up_unless_open(&self) {
        if !self.is_open() {
            self.give_up();
        }
    }

    pub fn is_given_up(&self) -> bool {
        self.beside(".plain").exists()
    }

    /// Whoever holds this may open the connection. `ControlMaster=auto` alone would let every early
    /// job open its own.
    pub fn lock(&self) -> io::Result<File> {
        let file = File::create(self.beside(".lock"))?;
        file.lock().map(|()| file)
    }

    /// Waits for any of the sessions with these `numbers`, which is held until the file is closed.
    pub fn take_session(&self, numbers: Range<usize>) -> io::Result<File> {
        loop {
            for number in numbers.clone() {
                let file = File::create(self.beside(&format!(".{number}")))?;
                match file.try_lock() {
                    Ok(()) => return Ok(file),
                    Err(TryLockError::WouldBlock) => {}
                    Err(TryLockError::Error(error)) => return Err(error),
                }
            }
            std::thread::sleep(4 * Self::PAUSE);
        }
    }

    /// The user's ssh, with this socket and `options`.
    pub fn ssh(&self, options: &[&str]) -> Command {
        let mut command = Command::new("ssh");
        command.args(options.iter().flat_map(|option| ["-o", option]));
        command.args(Self::SEND_PROTOCOL);
        if !self.is_users() {
            command.arg("-S").arg(self.path());
        }
        command
    }

    fn beside(&self, suffix: &str) -> PathBuf {
        path::with_suffix(&self.base, suffix)
    }
}
