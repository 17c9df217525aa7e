//! The control socket for one host, and the files beside it by which mr's processes take turns.

use crate::os::path;
use crate::os::process::Exit;
use std::ffi::OsStr;
use std::fs::{File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// How ssh ends when it has failed itself, rather than the remote command.
pub const FAILED: Exit = Exit::Code(255);

pub struct Socket {
    base: PathBuf,
}

impl Socket {
    /// sshd allows ten sessions on a connection by default, and frees each a moment after it ends.
    pub const SESSIONS: usize = 8;
    /// Between two looks at what another process is to do.
    pub const PAUSE: Duration = Duration::from_millis(3);
    /// git gives this for a fetch. A connection passes on only what it was opened with.
    pub const SEND_PROTOCOL: [&str; 2] = ["-o", "SendEnv=GIT_PROTOCOL"];

    /// `host` is ssh's words for it, with any options.
    pub fn to(folder: &Path, host: &[impl AsRef<OsStr>]) -> Self {
        let mut hasher = DefaultHasher::new();
        host.iter().for_each(|word| word.as_ref().hash(&mut hasher));
        Self { base: folder.join(format!("{:012x}", hasher.finish() >> 16)) }
    }

    pub fn path(&self) -> PathBuf {
        self.beside(".sock")
    }

    pub fn is_open(&self) -> bool {
        self.path().exists()
    }

    /// From now on, this host gets plain ssh.
    pub fn give_up(&self) {
        _ = File::create(self.beside(".plain"));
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
        command.args(Self::SEND_PROTOCOL).arg("-S").arg(self.path());
        command
    }

    fn beside(&self, suffix: &str) -> PathBuf {
        path::with_suffix(&self.base, suffix)
    }
}
