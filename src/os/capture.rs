//! Our end of a child's output.

use super::terminal;
use rustix::io::Errno;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::process::Command;

/// Where a child's output goes.
pub enum Output<'a> {
    Inherit,
    /// Standard output is captured, and standard error inherited.
    Stdout(&'a mut dyn Write),
    /// Standard output and standard error are each captured through a pipe.
    Apart(&'a mut dyn Write, &'a mut dyn Write),
    /// Both streams are captured through one pipe.
    Merged(&'a mut dyn Write),
    /// Both streams are captured through a pseudo-terminal, if the system has one to spare.
    Terminal(&'a mut dyn Write),
}

impl Output<'_> {
    /// The same destination, for one of several children.
    pub fn reborrow(&mut self) -> Output<'_> {
        match self {
            Self::Inherit => Output::Inherit,
            Self::Stdout(sink) => Output::Stdout(*sink),
            Self::Apart(stdout, stderr) => Output::Apart(*stdout, *stderr),
            Self::Merged(sink) => Output::Merged(*sink),
            Self::Terminal(sink) => Output::Terminal(*sink),
        }
    }
}

pub struct Capture<'a> {
    pub source: OwnedFd,
    sink: &'a mut dyn Write,
}

#[derive(PartialEq)]
pub enum Stream {
    Open,
    Closed,
}

impl<'a> Capture<'a> {
    /// Returns a capture for each stream that is not inherited.
    pub fn wire(command: &mut Command, output: Output<'a>) -> io::Result<Vec<Self>> {
        let pipe = || io::pipe().map(|(ours, theirs)| (ours.into(), theirs.into()));
        let mut captures = Vec::new();
        let mut open = |(source, theirs): (OwnedFd, OwnedFd), sink| {
            rustix::io::ioctl_fionbio(&source, true)?;
            captures.push(Self { source, sink });
            io::Result::Ok(theirs)
        };
        let mut merge = |theirs: OwnedFd| {
            command.stderr(theirs.try_clone()?).stdout(theirs);
            io::Result::Ok(())
        };
        match output {
            Output::Inherit => {}
            Output::Merged(sink) => merge(open(pipe()?, sink)?)?,
            Output::Terminal(sink) => merge(open(terminal::pseudo().or_else(|_| pipe())?, sink)?)?,
            Output::Stdout(sink) => _ = command.stdout(open(pipe()?, sink)?),
            Output::Apart(stdout, stderr) => {
                command.stdout(open(pipe()?, stdout)?).stderr(open(pipe()?, stderr)?);
            }
        }
        Ok(captures)
    }

    /// Copies what can be read without waiting. It stops after more than any pipe holds, so that a
    /// daemon that never pauses cannot keep us here.
    pub fn copy_available(&mut self) -> io::Result<Stream> {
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
