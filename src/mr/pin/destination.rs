//! The folder that an entry leads to, and what is there.

use super::outcome::{PinError, Result};
use super::systems;
use super::tool::Tool;
use crate::mr::manifest::entry::System;
use crate::os::path;
use crate::safety::Hold;
use crate::vcs::is_in_metadata;
use std::path::{Path, PathBuf};

pub const ESCAPES: &str =
    "leads through a symlink, out of the working folder or into a repository's own files";

/// The real path of `name`, unless it `ESCAPES`.
pub fn resolve(working: &Path, name: &str) -> Option<PathBuf> {
    let real = path::real(&working.join(name));
    real.strip_prefix(working).is_ok_and(|below| !is_in_metadata(below)).then_some(real)
}

pub fn holds(folder: &Path, system: System) -> bool {
    path::is_taken(&folder.join(system.marker()))
}

/// Fails unless the checkout in the tool's folder is the user's own. One system will check out
/// another's settings as ordinary files, such as `.hg/hgrc` in git, and those can name commands.
pub fn check_genuine(tool: Tool) -> Result<()> {
    let working = &tool.context.working;
    let folders = Vec::from_iter(tool.folder.ancestors().take_while(|it| it.starts_with(working)));
    let mut outer: Vec<Tool> = Vec::new();
    for folder in folders.into_iter().rev() {
        let system = match Vec::from_iter(System::ALL.into_iter().filter(|it| holds(folder, *it)))[..]
        {
            [] => continue,
            [only] => only,
            _ => {
                return Err(PinError::Failed(format!(
                    "{} is in two systems at once",
                    folder.display()
                )));
            }
        };
        let marker = folder.join(system.marker());
        for outer in outer.iter().filter(|outer| outer.system != system) {
            let name = marker.strip_prefix(outer.folder).unwrap_or(&marker).to_string_lossy();
            if systems::open(*outer).tracks(&name)? {
                return Err(Hold::Occupied(tool.system.name()).into());
            }
        }
        outer.push(Tool { system, folder, ..tool });
    }
    Ok(())
}
