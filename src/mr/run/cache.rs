//! `~/.mrcache/STEP/REPOSITORY/`, which holds a step's output in `mr_output` and its wait status in
//! `mr_ret`. An entry counts only while it has both.

use crate::mr::action::Target;
use crate::mr::context::Context;
use crate::os::atomic::Draft;
use crate::os::process::Exit;
use crate::os::spool::Spool;
use crate::os::supervisor::Supervisor;
use crate::os::{describe, if_found};
use crate::state_files;
use std::fs::{self, File};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;

pub struct CacheEntry {
    folder: PathBuf,
}

impl CacheEntry {
    /// Returns `None` unless the options ask for the cache, and it applies to `target`.
    pub fn of(context: &Context, target: &Target, step: &str) -> Option<Self> {
        let options = &context.options;
        let applies =
            options.uncache || (options.cache || options.cached) && target.runs_at_top(options);
        let repo = target.real.strip_prefix("/").ok().filter(|_| applies)?;
        Some(Self { folder: context.env.home.join(state_files::CACHE).join(step).join(repo) })
    }

    pub fn replay(&self, output: &mut Spool) -> io::Result<Option<Exit>> {
        let status = fs::read_to_string(self.folder.join("mr_ret"))
            .ok()
            .and_then(|text| text.trim().parse().ok());
        let (Some(status), Ok(mut saved)) = (status, File::open(self.folder.join("mr_output")))
        else {
            return Ok(None);
        };
        io::copy(&mut saved, output).map_err(|error| self.explain(&error))?;
        Ok(Some(Exit::Code(Exit::from(ExitStatus::from_raw(status)).status().into())))
    }

    /// A command that did not run to its end is not saved.
    pub fn save(&self, supervisor: &Supervisor, output: &Spool, exit: Exit) -> io::Result<()> {
        let Exit::Code(code) = exit else {
            return Ok(());
        };
        let save = || {
            fs::create_dir_all(&self.folder)?;
            // The status is locked first and written last, so that it never belongs to other output.
            let status = Draft::begin(supervisor, &self.folder.join("mr_ret"), 0o666)?;
            let mut text = Draft::begin(supervisor, &self.folder.join("mr_output"), 0o666)?;
            output.copy_to(&mut text)?;
            if_found(fs::remove_file(self.folder.join("mr_ret")))?;
            text.commit(b"")?;
            status.commit((code << 8).to_string().as_bytes())
        };
        save().map_err(|error| self.explain(&error))
    }

    pub fn remove(&self) -> io::Result<()> {
        for name in ["mr_ret", "mr_output"] {
            if_found(fs::remove_file(self.folder.join(name)))
                .map_err(|error| self.explain(&error))?;
        }
        let _ = self
            .folder
            .ancestors()
            .take_while(|folder| !folder.ends_with(state_files::CACHE))
            .try_for_each(fs::remove_dir);
        Ok(())
    }

    fn explain(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!(
            "cannot use the cache in {}: {}",
            self.folder.display(),
            describe(error)
        ))
    }
}
