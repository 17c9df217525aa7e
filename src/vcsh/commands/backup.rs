//! `vcsh clone --backup`: moves the files in the way to a new, dated folder.

use super::init::create_folder;
use crate::git::guard::incoming::Collisions;
use crate::os::path;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::session::Session;
use std::path::{Path, PathBuf};
use std::{fs, io};

pub fn back_up(session: &Session, top: &Path, collisions: &Collisions) -> Result<()> {
    let repository = session.subject()?;
    let state = session
        .env
        .get("XDG_STATE_HOME")
        .map_or_else(|| session.env.home.join(".local/state"), PathBuf::from)
        .join("vcsh");
    let names = || collisions.in_the_way.iter().map(|name| path::from_bytes(name));
    let leads_to = |place: &Path, name| {
        [top, &session.settings.base].iter().any(|top| place.starts_with(top.join(name)))
    };
    if let Some(name) =
        names().find(|name| leads_to(&state, *name) || leads_to(&repository.git_folder, *name))
    {
        return Err(Error::Failed(format!(
            "cannot move {} aside, because vcsh keeps its own files in it",
            name.display()
        )));
    }
    create_folder(&state)?;
    let mut prefix = repository.name;
    prefix.push(jiff::Timestamp::now().strftime("-%Y-%m-%d-%H%M%S-").to_string());
    let folder = tempfile::Builder::new()
        .prefix(&prefix)
        .rand_bytes(4)
        .tempdir_in(&state)
        .map_err(|error| Error::Create(state, error))?
        .keep();
    output::info(format_args!("moving these to {}:{}", folder.display(), collisions.listing()))?;
    for name in names() {
        let (from, to) = (top.join(name), folder.join(name));
        to.parent().map_or(Ok(()), create_folder)?;
        match fs::rename(&from, &to) {
            Err(error)
                if error.kind() == io::ErrorKind::CrossesDevices
                    && session.run(&["mv".into(), from.clone().into(), to.into()])?.succeeded() => {
            }
            other => other.map_err(Error::file("move", from))?,
        }
    }
    Ok(())
}
