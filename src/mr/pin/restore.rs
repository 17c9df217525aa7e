//! Brings the folders of a file's entries to their versions.

use super::checkout::PinnedCheckout;
use super::destination::{self, ESCAPES, holds};
use super::outcome::{PinError, RestoreChange, Restored, Result};
use super::systems;
use super::tool::Tool;
use crate::mr::context::Context;
use crate::mr::error;
use crate::mr::manifest::entry::{ManifestEntry, System, Version};
use crate::mr::manifest::repos::Listed;
use crate::mr::manifest::safety;
use crate::mr::prompts::Prompts;
use crate::os::{if_found, path};
use crate::safety::Hold;
use crate::state_files::staging::{self, Staging};
use crate::url::{self, RemoteUrl};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Entries that have all been found safe, by their real folders, so that outer ones come first.
pub struct RestorePlan<'a> {
    context: &'a Context,
    /// The real path of the file that lists them.
    file: PathBuf,
    pub entries: BTreeMap<PathBuf, ManifestEntry>,
}

impl<'a> RestorePlan<'a> {
    pub fn new(context: &'a Context, file: &Path) -> Self {
        Self { context, file: path::real(file), entries: BTreeMap::new() }
    }

    pub fn add(&mut self, listed: &Listed, mut entry: ManifestEntry) -> error::Result<()> {
        safety::check(&entry).map_err(|it| listed.fault(it.key, it.problem))?;
        let folder = destination::resolve(&self.context.working, &entry.path);
        let folder = folder.ok_or_else(|| listed.fault("path", ESCAPES))?;
        if RemoteUrl::parse(&entry.url).is_relative() {
            let source = folder.parent().unwrap_or(&folder).join(entry.url_from_parent());
            entry.url = path::real(&source).to_string_lossy().into();
        } else if entry.system != System::Git {
            // Only git can be made to forget a password after the clone.
            entry.url = url::without_secret(entry.url.as_bytes()).to_string();
        }
        entry.version = entry.version.or(entry.branch.clone().map(Version::Branch));
        match self.entries.insert(folder, entry) {
            Some(_) => Err(listed.fault("path", "is the folder of an earlier entry too")),
            None => Ok(()),
        }
    }

    /// Removes the unfinished clones of a run that was killed.
    pub fn sweep(&self) {
        let above = self.entries.keys().flat_map(|folder| folder.ancestors());
        let within = above.filter(|folder| folder.starts_with(&self.context.working));
        BTreeSet::from_iter(within).into_iter().for_each(staging::sweep);
    }

    /// Any entry whose folder holds this one must have had its turn.
    pub fn restore(&self, folder: &Path, prompts: Option<&Prompts>) -> Restored {
        let mut caveats = Vec::new();
        let change = self.bring(folder, prompts, &mut caveats);
        prompts.inspect(|it| it.job_ended(folder, matches!(change, Ok(RestoreChange::Cloned))));
        Restored { change, caveats }
    }

    fn bring(
        &self,
        folder: &Path,
        prompts: Option<&Prompts>,
        caveats: &mut Vec<String>,
    ) -> Result<RestoreChange> {
        let (context, entry) = (self.context, &self.entries[folder]);
        // An outer entry that has just been restored may have brought a symlink.
        if destination::resolve(&context.working, &entry.path).as_deref() != Some(folder) {
            return Err(PinError::Failed("its path now leads through a symlink".into()));
        }
        let tool = Tool { context, system: entry.system, folder, prompts };
        let change = if holds(folder, entry.system) {
            destination::check_genuine(tool)?;
            self.advance(&*systems::open(tool), entry, caveats)?
        } else {
            self.create(tool, entry).map(|()| RestoreChange::Cloned)?
        };
        if !context.options.dry_run || matches!(change, RestoreChange::None) {
            caveats.extend(systems::open(tool).shortfalls(entry)?);
        }
        Ok(change)
    }

    fn advance(
        &self,
        checkout: &dyn PinnedCheckout,
        entry: &ManifestEntry,
        caveats: &mut Vec<String>,
    ) -> Result<RestoreChange> {
        if !entry.version.as_ref().is_some_and(Version::is_exact)
            && !checkout.is_from(&entry.url)?
        {
            return Err(Hold::OtherRepository.into());
        }
        let Some(version) = &entry.version else {
            return Ok(RestoreChange::None);
        };
        checkout.check_committed()?;
        if checkout.is_branch(entry, version)? && checkout.fetch(entry, version).is_err() {
            caveats.push(format!("cannot fetch, so {} may be out of date", version.name()));
        }
        let spot = match checkout.find(entry, version)? {
            Some(spot) => spot,
            None if self.context.options.dry_run => return Ok(RestoreChange::Moved),
            None => {
                checkout.fetch(entry, version)?;
                match checkout.find(entry, version)? {
                    Some(spot) => spot,
                    None if checkout.is_from(&entry.url)? => {
                        return Err(PinError::NoVersion(version.name().into()));
                    }
                    None => {
                        let advice = format!("add {} as a remote, and restore again", entry.url);
                        let name = version.name();
                        return Err(PinError::Failed(format!(
                            "its own remote has no version {name}; {advice}"
                        )));
                    }
                }
            }
        };
        checkout.go_to(entry, &spot)
    }

    fn create(&self, tool: Tool, entry: &ManifestEntry) -> Result<()> {
        let (Context { working, supervisor, options, .. }, folder) = (self.context, tool.folder);
        if !self.is_vacant(folder)? {
            return Err(Hold::Occupied(entry.system.name()).into());
        }
        if options.dry_run {
            return Ok(());
        }
        let mut above = folder.ancestors().skip(1).take_while(|it| it.starts_with(working));
        // Making this one would leave the outer one's folder occupied for good.
        let missing = |outer| self.entries.get(outer).filter(|it| !holds(outer, it.system));
        if let Some(outer) = above.clone().find_map(missing) {
            return Err(Hold::Nested(outer.path.clone()).into());
        }
        let staging = Staging::new(supervisor, above.find(|it| it.is_dir()).unwrap_or(working))?;
        systems::open(Tool { folder: &staging.folder, ..tool }).create(entry)?;
        if folder == working {
            Ok(staging.empty_into(supervisor, folder)?)
        } else {
            Ok(staging.rename(folder)?)
        }
    }

    /// The working folder may hold the file itself.
    fn is_vacant(&self, folder: &Path) -> Result<bool> {
        let Some(entries) = if_found(folder.read_dir())? else {
            return Ok(!path::is_taken(folder));
        };
        let is_ours = |it: std::fs::DirEntry| staging::is_staging(&it) || it.path() == self.file;
        let mut entries = entries.map(|it| it.is_ok_and(is_ours) && folder == self.context.working);
        Ok(entries.all(|is_allowed| is_allowed))
    }
}
