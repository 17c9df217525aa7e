//! One line at the foot of the terminal that says how far a run has got.
//!
//! It is redrawn only when something changes, so it never paints over a question that a command
//! asks on the terminal, and it changes no terminal mode, so erasing it is all there is to undo.

use crate::os::terminal;
use crate::text::display::Charset;
use std::io::{self, Write};

const ERASE: &str = "\r\x1b[K";
const BAR: usize = 12;

pub struct Progress {
    pub total: usize,
    done: usize,
    failed: usize,
    running: Vec<String>,
    charset: Charset,
    drawn: bool,
}

impl Progress {
    pub fn new(charset: Charset) -> Self {
        Self { total: 0, done: 0, failed: 0, running: Vec::new(), charset, drawn: false }
    }

    pub fn start(&mut self, name: &[u8]) -> String {
        let name = self.charset.keep_end(&self.charset.escape(name), 24);
        self.running.push(name.clone());
        name
    }

    pub fn finish(&mut self, name: &str, failed: bool) {
        if let Some(index) = self.running.iter().position(|running| running == name) {
            self.running.remove(index);
        }
        self.done += 1;
        self.failed += usize::from(failed);
    }

    pub fn draw(&mut self) {
        // The last column stays free, because some terminals wrap as soon as it is filled.
        let line = self.line(terminal::columns(io::stderr()).unwrap_or(80).saturating_sub(2));
        if terminal::is_in_front(io::stderr()) {
            self.drawn = io::stderr().write_all(format!("{ERASE}{line} ").as_bytes()).is_ok();
        }
    }

    pub fn hide(&mut self) {
        if std::mem::take(&mut self.drawn) {
            erase();
        }
    }

    fn line(&self, columns: usize) -> String {
        let filled = (BAR * self.done).checked_div(self.total).unwrap_or(0).min(BAR);
        let bar = self.charset.choose("█", "#").repeat(filled)
            + &self.charset.choose("░", "-").repeat(BAR - filled);
        let failed =
            if self.failed > 0 { format!(", {} failed", self.failed) } else { String::new() };
        let line =
            format!("{bar} {}/{} done{failed}  {}", self.done, self.total, self.running.join(", "));
        self.charset.keep_start(line.trim_end(), columns)
    }
}

pub fn erase() {
    let _ = io::stderr().write_all(ERASE.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_has_the_counts_and_as_many_names_as_fit() {
        let mut progress = Progress { total: 4, ..Progress::new(Charset::Ascii) };
        let names = ["one", "two\n", "three"].map(|name| progress.start(name.as_bytes()));
        progress.finish(&names[0], true);
        assert_eq!(progress.line(80), r"###--------- 1/4 done, 1 failed  two\x0a, three");
        assert_eq!(progress.line(38), "###--------- 1/4 done, 1 failed  two..");
    }
}
