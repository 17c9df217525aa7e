//! `mr worktree`: one task across several repositories, in a set of linked work trees beside them.

mod add;
mod included;
mod list;
mod member;
mod prepare;
mod remove;
mod step;

use super::command::{CommandInput, Parameters};
use crate::git::branch::is_branch_name;
use crate::mr::context::Context;
use crate::mr::driver::{Driver, Pace};
use crate::mr::error::{Error, Result};
use crate::os::path;
use bstr::{BString, ByteSlice};
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Worktree {
    #[command(subcommand)]
    form: WorktreeForm,
}

#[derive(clap::Subcommand)]
enum WorktreeForm {
    Add {
        #[arg(long, value_name = "REV")]
        from: Option<OsString>,
        folder: OsString,
        branch: Option<OsString>,
    },
    List,
    Remove {
        #[arg(long)]
        ignored: bool,
        folder: OsString,
    },
}

impl Parameters for Worktree {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        match self.form {
            WorktreeForm::Add { from, folder, branch } => {
                let folder = context.folder(Some(&folder));
                let branch = name_branch(context, &folder, branch)?;
                let driver = &Driver::new(context, &loader.config, "worktree", Pace::SEVERAL)?;
                step::Set { context, driver, folder, branch, from: from.as_ref().map(path::bytes) }
                    .add(&mut loader)
            }
            WorktreeForm::List => list::list(context, &loader.config),
            WorktreeForm::Remove { ignored, folder } => {
                remove::remove(context, &loader.config, &context.folder(Some(&folder)), ignored)
            }
        }
    }
}

/// Whether `add` has made this folder, which its set's config then lists.
pub fn is_in_a_set(context: &Context, folder: &Path) -> bool {
    member::Member::at(&context.runner, folder).is_some()
}

/// The `typed` one, or else the one that the set is on already, or else the folder's name.
fn name_branch(context: &Context, set: &Path, typed: Option<OsString>) -> Result<BString> {
    let in_use = || {
        let text = std::fs::read(set.join(".mrconfig")).ok()?;
        let mut sections =
            text.lines().filter_map(|line| line.strip_prefix(b"[")?.strip_suffix(b"]"));
        sections.find_map(|it| {
            member::Member::at(&context.runner, &set.join(path::from_bytes(it)))?.mark.branch
        })
    };
    let named = || path::bytes(set.file_name().unwrap_or_default()).into();
    let branch = typed.map(|it| path::bytes(&it).into()).or_else(in_use).unwrap_or_else(named);
    if !is_branch_name(&branch) {
        return Err(Error::Invalid(
            format!("{branch:?} cannot be a branch"),
            Some("give a name after the folder".into()),
        ));
    }
    Ok(branch)
}
