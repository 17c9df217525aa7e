//! A program that is asked something in the background.

use crate::net::http::Limits;
use crate::os::Bounded;
use crate::os::process::{self, Exit, Output};
use crate::os::supervisor::Supervisor;
use std::io::{self, Seek, Write};
use std::process::{Command, Stdio};

/// Gives `input` to `command`, which has no terminal to prompt on, and returns what it prints.
pub fn consult(
    supervisor: &Supervisor,
    mut command: Command,
    input: &[u8],
    limits: Limits,
) -> io::Result<(Exit, Vec<u8>)> {
    let mut file = tempfile::tempfile()?;
    file.write_all(input).and_then(|()| file.rewind())?;
    process::detach(supervisor, &mut command);
    command.stdin(file).stderr(Stdio::null());
    let mut reply = Bounded::new(limits.bytes as usize);
    let exit = process::run(supervisor, command, Output::Stdout(&mut reply), Some(limits.time))?;
    Ok((exit, reply.bytes))
}
