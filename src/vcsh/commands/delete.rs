//! `vcsh delete`: removes a repository, and the files that it alone tracks.

use crate::git::work_tree::Sparse;
use crate::os::{if_found, path};
use crate::safety::{self, CONSENT};
use crate::text::display::Charset;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

const DECLINED: u8 = 16;

pub fn run(session: &mut Session) -> Result<u8> {
    let repository = session.subject()?;
    repository.check_is_vcsh(&session.settings)?;
    session.in_use = true;
    let top = repository.work_tree();
    let (shared, doomed): (Vec<_>, Vec<_>) = match &top {
        Some(top) => {
            let others = tracked_by_others(session, &repository)?;
            // `add -A` stages the other repositories and the backups too.
            let spared = session.settings.dotfiles.places();
            checked_out(&repository, top)?
                .into_iter()
                .map(|name| (top.join(&name), name))
                .filter(|(file, _)| !spared.iter().any(|place| file.starts_with(place)))
                .partition(|(file, _)| others.contains(file))
        }
        None => Default::default(),
    };

    let shown = |(_, name): &(PathBuf, PathBuf)| Charset::Unicode.escape(path::bytes(name));
    for file in &shared {
        output::info(format_args!("keeping {}, which another repository tracks too", shown(file)))?;
    }
    output::info(format_args!(
        "this removes {}, with any commits that are not pushed, and these files:\n",
        repository.git_dir.display()
    ))?;
    output::lines(doomed.iter().map(shown))?;
    output::print(format!("\nThere is no way back. To go on, type '{CONSENT}'\n"))?;
    let mut answer = String::new();
    let answer = io::stdin().read_line(&mut answer).map_or("", |_| &answer);
    let Some(token) = safety::confirmed(&repository.git_dir, answer) else {
        return output::info("nothing was deleted").map(|()| DECLINED);
    };

    // The repository goes last, so that after a failure the same command can finish the job.
    for (file, _) in &doomed {
        if_found(fs::remove_file(file)).map_err(Error::file("remove", file))?;
    }
    token.delete().map_err(Error::file("remove", &repository.git_dir))?;
    Ok(0)
}

/// The tracked files that are really on disk as the repository's: not one that a sparse checkout
/// leaves out, not a folder that has taken a file's place, and nothing beyond a symlink.
fn checked_out(repository: &Repository, top: &Path) -> Result<BTreeSet<PathBuf>> {
    let records = repository.git().call("ls-files -z -t --full-name -- :/").paths()?;
    let names = records
        .iter()
        .filter(|record| !record.starts_with(b"S "))
        .filter_map(|record| record.get(2..))
        .map(path::from_bytes);
    let sparse = Sparse::read(&repository.git(), &repository.git_dir)?;
    let is_there = |name: &&Path| {
        let file = top.join(name);
        !sparse.leaves_out(path::bytes(name))
            && file.symlink_metadata().is_ok_and(|it| !it.is_dir())
            && file.parent().is_some_and(|parent| path::real(parent) == parent)
    };
    Ok(names.filter(is_there).map(Path::to_owned).collect())
}

fn tracked_by_others(session: &Session, repository: &Repository) -> Result<HashSet<PathBuf>> {
    let mut files = HashSet::new();
    for other in Repository::every(&session.runner, &session.settings)? {
        if let Some(top) = other
            .work_tree()
            .filter(|_| path::real(&other.git_dir) != path::real(&repository.git_dir))
        {
            let unknown = |error| {
                Error::Failed(format!(
                    "cannot tell which files {} shares: {error}",
                    other.name.display()
                ))
            };
            files.extend(
                other
                    .tracked()
                    .map_err(unknown)?
                    .iter()
                    .map(|name| top.join(path::from_bytes(name))),
            );
        }
    }
    Ok(files)
}
