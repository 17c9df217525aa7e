//! Asking the user for lines on the terminal.

use super::supervisor::{Cleanup, Supervisor};
use super::terminal::{controlling, wait_for_input};
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::SIGCONT;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

#[derive(Clone, Copy, PartialEq)]
pub enum Echo {
    Shown,
    Hidden,
}

/// The controlling terminal, with its echo off for as long as this lives. So a password that is typed
/// ahead is not shown either.
pub struct Keyboard {
    terminal: File,
    saved: Termios,
    /// Readable after Ctrl-Z and `fg`, when the shell has put its own modes back.
    resumed: UnixStream,
    handler: signal_hook::SigId,
    _restore: Cleanup,
}

impl Keyboard {
    pub fn take(supervisor: &Supervisor) -> io::Result<Self> {
        let terminal = controlling()?;
        let saved = termios::tcgetattr(&terminal)?;
        let (restored, modes) = (terminal.try_clone()?, saved.clone());
        let (resumed, announce) = UnixStream::pair()?;
        let handler = signal_hook::low_level::pipe::register(SIGCONT, announce)?;
        let hold = supervisor.hold();
        // Flushing drops half a password, which must not reach the user's shell.
        let _restore = supervisor
            .cleanup(move || _ = termios::tcsetattr(restored, OptionalActions::Flush, &modes));
        let keyboard = Self { terminal, saved, resumed, handler, _restore };
        let silenced = keyboard.silence();
        drop(hold);
        silenced.map(|()| keyboard)
    }

    /// There is no answer if the user types an end of file. If `withdrawn` becomes readable first, the
    /// error is `ConnectionAborted`.
    pub fn ask(
        &mut self,
        question: &str,
        echo: Echo,
        withdrawn: impl AsFd,
    ) -> io::Result<Option<Vec<u8>>> {
        use SpecialCodeIndex as Key;
        self.terminal.write_all(question.as_bytes())?;
        let mut line = Vec::new();
        let is_answered = loop {
            let [is_resumed, is_withdrawn, _] =
                wait_for_input([self.resumed.as_fd(), withdrawn.as_fd(), self.terminal.as_fd()])?;
            let mut byte = [0];
            if is_resumed {
                self.resumed.read_exact(&mut byte)?;
                self.silence()?;
                self.terminal.write_all(format!("\r{question}").as_bytes())?;
                line.clear();
                continue;
            }
            if is_withdrawn {
                self.terminal.write_all(b"\n")?;
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            if self.terminal.read(&mut byte)? == 0 {
                break false;
            }
            let is = |key| byte[0] == self.saved.special_codes[key];
            let shown = match byte[0] {
                b'\n' | b'\r' => break true,
                _ if is(Key::VEOF) => break false,
                _ if is(Key::VKILL) || is(Key::VWERASE) => erase(&mut line, usize::MAX),
                key if is(Key::VERASE) || key == b'\x08' => erase(&mut line, 1),
                key => {
                    line.push(key);
                    vec![key]
                }
            };
            if echo == Echo::Shown {
                self.terminal.write_all(&shown)?;
            }
        };
        self.terminal.write_all(b"\n")?;
        Ok(is_answered.then_some(line))
    }

    fn silence(&self) -> io::Result<()> {
        let mut modes = self.saved.clone();
        modes.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO | LocalModes::ECHONL);
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        modes.special_codes[SpecialCodeIndex::VTIME] = 0;
        Ok(termios::tcsetattr(&self.terminal, OptionalActions::Now, &modes)?)
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        signal_hook::low_level::unregister(self.handler);
    }
}

/// Takes up to `count` characters off `line`, and returns what takes them off the screen.
fn erase(line: &mut Vec<u8>, count: usize) -> Vec<u8> {
    let is_start = |byte: &u8| byte & 0xc0 != 0x80;
    let starts = std::iter::from_fn(|| line.pop()).filter(is_start);
    b"\x08 \x08".repeat(starts.take(count).count())
}
