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
    /// Both streams are captured through one pipe.
    Merged(&'a mut dyn Write),
    /// Both streams are captured through a pseudo-terminal, if the system has one to spare.
    Terminal(&'a mut dyn Write),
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
    /// Nothing if the output is inherited.
    pub fn wire(command: &mut Command, output: Output<'a>) -> io::Result<Option<Self>> {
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
