//! Counts how each repository ended, for the closing lines and the exit status.

use super::{Ending, Report};
use crate::mr::action::Target;
use crate::mr::error::Result;
use crate::os::{lock, path};
use bstr::{BString, ByteSlice};

#[derive(Default)]
pub struct Tally {
    ok: usize,
    failed: Vec<BString>,
    skipped: Vec<BString>,
}

impl Report<'_> {
    pub fn has_failures(&self) -> bool {
        !lock(&self.tally).failed.is_empty()
    }

    pub fn totals(&self) -> Result<()> {
        let (console, options, title) = (&self.context.console, &self.context.options, self.title);
        let Tally { ok, failed, skipped } = &*lock(&self.tally);
        console.show_progress(None);
        let list = |label: &str, repos: &[BString]| {
            [format!("mr {title}: ({label}: ").as_bytes(), &bstr::join(" ", repos), b")\n"].concat()
        };
        if !(options.quiet || options.minimal || options.json) {
            let counts = [(*ok, "ok"), (failed.len(), "failed"), (skipped.len(), "skipped")];
            let counts: Vec<_> = counts
                .iter()
                .filter(|(count, _)| *count > 0)
                .map(|(count, label)| format!("{count} {label}"))
                .collect();
            let counts =
                if counts.is_empty() { "nothing selected".into() } else { counts.join("; ") };
            let end = if options.dry_run { "dry run" } else { "finished" };
            if !options.no_print_footer {
                console.print(format!("mr {title}: {end} ({counts})\n").as_bytes())?;
            }
            if options.stats && !skipped.is_empty() {
                console.print(&list("skipped", skipped))?;
            }
        }
        if (options.stats || self.shows_progress()) && !failed.is_empty() {
            console.write_error(|to| to.write_all(&list("failed", failed)));
        }
        Ok(())
    }

    pub(super) fn count(&self, target: &Target, ending: &Ending) {
        let name = || {
            [path::bytes(&target.repo.path).trim_end_with(|last| last == '/'), b"/"].concat().into()
        };
        let mut tally = lock(&self.tally);
        match ending {
            Ending::Ok => tally.ok += 1,
            Ending::Skipped | Ending::NotFor(_) => tally.skipped.push(name()),
            Ending::Failed(_) => tally.failed.push(name()),
        }
    }
}
