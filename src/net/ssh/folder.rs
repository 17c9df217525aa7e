//! The private folder that holds the sockets. Their connections close with it.

use super::wrapper::WRAPPER;
use crate::os::environment::Environment;
use crate::os::process;
use crate::os::scratch::Scratch;
use crate::os::supervisor::{Cleanup, Supervisor};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{fs, io};

/// Waits for its input to end, which it does even if we are killed outright. ssh removes a socket
/// when it has closed the connection.
const CLOSER: &str = r#"read -r _
for socket in "$0"/*.sock; do
    [ -S "$socket" ] && ssh -F /dev/null -O exit -S "$socket" any </dev/null || continue
    tries=100
    while [ -S "$socket" ] && [ $((tries -= 1)) -gt 0 ]; do sleep 0.01; done
done"#;

pub struct SocketFolder {
    path: PathBuf,
    // Declared first, so that the connections are closed while their sockets still exist.
    _closing: Cleanup,
    _scratch: Scratch,
}

impl SocketFolder {
    pub fn new(env: &Environment, supervisor: &Supervisor) -> io::Result<Self> {
        let scratch = Scratch::new(supervisor)?;
        // A socket's path may have 103 bytes on macOS, of which ssh needs 17 for itself.
        let path = scratch.path().join("ssh");
        fs::create_dir(&path)?;
        std::os::unix::fs::symlink(&env.program, path.join(WRAPPER))?;

        let mut closer = process::shell(CLOSER);
        closer.arg(&path).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let _hold = supervisor.hold();
        let mut closer = closer.process_group(0).spawn()?;
        Ok(Self {
            path,
            _closing: supervisor.cleanup(move || _ = closer.wait()),
            _scratch: scratch,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}
