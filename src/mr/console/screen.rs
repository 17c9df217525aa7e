//! The two output streams and the progress line, which take turns.

use super::progress::Progress;
use crate::mr::error::{Error, Result};
use crate::os::lock;
use crate::url;
use bstr::ByteSlice;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::Path;
use std::sync::Mutex;

pub struct Console(Mutex<Screen>);

struct Screen {
    out: BufWriter<Stdout>,
    progress: Option<Progress>,
    /// Whether output has left a line unfinished, which the progress line must not overwrite.
    mid_line: bool,
}

impl Default for Console {
    fn default() -> Self {
        Self(Mutex::new(Screen {
            out: BufWriter::with_capacity(64 * 1024, io::stdout()),
            progress: None,
            mid_line: false,
        }))
    }
}

impl Console {
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let screen = &mut *lock(&self.0);
        screen.hide_progress();
        write(&mut screen.out).map_err(Error::Output)?;
        screen.mid_line = true;
        Ok(())
    }

    pub fn print(&self, bytes: &[u8]) -> Result<()> {
        self.write(|to| to.write_all(bytes))
    }

    pub fn print_now(&self, bytes: &[u8]) -> Result<()> {
        self.print(bytes).and_then(|()| self.flush())
    }

    /// Call this at the end of a line.
    pub fn flush(&self) -> Result<()> {
        let screen = &mut *lock(&self.0);
        screen.out.flush().map_err(Error::Output)?;
        screen.mid_line = false;
        screen.draw_progress();
        Ok(())
    }

    /// Fails if standard output can no longer be written, as when `head` has read enough.
    pub fn check(&self) -> Result<()> {
        let stdout = io::stdout();
        let mut output = [PollFd::new(&stdout, PollFlags::OUT)];
        let _ = poll(&mut output, Some(&Timespec::default()));
        if output[0].revents().intersects(PollFlags::ERR | PollFlags::HUP) {
            return Err(Error::Output(io::ErrorKind::BrokenPipe.into()));
        }
        self.flush()
    }

    /// Writes to standard error, where a failure has nowhere to be reported.
    pub fn write_error(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        let _ = self.aside(|| write(&mut io::stderr()));
    }

    pub fn say(&self, message: impl Display) {
        self.write_error(|to| to.write_all(&url::redact(format!("{message}\n").as_bytes())));
    }

    pub fn warn(&self, message: impl Display) {
        self.say(format_args!("mr: warning: {message}"));
    }

    /// Warns if the `new` text of `file` has a secret on a line that the `old` one lacks.
    pub fn warn_of_secrets(&self, file: &Path, old: &[u8], new: &[u8]) {
        for line in new.lines().filter(|line| url::has_secret(line) && !old.contains_str(line)) {
            let (file, line) = (file.display(), line.trim().as_bstr());
            self.warn(format_args!(
                "{file} now holds a password or token, so keep it private: {line}"
            ));
        }
    }

    /// Lets `activity` have the terminal to itself. The progress line returns with the next change.
    pub fn aside<T>(&self, activity: impl FnOnce() -> T) -> T {
        let screen = &mut *lock(&self.0);
        screen.hide_progress();
        let _ = screen.out.flush();
        activity()
    }

    pub fn show_progress(&self, progress: Option<Progress>) {
        let screen = &mut *lock(&self.0);
        screen.hide_progress();
        screen.progress = progress;
    }

    pub fn update_progress<T>(&self, change: impl FnOnce(&mut Progress) -> T) -> Option<T> {
        let screen = &mut *lock(&self.0);
        let result = screen.progress.as_mut().map(change);
        screen.draw_progress();
        result
    }
}

impl Screen {
    fn draw_progress(&mut self) {
        if let Some(progress) = self.progress.as_mut().filter(|_| !self.mid_line) {
            progress.draw();
        }
    }

    fn hide_progress(&mut self) {
        if let Some(progress) = &mut self.progress {
            progress.hide();
        }
    }
}
