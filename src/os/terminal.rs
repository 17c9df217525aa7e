//! The user's terminal, and pseudo-terminals for children.

use rustix::event::{FdSetElement, FdSetIter, fd_set_insert, fd_set_num_elements, select};
use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, OutputModes, Termios};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

pub fn controlling() -> io::Result<File> {
    File::options().read(true).write(true).open("/dev/tty")
}

/// Whether `terminal` is ours to draw on: we are not a background job of the user's shell.
pub fn is_in_front(terminal: impl AsFd) -> bool {
    termios::tcgetpgrp(terminal).is_ok_and(|group| group == rustix::process::getpgrp())
}

/// Waits until one of the `sources` can be read, and returns which can. It uses `select`, because on
/// macOS `poll` does not work on `/dev/tty`.
#[allow(unsafe_code)]
pub(super) fn wait_for_input<const N: usize>(sources: [BorrowedFd; N]) -> io::Result<[bool; N]> {
    let numbers = sources.map(|source| source.as_raw_fd());
    let bound = numbers.iter().max().map_or(0, |highest| highest + 1);
    rustix::io::retry_on_intr(|| {
        let mut set = vec![FdSetElement::default(); fd_set_num_elements(N, bound)];
        numbers.iter().for_each(|number| fd_set_insert(&mut set, *number));
        // SAFETY: every descriptor in the set is borrowed, and so stays open during the call.
        unsafe { select(bound, Some(&mut set), None, None, None) }?;
        Ok(numbers.map(|number| FdSetIter::new(&set).any(|ready| ready == number)))
    })
    .map_err(io::Error::from)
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

/// Whether standard output and standard error go to the same terminal, pipe or file.
pub fn streams_are_joined() -> bool {
    let id = |stat: rustix::fs::Stat| (stat.st_dev, stat.st_ino);
    let [output, errors] =
        [rustix::fs::fstat(std::io::stdout()), rustix::fs::fstat(std::io::stderr())];
    output.is_ok() && output.map(id) == errors.map(id)
}
