//! Asking the user for a line on the terminal.

use super::supervisor::Supervisor;
use super::terminal::controlling;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::termios::{self, LocalModes, OptionalActions};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;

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
