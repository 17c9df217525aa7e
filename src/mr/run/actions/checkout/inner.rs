//! The checkouts inside a folder that is about to be checked out. Tools clone only into an empty
//! folder, so they wait beside it, in `.NAME.mr-inner`.

use crate::mr::action::{Problem, RepoContext};
use crate::os::{describe, if_found, path};
use crate::state_files::{checkout_note, inner_shelter as shelter};
use std::fs::{self};
use std::io;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct Inner {
    outer: PathBuf,
    /// The listed repositories and their notes, relative to `outer`.
    names: Vec<PathBuf>,
}

impl Inner {
    pub fn of(repo: RepoContext) -> Result<Self, Problem> {
        let outer = repo.target.real.clone();
        let is_waiting = |around: &&Path| {
            let name = outer.strip_prefix(around).unwrap_or(&outer);
            path::is_taken(&shelter(around).join(name))
        };
        if let Some(around) = outer.ancestors().skip(1).find(is_waiting) {
            return Err(Problem::Unsafe(format!(
                "it waits in {} until `mr checkout` has been run on {}",
                shelter(around).display(),
                around.display()
            )));
        }
        let listed =
            repo.target.config.inside(&outer).filter_map(|it| it.strip_prefix(&outer).ok());
        // A submodule is part of the outer checkout, listed or not.
        let has_modules = outer.join(".git/modules").is_dir();
        let listed =
            listed.filter(|name| !(has_modules && outer.join(name).join(".git").is_file()));
        let names = listed.flat_map(|name| [name.into(), checkout_note::path(name)]).collect();
        Ok(Self { outer, names })
    }

    pub fn set_aside(&self) -> Result<(), Problem> {
        let is_locked = |name: &PathBuf| checkout_note::is_locked(&self.outer.join(name));
        if self.names.iter().any(is_locked) {
            return Err(Problem::Unsafe("a repository inside it is being checked out".into()));
        }
        self.carry(&self.outer, &shelter(&self.outer))
    }

    pub fn put_back(&self) -> Result<(), Problem> {
        let shelter = shelter(&self.outer);
        self.carry(&shelter, &self.outer)?;
        Ok(if_found(remove_empty(&shelter, false)).map(drop)?)
    }

    /// A rename replaces an empty folder, such as that of a submodule, and no other.
    fn carry(&self, from: &Path, to: &Path) -> Result<(), Problem> {
        let carry = |name: &PathBuf| {
            let (from, to) = (from.join(name), to.join(name));
            // An empty folder is what a clone makes for a submodule.
            if !path::is_taken(&from) || fs::remove_dir(&from).is_ok() {
                return Ok(());
            }
            let made = to.parent().map_or(Ok(()), fs::create_dir_all);
            made.and_then(|()| fs::rename(&from, &to)).map_err(|error| {
                let (from, to, cause) = (from.display(), to.display(), describe(&error));
                Problem::Unsafe(format!("cannot move {from} to {to}: {cause}; keep one of them"))
            })
        };
        // A repository that cannot move does not hold up the others.
        Vec::from_iter(self.names.iter().map(carry)).into_iter().collect()
    }
}

/// Removes `folder` if it holds nothing but folders, or only empties it if it `stays`. Returns whether it did.
pub fn remove_empty(folder: &Path, stays: bool) -> io::Result<bool> {
    let (mut found, mut next) = (vec![folder.to_owned()], 0);
    while let Some(place) = found.get(next).cloned() {
        if !place.symlink_metadata()?.is_dir() {
            return Ok(false);
        }
        for entry in place.read_dir()? {
            found.push(entry?.path());
        }
        next += 1;
    }
    found[usize::from(stays)..].iter().rev().try_for_each(fs::remove_dir).map(|()| true)
}
