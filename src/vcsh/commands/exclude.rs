//! `VCSH_EXCLUDE`: files that stay in the repository and out of HOME. It is a sparse checkout, whose
//! patterns are a marked block beside any that the user or a hook has written.

use crate::git::guard;
use crate::git::work_tree::{Sparse, WorkTree};
use crate::os::atomic::Draft;
use crate::os::process::Output;
use crate::os::{if_found, path};
use crate::state_files::exclude_block;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use bstr::ByteSlice;
use std::fs;

const EVERYTHING: &[u8] = b"/*\n";

/// Brings the repository and its checked-out files into line with the setting.
pub fn apply(session: &Session, repository: &Repository) -> Result<()> {
    let file = repository.git_dir.join(exclude_block::FILE);
    let text = if_found(fs::read(&file)).map_err(Error::file("read", &file))?.unwrap_or_default();
    let (theirs, block) = exclude_block::split(&text);
    let patterns = path::bytes(&session.settings.exclude).fields();
    let lines = bstr::concat(patterns.map(|pattern| match pattern {
        [b'!', exception @ ..] => [exception, b"\n"].concat(),
        _ => [b"!", pattern, b"\n"].concat(),
    }));
    if lines.is_empty() && block.is_none() {
        return Ok(());
    }

    // Unless the checkout is sparse for some other reason, it starts from every file.
    let is_only_ours = match block {
        Some(block) => block.starts_with(EVERYTHING),
        None => theirs.trim().is_empty() || !Sparse::is_on(&repository.git())?,
    };
    let write = |text: &[u8]| {
        fs::create_dir_all(repository.git_dir.join("info"))
            .and_then(|()| Draft::begin(&session.runner.supervisor, &file, 0o666)?.commit(text))
            .map_err(Error::file("write", &file))
    };
    write(&exclude_block::join(
        &theirs,
        &[if is_only_ours { EVERYTHING } else { b"" }, &lines].concat(),
    ))?;
    repository.configure("core.sparseCheckout", "true")?;
    repository.configure("core.sparseCheckoutCone", "false")?;
    // Or else git takes a README of the user's own for a change to the repository's.
    repository.configure("sparse.expectFilesOutsideOfPatterns", "true")?;
    update_files(session, repository)?;
    if lines.is_empty() {
        write(&theirs)?;
        repository.configure("core.sparseCheckout", (!is_only_ours).to_string())?;
    }
    Ok(())
}

fn update_files(session: &Session, repository: &Repository) -> Result<()> {
    if repository.tracked()?.is_empty() {
        return Ok(());
    }
    // git leaves a changed file on disk, but would go on tracking its changes.
    let tree = WorkTree::of(&repository.git())?;
    let mut edited = tree.git.call("diff --name-only --no-renames --diff-filter=d -z").paths()?;
    edited.retain(|name| tree.left_out.contains(name));
    if !edited.is_empty() {
        let files = guard::listing(edited);
        output::say(format_args!("these stay, but their changes are no longer tracked:{files}"));
    }
    tree.git.call("update-index --skip-worktree -z --stdin").feed(&tree.left_out)?;
    let words = ["sparse-checkout", "reapply"].map(Into::into);
    match session.guard(tree.git).run(&words, Output::Inherit)? {
        exit if exit.succeeded() => Ok(()),
        exit => Err(Error::Failed(format!("cannot apply VCSH_EXCLUDE: git {exit}"))),
    }
}
