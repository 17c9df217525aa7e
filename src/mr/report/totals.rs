//! Counts how each repository ended, for the closing lines and the exit status.

use super::counts;
use super::outcome::Ending;
use crate::mr::action::Target;
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::os::path;
use bstr::{BString, ByteSlice};

#[derive(Default)]
pub struct ActionTally {
    ok: usize,
    failed: Vec<BString>,
    skipped: Vec<BString>,
}

impl ActionTally {
    pub fn has_failures(&self) -> bool {
        !self.failed.is_empty()
    }

    pub fn print(&self, context: &Context, title: &str, names_failures: bool) -> Result<()> {
        let (console, options) = (&context.console, &context.options);
        let ActionTally { ok, failed, skipped } = self;
        console.show_progress(None);
        let list = |label: &str, repos: &[BString]| {
            [format!("mr {title}: ({label}: ").as_bytes(), &bstr::join(" ", repos), b")\n"].concat()
        };
        if !(options.quiet || options.minimal || options.json) {
            let counts = [(*ok, "ok"), (failed.len(), "failed"), (skipped.len(), "skipped")];
            if !options.no_print_footer {
                console.print(counts::footer(options, title, &counts).as_bytes())?;
            }
            if options.stats && !skipped.is_empty() {
                console.print(&list("skipped", skipped))?;
            }
        }
        if (options.stats || names_failures) && !failed.is_empty() {
            console.write_error(|to| to.write_all(&list("failed", failed)));
        }
        Ok(())
    }

    pub fn count(&mut self, target: &Target, ending: &Ending) {
        let name = || {
            [path::bytes(&target.repo.path).trim_end_with(|last| last == '/'), b"/"].concat().into()
        };
        match ending {
            Ending::Ok => self.ok += 1,
            Ending::Skipped | Ending::LeftOut(_) => self.skipped.push(name()),
            Ending::Failed(_) => self.failed.push(name()),
        }
    }
}
