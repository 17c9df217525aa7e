//! Gives each work tree of a set those settings of its checkout that decide what is published, or skipped.
//! The set's own config holds no command, and so needs no trust.

use super::{Loader, Reached};
use crate::git::read::{common_dir_of, git_dir_of};
use crate::git::set::SetMark;
use crate::mr::config::Config;
use crate::mr::config::store::CopiedSetting;
use crate::mr::error::Result;
use crate::os::path;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// A setting is inherited if one of these is a word of its name, as in `pre_push` and `git_commit`.
/// The others may call the functions in `lib`.
const INHERITED: [&str; 5] = ["push", "commit", "record", "skip", "lib"];

impl Loader<'_> {
    /// The repositories from the `first` on are those that a set's config has just added.
    pub(super) fn inherit_from_checkouts(&mut self, first: usize) -> Result<()> {
        // A config that this run has no other use for is loaded apart, so that it adds no repositories.
        let mut apart = HashMap::<PathBuf, Config>::new();
        for index in first..self.config.repos.len() {
            let Some(git_dir) = git_dir_of(&self.config.repos[index].path) else { continue };
            let Some(mark) = SetMark::read(&git_dir) else { continue };
            let checkout = mark.checkout.unwrap_or_else(|| main_work_tree(&git_dir));
            let config = match mark.config.filter(|file| file.exists() && !self.has_loaded(file)) {
                None => &self.config,
                Some(file) if apart.contains_key(&file) => &apart[&file],
                Some(file) => {
                    let mut loader = Loader::new(self.context)?.load_home()?;
                    // A set may have been made from a set, whose config may not lead back here.
                    loader.seen.insert(path::real(&self.config.repos[index].file.path));
                    loader.load(&file, Reached::Given)?;
                    apart.entry(file).or_insert(loader.config)
                }
            };
            for setting in inherited_from(config, &checkout) {
                self.config.store.inherit(self.config.repos[index].layer, setting);
            }
        }
        Ok(())
    }
}

/// Version 1 of the mark does not name the checkout.
fn main_work_tree(git_dir: &Path) -> PathBuf {
    let common = path::real(&common_dir_of(git_dir));
    common.parent().filter(|_| common.ends_with(".git")).unwrap_or(&common).into()
}

fn inherited_from(config: &Config, checkout: &Path) -> Vec<CopiedSetting> {
    let mut listed = config.repos.iter().zip(config.real_paths());
    let Some((repo, _)) = listed.rfind(|(_, place)| place == checkout) else { return Vec::new() };
    let names = config.definitions().filter(|it| !it.is_built_in()).map(|it| it.name());
    let names = names.filter(|name| name.split('_').any(|word| INHERITED.contains(&word)));
    let settings =
        BTreeSet::from_iter(names).into_iter().map(|name| config.settings(repo).get(name));
    settings.flatten().filter_map(|setting| setting.copy()).collect()
}
