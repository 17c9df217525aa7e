//! Running a child, with its output either inherited or captured.

pub use super::SH;
pub use super::capture::Output;
pub use super::process_tree::end_orphans;

use super::capture::{Capture, Stream};
use super::signal;
use super::supervisor::Supervisor;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Resource, Signal, WaitId, WaitIdOptions, getrlimit, waitid};
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fmt, thread};

/// Starts a script that outlives a Ctrl-C which its command handles. dash would die at once.
pub const PATIENT: &str = "trap '[ $? = 0 ] || { trap - INT; kill -INT $$; }' INT; ";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Code(i32),
    Signal(i32),
    TimedOut,
}

impl Exit {
    pub const SUCCESS: Self = Self::Code(0);

    pub fn succeeded(self) -> bool {
        self == Self::SUCCESS
    }

    /// The status that a shell would report.
    pub fn status(self) -> u8 {
        match self {
            Self::Code(code) => code as u8,
            Self::Signal(signal) => 128 | signal as u8,
            Self::TimedOut => 124,
        }
    }
}

impl From<ExitStatus> for Exit {
    fn from(status: ExitStatus) -> Self {
        status.signal().map_or(Self::Code(status.code().unwrap_or(1)), Self::Signal)
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Code(code) => write!(f, "exited with status {code}"),
            Self::Signal(signal) => write!(f, "received signal {signal}"),
            Self::TimedOut => write!(f, "timed out"),
        }
    }
}

pub fn shell(script: impl AsRef<[u8]>) -> Command {
    let mut command = Command::new(SH);
    command.arg0("sh").arg("-c").arg(super::path::from_bytes(script.as_ref()));
    command
}

/// A shell that reads its script from `file`, and leaves its input to the commands.
pub fn shell_on(file: &Path) -> Command {
    shell([b". ", &crate::text::shell::quote(super::path::bytes(file))[..]].concat())
}

/// Gives the child no input and no controlling terminal, so that it cannot stop to ask a question.
#[allow(unsafe_code)]
pub fn detach(supervisor: &Supervisor, command: &mut Command) {
    command.stdin(Stdio::null());
    if !supervisor.has_terminal() {
        // A new session needs a real fork, which is several times slower than a spawn.
        command.process_group(0);
        return;
    }
    // SAFETY: between fork and exec this makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) };
}

/// How many captured children can run at once within the limit on open files.
pub fn most_at_once() -> usize {
    const RESERVED: u64 = 20;
    const FOR_EACH: u64 = 8;
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    (limit.saturating_sub(RESERVED) / FOR_EACH).clamp(1, 1024) as usize
}

/// Runs `command` to its end, and leaves Ctrl-C to it in the meantime, as a shell does.
pub fn run_in_front(command: &mut Command) -> io::Result<Exit> {
    let mut child = command.spawn()?;
    let exit = signal::ignoring(libc::SIGINT, || child.wait())?.into();
    if exit == Exit::Signal(libc::SIGINT) {
        signal_hook::low_level::raise(libc::SIGINT)?;
    }
    Ok(exit)
}

/// Runs `command` until it exits, even if something that it started keeps its output open. If time
/// runs out, it dies of a signal or its output cannot be stored, all that it started is ended.
pub fn run(
    supervisor: &Supervisor,
    command: Command,
    output: Output,
    timeout: Option<Duration>,
) -> io::Result<Exit> {
    run_with_reprieve(supervisor, command, output, timeout, &|| false)
}

/// Does as `run`, but when time runs out asks `is_reprieved`. If that is so, there is no limit any more.
pub fn run_with_reprieve(
    supervisor: &Supervisor,
    mut command: Command,
    output: Output,
    timeout: Option<Duration>,
    is_reprieved: &dyn Fn() -> bool,
) -> io::Result<Exit> {
    let captures = Capture::wire(&mut command, output)?;
    let (mut child, root) = supervisor.spawn(&mut command)?;
    drop(command); // Closes our copies of the child's end of the capture.
    let end = || supervisor.end(&[root], Signal::TERM);

    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let has_terminal = captures.is_empty() && supervisor.has_terminal();
    let wait = || {
        let in_time = match (&captures[..], deadline) {
            ([], None) => Ok(true),
            _ => exit_signal(&child)
                .and_then(|exited| watch(&exited, captures, deadline, is_reprieved, end)),
        };
        let in_time = in_time.inspect_err(|_| end());
        let status = child.wait();
        in_time.and_then(|in_time| Ok(if in_time { status?.into() } else { Exit::TimedOut }))
    };
    let result = match has_terminal {
        true => supervisor.lend_terminal(wait, |exit| matches!(exit, Ok(Exit::SUCCESS))),
        false => wait(),
    };
    if matches!(result, Ok(Exit::Signal(_))) {
        let _hold = supervisor.hold();
        end();
    }
    supervisor.forget(root);
    result
}

/// Something that becomes readable when `child` exits.
fn exit_signal(child: &Child) -> io::Result<OwnedFd> {
    let pid = Pid::from_child(child);
    #[cfg(target_os = "linux")]
    if let Ok(handle) = rustix::process::pidfd_open(pid, rustix::process::PidfdFlags::empty()) {
        return Ok(handle);
    }
    exit_signal_by_thread(pid)
}

fn exit_signal_by_thread(pid: Pid) -> io::Result<OwnedFd> {
    let (exited, mut announce) = io::pipe()?;
    thread::Builder::new().spawn(move || {
        let leave_status = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        let _ = rustix::io::retry_on_intr(|| waitid(WaitId::Pid(pid), leave_status));
        announce.write(b"x")
    })?;
    Ok(exited.into())
}

/// Copies output until the child has `exited`, or calls `end` at the deadline and returns false.
fn watch(
    exited: &OwnedFd,
    mut captures: Vec<Capture>,
    mut deadline: Option<Instant>,
    is_reprieved: &dyn Fn() -> bool,
    end: impl Fn(),
) -> io::Result<bool> {
    let in_time = loop {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if left == Some(Duration::ZERO) {
            if is_reprieved() {
                deadline = None;
                continue;
            }
            end();
            break false;
        }
        let mut sources = vec![PollFd::new(exited, PollFlags::IN)];
        sources.extend(captures.iter().map(|open| PollFd::new(&open.source, PollFlags::IN)));
        // macOS refuses a wait that does not fit in 32 bits of milliseconds.
        let wait = left.map(|left| left.min(Duration::from_secs(86_400)));
        match poll(&mut sources, wait.and_then(|wait| Timespec::try_from(wait).ok()).as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        if !sources[0].revents().is_empty() {
            break true;
        }
        for index in (0..captures.len()).rev() {
            if captures[index].copy_available()? == Stream::Closed {
                captures.remove(index);
            }
        }
    };
    for open in &mut captures {
        open.copy_available()?;
    }
    Ok(in_time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_exit_signal_waits_for_the_exit_and_leaves_the_status() {
        let mut child = shell("read line; exit 3").stdin(Stdio::piped()).spawn().unwrap();
        let exited = exit_signal_by_thread(Pid::from_child(&child)).unwrap();
        let ready = |wait: Option<&Timespec>| {
            poll(&mut [PollFd::new(&exited, PollFlags::IN)], wait).unwrap()
        };
        assert_eq!(ready(Some(&Timespec::default())), 0);
        drop(child.stdin.take());
        assert_eq!(ready(None), 1);
        assert_eq!(Exit::from(child.wait().unwrap()), Exit::Code(3));
    }
}
