//! What an action means in one repository: which system it uses, and which commands to run there.

mod library;
mod lookup;
mod memo;
pub mod name;
mod perl;
pub mod plain_git;
mod plan;
mod problem;
pub mod script;
mod system;
pub mod tags;

pub use lookup::{Lookup, Planner, Processes};
pub use memo::Memo;
pub use plan::{Course, Plan, Request, Role, Step};
pub use problem::Problem;

use super::config::{Repo, Settings};
use std::path::PathBuf;

/// A repository that has been chosen.
#[derive(Clone)]
pub struct Target<'a> {
    pub repo: &'a Repo,
    pub settings: Settings<'a>,
    /// Its real path.
    pub real: PathBuf,
    /// Where in it mr was asked to work, unless that is its top.
    pub subfolder: Option<PathBuf>,
}

impl<'a> Target<'a> {
    pub fn new(config: &'a super::config::Config, repo: &'a Repo, real: PathBuf) -> Self {
        Self { repo, settings: config.settings(repo), real, subfolder: None }
    }

    pub fn runs_at_top(&self, options: &super::cli::Options) -> bool {
        self.subfolder.is_none() || options.top
    }

    /// A short name for a table: its path from `folder` if it is below that.
    pub fn name_from(&self, folder: &std::path::Path) -> &[u8] {
        let below = self.real.strip_prefix(folder).ok().filter(|rest| !rest.as_os_str().is_empty());
        crate::os::path::bytes(
            below.map(|rest| rest.as_os_str()).or(self.real.file_name()).unwrap_or("/".as_ref()),
        )
    }
}
