//! `--share-ssh`: one connection for each host, for the whole run.
//!
//! `GIT_SSH` names a link to mr, which opens the connection under a lock before it runs ssh;
//! `ControlMaster=auto` alone would let every early job open its own. git prefers `GIT_SSH_COMMAND`
//! and `core.sshCommand` to `GIT_SSH`, so whoever has set those is left alone.

use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::os::supervisor::Cleanup;
use crate::os::{path, process};
use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

/// By this name git knows that the options of OpenSSH will be understood.
pub const WRAPPER: &str = "ssh";
const FOLDER_VARIABLE: &str = "MR_SSH_FOLDER";
/// sshd allows ten sessions on a connection by default, and frees each a moment after it ends.
const SESSIONS: u32 = 7;

pub struct Connections {
    folder: PathBuf,
    _closing: Cleanup,
}

impl Connections {
    /// Nothing if the user has an ssh program of their own.
    pub fn prepare(context: &Context) -> Result<Option<Self>> {
        if context.env.get("GIT_SSH").is_some() {
            return Ok(None);
        }
        let create = || {
            let folder = context.scratch()?.join("connections");
            fs::create_dir(&folder)?;
            std::os::unix::fs::symlink(&context.env.program, folder.join(WRAPPER))?;
            Ok(folder)
        };
        let folder = create().map_err(Error::file("prepare to share", "ssh"))?;
        let closed = folder.clone();
        let _hold = context.supervisor.hold();
        Ok(Some(Self { folder, _closing: context.supervisor.cleanup(move || close_all(&closed)) }))
    }

    pub fn variables(&self) -> [(&'static str, OsString); 2] {
        [
            ("GIT_SSH", self.folder.join(WRAPPER).into()),
            (FOLDER_VARIABLE, self.folder.clone().into()),
        ]
    }
}

fn close_all(folder: &Path) {
    let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    for socket in files.filter(|file| file.extension().is_some_and(|it| it == "socket")) {
        let mut request = Command::new("ssh");
        request.args(["-F", "/dev/null", "-O", "exit", "-S"]).arg(&socket).arg("any");
        // The connection is closed by the time that ssh removes its socket.
        let asked = request.output().is_ok_and(|output| output.status.success());
        for _ in (0..200).take_while(|_| asked && socket.exists()) {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }
}

/// What mr does when git starts it as ssh, with `[OPTION...] HOST COMMAND`.
pub fn connect(env: &Environment, arguments: &[OsString]) -> Result<ExitCode> {
    let (Some(folder), [options @ .., host, _]) = (env.get(FOLDER_VARIABLE), arguments) else {
        return Err(Error::invalid("this link to mr is only for git to run"));
    };
    let mut hasher = DefaultHasher::new();
    (host, options.iter().skip_while(|option| *option != "-p").nth(1)).hash(&mut hasher);
    let base = Path::new(folder).join(format!("{:012x}", hasher.finish() >> 16));
    let socket = path::with_suffix(&base, ".socket");
    let ssh = |role: &str| {
        let mut command = Command::new("ssh");
        command.args(["-o", role, "-S"]).arg(&socket);
        command
    };
    let connect = || -> io::Result<_> {
        let opening = File::create(path::with_suffix(&base, ".lock"))?;
        opening.lock()?;
        if !socket.exists() {
            // If mr is killed outright, the connection still closes after this long idle.
            let mut master = ssh("ControlMaster=yes");
            master.args(["-o", "ControlPersist=300", "-N", "-f"]).args(options).arg(host);
            let exit = process::run_in_front(master.stdin(Stdio::null()).stdout(Stdio::null()))?;
            if !exit.succeeded() {
                return Ok(exit);
            }
        }
        drop(opening);
        let _session = take_session(&base)?;
        process::run_in_front(ssh("ControlMaster=no").args(arguments))
    };
    Ok(connect().map_err(Error::file("run", "ssh"))?.status().into())
}

fn take_session(base: &Path) -> io::Result<File> {
    let slot = |number: u32| File::create(path::with_suffix(base, &format!(".{number}")));
    for number in 0..SESSIONS {
        let free = slot(number)?;
        if free.try_lock().is_ok() {
            return Ok(free);
        }
    }
    let busy = slot(std::process::id() % SESSIONS)?;
    busy.lock().map(|()| busy)
}
