//! What a failed attempt to check out has left. It is deleted only on a `Safe` verdict, and is
//! otherwise kept beside the folder.

use super::inner::remove_empty;
use crate::git::cli::Runner;
use crate::git::inventory::{Depth, Scope};
use crate::git::repo::GitRepo;
use crate::mr::action::{Lookup, Problem, detector};
use crate::os::path;
use crate::safety::{self, Allowed, Surroundings, Verdict};
use crate::state_files;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// How many attempts are kept for one folder. Without a limit, a nightly job would fill the disk.
const MOST_KEPT: usize = 2;

pub struct Leftovers<'l, 'a> {
    lookup: &'l Lookup<'a>,
    runner: &'l Runner,
    around: Surroundings,
    /// The folder itself stays and only its entries move, because someone's shell is in it.
    stays: bool,
}

/// A whole clone from the last attempt, which waits beside the folder during this one.
pub struct EarlierClone {
    pub place: PathBuf,
    pub has_work: bool,
}

impl<'l, 'a> Leftovers<'l, 'a> {
    pub fn new(lookup: &'l Lookup<'a>, runner: &'l Runner, stays: bool) -> Result<Self, Problem> {
        let (folder, config) = (&lookup.target.real, &lookup.target.repo.file.path);
        let around =
            lookup.planner.surroundings(lookup.target.config, folder, std::slice::from_ref(config));
        match around.vetoes().first() {
            Some(veto) => Err(Problem::Unsafe(format!(
                "its checkout was not finished, and {veto}; remove {} to take it as it is",
                state_files::checkout_note::path(folder).display()
            ))),
            None => Ok(Self { lookup, runner, around, stays }),
        }
    }

    /// Clears the folder of an attempt that did not get as far as a whole clone.
    pub fn clear(&self) -> Result<(), Problem> {
        let folder = &self.lookup.target.real;
        let is_full = (1..=MOST_KEPT).all(|it| path::is_taken(&state_files::kept(folder, it)));
        let Some(place) = self.set_aside()? else {
            return Ok(());
        };
        match self.judge(&place) {
            Verdict::Safe(token) => Ok(token.delete()?),
            _ if is_full => {
                self.carry(&place, folder)?;
                Err(Problem::Unsafe(format!(
                    "its checkout keeps failing; correct that, and move away {} and the others like it",
                    state_files::kept(folder, MOST_KEPT).display()
                )))
            }
            _ => {
                self.announce(&place);
                Ok(())
            }
        }
    }

    /// Clears the folder of a whole clone, which may yet be wanted back.
    pub fn shelve(&self) -> Result<Option<EarlierClone>, Problem> {
        Ok(self.set_aside()?.map(|place| {
            let has_work = !self.judge(&place).is_safe();
            if has_work {
                self.announce(&place);
            }
            EarlierClone { place, has_work }
        }))
    }

    /// The earlier clone has been replaced. It is judged again, since time has passed.
    pub fn discard(&self, earlier: EarlierClone) -> Result<(), Problem> {
        match (!earlier.has_work).then(|| self.judge(&earlier.place)) {
            Some(Verdict::Safe(token)) => token.delete()?,
            Some(_) => self.announce(&earlier.place),
            None => {}
        }
        Ok(())
    }

    /// Puts the earlier clone in the place of what this attempt has left.
    pub fn bring_back(&self, earlier: EarlierClone) -> Result<(), Problem> {
        let newer = self.set_aside()?;
        self.carry(&earlier.place, &self.lookup.target.real)?;
        if earlier.has_work {
            let place = earlier.place.display();
            self.lookup.context.console.warn(format_args!("{place} has been moved back"));
        }
        newer.map_or(Ok(()), |place| self.discard(EarlierClone { place, has_work: false }))
    }

    /// Returns where the folder's files are now, unless it had none.
    fn set_aside(&self) -> io::Result<Option<PathBuf>> {
        let folder = &self.lookup.target.real;
        if !path::is_taken(folder) || remove_empty(folder, self.stays)? {
            return Ok(None);
        }
        let mut places = (1..).map(|number| state_files::kept(folder, number));
        let place = places.find(|it| !path::is_taken(it)).unwrap_or_default();
        self.carry(folder, &place).map(|()| Some(place))
    }

    fn carry(&self, from: &Path, to: &Path) -> io::Result<()> {
        if !self.stays {
            return fs::rename(from, to);
        }
        fs::create_dir_all(to)?;
        for entry in from.read_dir()? {
            let name = entry?.file_name();
            fs::rename(from.join(&name), to.join(&name))?;
        }
        if from == self.lookup.target.real { Ok(()) } else { fs::remove_dir(from) }
    }

    fn judge(&self, place: &Path) -> Verdict {
        let Some(repo) = GitRepo::find(self.runner, place).filter(GitRepo::is_self_contained)
        else {
            return Verdict::unknown("it is not a git repository of its own");
        };
        let detector = detector(self.lookup.target.config);
        let depth = Depth::Remotes(Scope { apart: &[], detector: &detector });
        // git writes the index last. Before that, every file looks deleted.
        let allowed =
            Allowed { ignored_files: false, missing_files: !repo.git_dir.join("index").exists() };
        let inventory = self.lookup.context.inspector().inventory(&repo, depth);
        inventory.map_or_else(Verdict::unknown, |it| safety::repository(&it, &self.around, allowed))
    }

    fn announce(&self, place: &Path) {
        let message = "an unfinished checkout may hold your work, and is kept in";
        self.lookup.context.console.warn(format_args!("{message} {}", place.display()));
    }
}
