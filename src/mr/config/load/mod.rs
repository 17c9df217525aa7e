//! Which config files are read, in what order, and how far each is trusted.

mod reader;
mod sets;

use super::limits::{DEPTH_LIMIT, read_bounded};
use super::place::{Place, Source};
use super::trust::TrustList;
use super::{Config, File, Trust};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::os::path;
use crate::os::process::{self, Output};
use crate::state_files::worktree_set::is_set_config;
use reader::ConfigReader;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How a file came to be read.
#[derive(Clone)]
pub enum Reached {
    Home,
    Given,
    Nearest,
    Chain(Place),
}

/// A file that was read, or that an attempt was made to read.
pub struct Record {
    pub path: PathBuf,
    pub trust: Trust,
    pub reached: Reached,
    pub error: Option<Error>,
}

pub struct Loader<'a> {
    context: &'a Context,
    pub config: Config,
    pub records: Vec<Record>,
    /// Whether a file's error goes into its record instead of ending the load.
    tolerant: bool,
    /// The real paths of the files in `records`.
    seen: HashSet<PathBuf>,
    /// Repositories with a `chain` but as yet no config, and how many chains led to each.
    dormant_chains: Vec<(usize, usize)>,
    trust_list: Option<TrustList>,
    /// A file that is untrusted wherever it is, because bootstrap has only just brought it in.
    pub distrusted: Option<PathBuf>,
}

impl<'a> Loader<'a> {
    /// The built-in defaults alone.
    pub fn new(context: &'a Context) -> Result<Self> {
        let mut loader = Self {
            context,
            config: Config::empty(),
            records: Vec::new(),
            tolerant: false,
            seen: HashSet::new(),
            dormant_chains: Vec::new(),
            trust_list: None,
            distrusted: None,
        };
        let nowhere = File { path: PathBuf::new(), folder: PathBuf::new(), trust: Trust::Trusted };
        let text = [include_str!("../library.mrconfig"), crate::vcs::SYSTEMS].concat();
        let built_in = loader.config.built_in;
        ConfigReader::new(context, &mut loader.config, nowhere.into(), built_in)
            .read(text.into(), Source::BuiltIn)?;
        Ok(loader)
    }

    pub fn tolerant(self) -> Self {
        Self { tolerant: true, ..self }
    }

    /// The first error that was tolerated. None is from here on.
    pub fn take_error(&mut self) -> Result<()> {
        self.tolerant = false;
        self.records.iter_mut().find_map(|record| record.error.take()).map_or(Ok(()), Err)
    }

    /// Adds `~/.mrconfig`, then the `-c` file or the nearest one.
    pub fn load_usual(self) -> Result<Self> {
        let context = self.context;
        let mut loader = self.load_home()?;
        if let Some(file) = context.named_config() {
            loader.load(
                &file,
                if context.options.config.is_some() { Reached::Given } else { Reached::Nearest },
            )?;
        }
        Ok(loader)
    }

    pub fn load_home(mut self) -> Result<Self> {
        let file = self.context.home_config();
        if file.exists() {
            self.load(&file, Reached::Home)?;
        }
        Ok(self)
    }

    pub fn has_loaded(&self, file: &Path) -> bool {
        self.seen.contains(&path::real(file))
    }

    pub fn load(&mut self, file: &Path, reached: Reached) -> Result<()> {
        self.load_at_depth(file, reached, 0)
    }

    /// Reads downloaded `text` as if it were the file at `path`, without following its chains.
    pub fn load_download(&mut self, path: &Path, text: Vec<u8>, name: String) -> Result<()> {
        let trust = if self.context.options.trust_all { Trust::Trusted } else { Trust::Untrusted };
        let mut read = self.read(File::new(path, trust), text, name);
        if let Err(Error::Untrusted { file, .. }) = &mut read {
            file.clear();
        }
        read.map(drop)
    }

    /// Adds one section that mr has made from what the user typed, as if it were at the end of `file`.
    /// Returns its repository's index.
    pub fn add_typed(&mut self, file: &Path, text: Vec<u8>) -> Result<usize> {
        self.read(File::new(file, Trust::Trusted), text, "the command line".into())?;
        Ok(self.config.repos.len().saturating_sub(1))
    }

    /// Loads the chained configs that have appeared since loading, as after a checkout.
    pub fn wake_chains(&mut self) -> Result<()> {
        // The checkout may have brought `~/.mrtrust` too.
        self.trust_list = None;
        std::mem::take(&mut self.dormant_chains)
            .into_iter()
            .try_for_each(|(repo, depth)| self.chain(repo, depth))
    }

    pub fn trust_of(&mut self, file: &Path) -> Result<Trust> {
        let real = path::real(file);
        if self.context.options.trust_all {
            return Ok(Trust::Trusted);
        }
        if real == path::real(&self.context.home_config())
            && self.distrusted.as_ref() != Some(&real)
        {
            return Ok(Trust::Trusted);
        }
        let list =
            self.trust_list.take().map_or_else(|| TrustList::read(&self.context.env.home), Ok)?;
        Ok(self.trust_list.insert(list).of(&real))
    }

    fn load_at_depth(&mut self, file: &Path, reached: Reached, depth: usize) -> Result<()> {
        if !self.seen.insert(path::real(file)) {
            return Ok(());
        }
        let trust = self.trust_of(file)?;
        let record = self.records.len();
        self.records.push(Record { path: file.into(), trust, reached, error: None });
        let read = read_bounded(file).and_then(|text| {
            let (is_set, first) = (is_set_config(&text), self.config.repos.len());
            let chains = self.read(File::new(file, trust), text, file.display().to_string())?;
            if is_set {
                self.inherit_from_checkouts(first)?;
            }
            Ok(chains)
        });
        match read {
            Ok(chains) => chains.into_iter().try_for_each(|repo| self.chain(repo, depth + 1)),
            Err(error) if self.tolerant => {
                self.records[record].error = Some(error);
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    /// Returns the repositories that have a `chain`.
    fn read(&mut self, file: File, text: Vec<u8>, name: String) -> Result<Vec<usize>> {
        let defaults = self.config.open_defaults(&file.folder);
        let mut reader =
            ConfigReader::new(self.context, &mut self.config, Arc::new(file), defaults);
        reader.read(text, Source::Named(name))?;
        Ok(reader.chains)
    }

    fn chain(&mut self, index: usize, depth: usize) -> Result<()> {
        let repo = &self.config.repos[index];
        let file = repo.path.join(".mrconfig");
        if !file.exists() {
            self.dormant_chains.push((index, depth));
            return Ok(());
        }
        let Some(setting) = self.config.settings(repo).own("chain") else {
            return Ok(());
        };
        let Some(code) = setting.code() else {
            return Ok(());
        };
        let follow = match code.answer() {
            Some(answer) => answer,
            None => {
                let mut command = self.context.shell(code.text());
                command.env("MR_CONFIG", &repo.file.path).env("MR_REPO", path::real(&repo.path));
                let exit = process::run(&self.context.supervisor, command, Output::Inherit, None);
                exit.map_err(Error::file("run", process::SH))?.succeeded()
            }
        };
        let place = setting.place().clone();
        if !follow || repo.file.confine(&repo.path).is_err() {
            Ok(())
        } else if depth > DEPTH_LIMIT {
            Err(Error::Limit { place: place.to_string(), limit: "64 levels of chain" })
        } else {
            self.load_at_depth(&file, Reached::Chain(place), depth)
        }
    }
}
