//! `vcsh clone --backup`: moves the files in the way to a new, dated folder.

use super::init::create_folder;
use crate::git::guard;
use crate::git::work_tree::WorkTree;
use crate::os::path;
use crate::os::process::Output;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::session::Session;
use bstr::BString;
use std::collections::BTreeSet;
use std::{fs, io};

pub fn back_up(session: &Session, tree: &WorkTree, names: &BTreeSet<BString>) -> Result<()> {
    let dotfiles = &session.settings.dotfiles;
    guard::VcshFiles::of(dotfiles, tree).check_can_go(names)?;
    let folder = dotfiles.create_backup_folder(&tree.git_dir)?;
    output::info(format_args!("moving these to {}:{}", folder.display(), guard::listing(names)))?;
    for name in names {
        let (from, to) = (tree.disk.path(name), folder.join(path::from_bytes(name)));
        to.parent().map_or(Ok(()), create_folder)?;
        match fs::rename(&from, &to) {
            Err(error)
                if error.kind() == io::ErrorKind::CrossesDevices
                    && session
                        .run(&["mv".into(), from.clone().into(), to.into()], Output::Inherit)?
                        .succeeded() => {}
            other => other.map_err(Error::file("move", from))?,
        }
    }
    Ok(())
}
