//! Running a child, with its output either inherited or captured.

use super::supervisor::Supervisor;
use super::{signal, terminal};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Resource, Signal, getrlimit};
use std::io::{self, PipeReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fmt, thread};

pub const SH: &str = "/bin/sh";

/// Where a child's output goes.
pub enum Output<'a> {
    Inherit,
    /// Standard output is captured, and standard error inherited.
    Stdout(&'a mut dyn Write),
    /// Both streams are captured through one pipe.
    Merged(&'a mut dyn Write),
    /// Both streams are captured through a pseudo-terminal, if the system has one to spare.
    Terminal(&'a mut dyn Write),
}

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
    mut command: Command,
    output: Output,
    timeout: Option<Duration>,
) -> io::Result<Exit> {
    let capture = Capture::wire(&mut command, output)?;
    let watched = (capture.is_some() || timeout.is_some()).then(io::pipe).transpose()?;
    let (mut child, root) = supervisor.spawn(&mut command)?;
    drop(command); // Closes our copies of the child's end of the capture.
    let end = || supervisor.end(&[root], Signal::TERM);

    let result = match watched {
        None => child.wait().map(Exit::from),
        Some((exited, mut announce)) => thread::scope(|scope| {
            let waiter = thread::Builder::new().spawn_scoped(scope, move || {
                let status = child.wait();
                let _ = announce.write(b"x");
                status
            });
            let waiter = waiter.inspect_err(|_| end())?;
            let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
            if !watch(&exited, capture, deadline, end).inspect_err(|_| end())? {
                return Ok(Exit::TimedOut);
            }
            waiter.join().map_err(|_| io::Error::other("lost a child"))?.map(Exit::from)
        }),
    };
    if matches!(result, Ok(Exit::Signal(_))) {
        let _hold = supervisor.hold();
        end();
    }
    supervisor.forget(root);
    result
}

/// Copies output until the child has `exited`, or calls `end` at the deadline and returns false.
fn watch(
    exited: &PipeReader,
    mut capture: Option<Capture>,
    deadline: Option<Instant>,
    end: impl Fn(),
) -> io::Result<bool> {
    let in_time = loop {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if left == Some(Duration::ZERO) {
            end();
            break false;
        }
        let mut sources = vec![PollFd::new(exited, PollFlags::IN)];
        sources.extend(capture.as_ref().map(|open| PollFd::new(&open.source, PollFlags::IN)));
        // macOS refuses a wait that does not fit in 32 bits of milliseconds.
        let wait = left.map(|left| left.min(Duration::from_secs(86_400)));
        match poll(&mut sources, wait.and_then(|wait| Timespec::try_from(wait).ok()).as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        if !sources[0].revents().is_empty() {
            break true;
        }
        if let Some(open) = &mut capture
            && open.copy_available()? == Stream::Closed
        {
            capture = None;
        }
    };
    if let Some(open) = &mut capture {
        open.copy_available()?;
    }
    Ok(in_time)
}

struct Capture<'a> {
    source: OwnedFd,
    sink: &'a mut dyn Write,
}

#[derive(PartialEq)]
enum Stream {
    Open,
    Closed,
}

impl<'a> Capture<'a> {
    fn wire(command: &mut Command, output: Output<'a>) -> io::Result<Option<Self>> {
        let pipe = || io::pipe().map(|(ours, theirs)| (ours.into(), theirs.into()));
        let merged = !matches!(output, Output::Stdout(_));
        let ((source, theirs), sink): ((OwnedFd, OwnedFd), _) = match output {
            Output::Inherit => return Ok(None),
            Output::Stdout(sink) | Output::Merged(sink) => (pipe()?, sink),
            Output::Terminal(sink) => (terminal::pseudo().or_else(|_| pipe())?, sink),
        };
        if merged {
            command.stderr(theirs.try_clone()?);
        }
        command.stdout(theirs);
        rustix::io::ioctl_fionbio(&source, true)?;
        Ok(Some(Self { source, sink }))
    }

    /// Copies what can be read without waiting. It stops after more than any pipe holds, so that a
    /// daemon that never pauses cannot keep us here.
    fn copy_available(&mut self) -> io::Result<Stream> {
        let mut buffer = [0; 16 * 1024];
        let mut copied = 0;
        while copied <= 1 << 20 {
            match rustix::io::read(&self.source, &mut buffer) {
                // A pseudo-terminal reports the end as an error.
                Ok(0) | Err(Errno::IO) => return Ok(Stream::Closed),
                Ok(length) => {
                    self.sink.write_all(&buffer[..length])?;
                    copied += length;
                }
                Err(Errno::AGAIN) => break,
                Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Stream::Open)
    }
}
