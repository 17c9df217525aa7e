//! `mr worktree`: one task across several repositories, in a set of linked work trees beside them.

mod add;
mod member;
mod remove;
mod step;

use super::command::{Call, Parameters};
use crate::git::inventory::Status;
use crate::git::repo::GitRepo;
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result, status_of};
use crate::mr::report::rows::Rows;
use crate::mr::select;
use crate::os::{parallel, path};
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Worktree {
    #[command(subcommand)]
    form: Form,
}

#[derive(clap::Subcommand)]
enum Form {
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
    fn run(self, Call { context, mut loader, .. }: Call) -> Result<ExitCode> {
        Ok(status_of(match self.form {
            Form::Add { from, folder, branch } => {
                let folder = context.folder(Some(&folder));
                let branch = name_branch(context, &folder, branch)?;
                step::Set { context, folder, branch, from: from.as_ref().map(path::bytes) }
                    .add(&mut loader)?
            }
            Form::List => list(context, &loader.config)?,
            Form::Remove { ignored, folder } => {
                remove::remove(context, &loader.config, &context.folder(Some(&folder)), ignored)?
            }
        }))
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
            member::Member::at(&context.runner, &set.join(path::from_bytes(it)))?.branch
        })
    };
    let named = || path::bytes(set.file_name().unwrap_or_default()).into();
    let branch = typed.map(|it| path::bytes(&it).into()).or_else(in_use).unwrap_or_else(named);
    let full_name = [b"refs/heads/", &branch[..]].concat();
    let is_valid = gix_validate::reference::name(full_name.as_bstr()).is_ok();
    if branch.starts_with(b"-") || branch == "HEAD" || branch == "@" || !is_valid {
        return Err(Error::Invalid(
            format!("{branch:?} cannot be a branch"),
            Some("give a name after the folder".into()),
        ));
    }
    Ok(branch)
}

/// Returns whether all could be read.
fn list(context: &Context, config: &Config) -> Result<bool> {
    let (targets, runner, mut seen) =
        (select::chosen(context, config)?, &context.runner, HashSet::new());
    let allowed = targets.iter().filter(|it| it.repo.file.confine(&it.repo.path).is_ok());
    let mut trees = Vec::new();
    for repo in allowed.filter_map(|target| GitRepo::find(runner, &target.real)) {
        for git_dir in repo.linked().into_iter().filter(|it| seen.insert(path::real(it))) {
            trees.extend(
                GitRepo::folder_of(&git_dir).map(|it| GitRepo::linked_at(runner, &it, git_dir)),
            );
        }
    }
    trees.sort_by(|first, second| first.folder.cmp(&second.folder));
    let states = parallel::map(&trees, |tree| {
        tree.folder.exists().then(|| Status::read(tree, None)).transpose()
    });
    let rows = Rows::new(context, "worktree");
    for (tree, files) in trees.iter().zip(&states) {
        let state = match files {
            Err(_) => "failed",
            Ok(None) => "missing",
            Ok(Some(files)) if files.operation.is_some() => "busy",
            Ok(Some(files)) => {
                if crate::safety::has_unsaved_files(files) {
                    "dirty"
                } else {
                    "clean"
                }
            }
        };
        let branch = files
            .as_ref()
            .ok()
            .and_then(|it| it.as_ref()?.branch.as_ref())
            .map(|it| it.to_str_lossy());
        let error = files.as_ref().err().map(ToString::to_string);
        rows.print(&tree.folder, state, json!({ "branch": branch }), error.as_slice())?;
    }
    Ok(states.iter().all(Result::is_ok))
}
