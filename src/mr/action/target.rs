//! A repository that has been chosen.

use crate::mr::cli::Options;
use crate::mr::config::{CHECKOUT_VERSION, Config, Repo, Settings};
use crate::os::path;
use bstr::BString;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct Target<'a> {
    pub config: &'a Config,
    pub repo: &'a Repo,
    pub settings: Settings<'a>,
    /// The real path of the repository.
    pub real: PathBuf,
    /// The subfolder of the repository in which mr was asked to work, unless that is its top.
    pub subfolder: Option<PathBuf>,
    /// Why it cannot be told whether the selection has it. Then nothing may be done to it.
    pub doubt: Option<String>,
}

impl<'a> Target<'a> {
    pub fn new(config: &'a Config, repo: &'a Repo, real: PathBuf) -> Self {
        Self { config, repo, settings: config.settings(repo), real, subfolder: None, doubt: None }
    }

    /// The folder that its checkout runs in. Behind a dangling symlink, that is beside the target.
    pub fn parent(&self) -> &Path {
        let is_link = || self.repo.path.components().as_path().is_symlink();
        self.real.parent().filter(|_| is_link()).unwrap_or(self.repo.parent())
    }

    /// The branch, tag, commit or revision that the config names for it.
    pub fn version(&self) -> Option<BString> {
        let text = self.settings.get(CHECKOUT_VERSION)?.text();
        Some(text.trim_ascii().into()).filter(|version: &BString| !version.is_empty())
    }

    pub fn runs_at_top(&self, options: &Options) -> bool {
        self.subfolder.is_none() || options.top
    }

    /// A short name for a table: its path from `folder` if it is below that.
    pub fn name_from(&self, folder: &Path) -> &[u8] {
        let below = self.real.strip_prefix(folder).ok().filter(|rest| !rest.as_os_str().is_empty());
        path::bytes(
            below.map(|rest| rest.as_os_str()).or(self.real.file_name()).unwrap_or("/".as_ref()),
        )
    }
}
