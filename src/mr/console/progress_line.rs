//! Keeps the progress line on the screen for as long as a command works.

use super::progress::{self, Progress};
use super::screen::Console;
use crate::os::supervisor::{Cleanup, Supervisor};
use crate::text::display::Charset;
use std::sync::Arc;

/// A line that is shown has the console, and a cleanup that erases it if mr is interrupted.
pub struct ProgressLine(Option<(Arc<Console>, Cleanup)>);

impl ProgressLine {
    /// Without a `charset`, no line is shown.
    pub fn new(console: &Arc<Console>, supervisor: &Supervisor, charset: Option<Charset>) -> Self {
        Self(charset.map(|charset| {
            console.show_progress(Some(Progress::new(charset)));
            let _hold = supervisor.hold();
            (console.clone(), supervisor.cleanup(progress::erase))
        }))
    }

    pub fn is_shown(&self) -> bool {
        self.0.is_some()
    }

    pub fn expect(&self, count: usize) {
        self.update(|progress| progress.total += count);
    }

    /// Shows `name` in the line while `work` runs.
    pub fn during<T>(
        &self,
        name: &[u8],
        work: impl FnOnce() -> T,
        has_failed: impl Fn(&T) -> bool,
    ) -> T {
        let name = self.update(|progress| progress.start(name)).unwrap_or_default();
        let result = work();
        self.update(|progress| progress.finish(&name, has_failed(&result)));
        result
    }

    fn update<T>(&self, change: impl FnOnce(&mut Progress) -> T) -> Option<T> {
        self.0.as_ref()?.0.update_progress(change)
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Some((console, _)) = &self.0 {
            console.show_progress(None);
        }
    }
}
