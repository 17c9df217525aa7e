//! The user's terminal, and pseudo-terminals for children.

use super::supervisor::Supervisor;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::{Errno, FdFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, OptionalActions, OutputModes, Termios};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};

fn controlling() -> io::Result<File> {
    File::options().read(true).write(true).open("/dev/tty")
}

/// Whether `terminal` is ours to draw on: we are not a background job of the user's shell.
pub fn is_in_front(terminal: impl AsFd) -> bool {
    termios::tcgetpgrp(terminal).is_ok_and(|group| group == rustix::process::getpgrp())
}

pub fn columns(terminal: impl AsFd) -> Option<usize> {
    termios::tcgetwinsize(terminal).ok().map(|size| size.ws_col.into()).filter(|&width| width > 0)
}

/// The controlling terminal's modes at one moment.
pub struct Modes {
    terminal: File,
    saved: Termios,
}

impl Modes {
    pub fn save() -> Option<Self> {
        let terminal = controlling().ok()?;
        Some(Self { saved: termios::tcgetattr(&terminal).ok()?, terminal })
    }

    pub fn restore(&self) {
        if is_in_front(&self.terminal) {
            let _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &self.saved);
        }
    }
}

/// Our end and the child's end of a pseudo-terminal that is as large as ours and changes no byte.
pub fn pseudo() -> io::Result<(OwnedFd, OwnedFd)> {
    let ours = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    rustix::io::fcntl_setfd(&ours, FdFlags::CLOEXEC)?;
    pty::grantpt(&ours)?;
    pty::unlockpt(&ours)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let theirs = rustix::fs::open(pty::ptsname(&ours, Vec::new())?, flags, Mode::empty())?;
    let mut modes = termios::tcgetattr(&theirs)?;
    modes.output_modes.remove(OutputModes::OPOST);
    termios::tcsetattr(&theirs, OptionalActions::Now, &modes)?;
    if let Ok(size) = termios::tcgetwinsize(io::stdout()) {
        termios::tcsetwinsize(&theirs, size)?;
    }
    Ok((ours, theirs))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Echo {
    Shown,
    Hidden,
}

/// Asks on the controlling terminal and returns the line typed. There is no answer if the user
/// types an end of file, or if `withdrawn` becomes readable first.
pub fn ask(
    supervisor: &Supervisor,
    question: &str,
    echo: Echo,
    withdrawn: impl AsFd,
) -> io::Result<Option<Vec<u8>>> {
    let mut terminal = controlling()?;
    let saved = termios::tcgetattr(&terminal)?;
    let mut modes = saved.clone();
    modes.local_modes.insert(LocalModes::ICANON | LocalModes::ECHONL);
    modes.local_modes.set(LocalModes::ECHO, echo == Echo::Shown);

    let restored = terminal.try_clone()?;
    let hold = supervisor.hold();
    // Flushing drops half a password, which must not reach the user's shell.
    let _restore = supervisor
        .cleanup(move || _ = termios::tcsetattr(restored, OptionalActions::Flush, &saved));
    let changed = termios::tcsetattr(&terminal, OptionalActions::Now, &modes);
    drop(hold);
    changed?;

    terminal.write_all(question.as_bytes())?;
    let mut sources =
        [terminal.as_fd(), withdrawn.as_fd()].map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
    while poll(&mut sources, None) == Err(Errno::INTR) {}
    let mut line = vec![0; 4096];
    let length = if sources[1].revents().is_empty() { terminal.read(&mut line)? } else { 0 };
    line.truncate(length);
    if line.pop_if(|last| *last == b'\n').is_none() {
        terminal.write_all(b"\n")?;
        return Ok(None);
    }
    Ok(Some(line))
}
