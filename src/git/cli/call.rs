//! One start of git, and the ways to take its output.

use super::{GitError, Network, Runner};
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use bstr::{BString, ByteSlice};
use std::ffi::OsStr;
use std::io::{self, PipeReader, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

pub struct Call {
    command: Command,
    verb: String,
    runner: Runner,
    input: Option<PipeReader>,
    uses_network: bool,
    patience: Option<(Duration, Reprieve)>,
}

/// Says whether a git that has used up its time may go on.
type Reprieve = Box<dyn Fn() -> bool>;

impl Call {
    pub(super) fn new(command: Command, verb: &str, runner: Runner) -> Self {
        Self {
            command,
            verb: verb.into(),
            runner,
            input: None,
            uses_network: false,
            patience: None,
        }
    }

    pub fn arg(mut self, word: impl AsRef<[u8]>) -> Self {
        self.command.arg(path::from_bytes(word.as_ref()));
        self
    }

    pub fn args(mut self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(words);
        self
    }

    /// Gives git `bytes` as standard input. They go through a pipe, and so need no temporary folder.
    pub fn given(self, bytes: &[u8]) -> Result<Self, GitError> {
        let ((reader, mut writer), bytes) = (io::pipe()?, bytes.to_vec());
        // The write fails only if git has stopped reading, which git's exit status explains.
        thread::Builder::new().spawn(move || writer.write_all(&bytes))?;
        Ok(Self { input: Some(reader), ..self })
    }

    /// Marks a call that may contact a remote, so that it is started as the runner's `Network` says.
    pub fn remote(self) -> Self {
        Self { uses_network: true, ..self }
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    /// Sets the variable unless git would inherit it.
    pub fn env_or(self, name: &str, value: impl AsRef<OsStr>) -> Self {
        if std::env::var_os(name).is_some() { self } else { self.env(name, value) }
    }

    /// Ends git after `wait` unless it `is_reprieved` then. A time limit of the runner's takes its place.
    pub fn give_up_after(self, wait: Duration, is_reprieved: impl Fn() -> bool + 'static) -> Self {
        Self { patience: Some((wait, Box::new(is_reprieved))), ..self }
    }

    /// Keeps git's messages in English, for a caller that reads them.
    pub fn untranslated(mut self) -> Self {
        self.command.env("LANGUAGE", "en");
        self
    }

    /// Starts git and waits for it. Every other way of running a call ends here.
    pub fn run(self, output: Output) -> Result<Exit, GitError> {
        let Self { mut command, runner, input, uses_network, patience, .. } = self;
        let network = if uses_network { &runner.network } else { &Network::Direct };
        match network {
            Network::Off => return Ok(Exit::SUCCESS),
            Network::Relayed { variables, .. } => {
                process::detach(&runner.supervisor, command.envs(variables.iter().cloned()));
            }
            Network::Direct if matches!(output, Output::Apart(..)) => {
                command.stdin(Stdio::null());
            }
            Network::Direct => {}
        }
        if let Some(input) = input {
            command.stdin(input);
        }
        let exit = match patience.filter(|_| runner.timeout.is_none()) {
            Some((wait, is_reprieved)) => process::run_with_reprieve(
                &runner.supervisor,
                command,
                output,
                Some(wait),
                &is_reprieved,
            ),
            None => process::run(&runner.supervisor, command, output, runner.timeout),
        };
        if let Network::Relayed { on_exit, .. } = network {
            on_exit(matches!(exit, Ok(Exit::SUCCESS)));
        }
        Ok(exit?)
    }

    /// Runs a call that must succeed, and whose standard error the user sees.
    pub fn check(self, output: Output) -> Result<(), GitError> {
        let verb = self.verb.clone();
        match self.run(output)? {
            Exit::SUCCESS => Ok(()),
            exit => Err(GitError::ended(&verb, exit, b"")),
        }
    }

    /// Returns standard output. Standard error is shown only as part of a failure.
    pub fn read(self) -> Result<Vec<u8>, GitError> {
        let (verb, mut stdout, mut stderr) = (self.verb.clone(), Vec::new(), Vec::new());
        match self.run(Output::Apart(&mut stdout, &mut stderr))? {
            Exit::SUCCESS => Ok(stdout),
            exit => Err(GitError::ended(&verb, exit, &stderr)),
        }
    }

    /// Returns standard output without its final line break.
    pub fn line(self) -> Result<BString, GitError> {
        let mut line = self.read()?;
        line.pop_if(|last| *last == b'\n');
        Ok(line.into())
    }

    /// Like `line`, for a query that says "no" by exiting with 1 and reporting no error.
    pub fn answer(self) -> Result<Option<BString>, GitError> {
        let is_no = |stderr: &str| !stderr.contains("error:") && !stderr.contains("broken");
        match self.untranslated().line() {
            Err(GitError::Failed { exit: Exit::Code(1), stderr, .. }) if is_no(&stderr) => Ok(None),
            answer => answer.map(Some),
        }
    }

    /// Returns the records that a call with `-z` prints.
    pub fn paths(self) -> Result<Vec<BString>, GitError> {
        Ok(records(&self.read()?))
    }

    /// Gives `paths` to a call with `-z --stdin`. If there are none, git is not started.
    pub fn feed(self, paths: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<(), GitError> {
        let input = bstr::concat(paths.into_iter().map(|path| [path.as_ref(), b"\0"].concat()));
        if input.is_empty() { Ok(()) } else { self.given(&input)?.read().map(drop) }
    }
}

pub(super) fn records(output: &[u8]) -> Vec<BString> {
    output.split_str("\0").filter(|record| !record.is_empty()).map(BString::from).collect()
}
