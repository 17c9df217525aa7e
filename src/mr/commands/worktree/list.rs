//! `mr worktree list`: the linked work trees of the chosen repositories, whoever made them.

use crate::git::inventory::Status;
use crate::git::repo::GitRepo;
use crate::mr::action::Problem;
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::mr::driver::{Admission, Driver, Pace};
use crate::mr::error::Result;
use crate::mr::report::{RepoResult, Reporter, Row, changes};
use crate::mr::select;
use crate::os::path;
use crate::safety;
use std::collections::HashSet;
use std::path::Path;
use std::process::ExitCode;

pub fn list(context: &Context, config: &Config) -> Result<ExitCode> {
    let targets = select::chosen(context, config)?;
    let driver = Driver::new(context, config, "worktree", Pace::Local)?;
    let reporter = Reporter::new(context, &changes::FORMAT);
    let repos = driver.map(&targets, |target| {
        let is_admitted = matches!(driver.admit(target)?, Admission::Admitted(_));
        Ok::<_, Problem>(GitRepo::find(&context.runner, &target.real).filter(|_| is_admitted))
    })?;
    let (mut trees, mut seen) = (Vec::new(), HashSet::new());
    for (target, repo) in targets.iter().zip(repos) {
        match repo {
            Err(problem) => reporter.add(failure(context, &target.real, problem.reason()))?,
            Ok(repo) => {
                let git_dirs =
                    repo.iter().flat_map(GitRepo::linked).filter(|it| seen.insert(path::real(it)));
                trees.extend(git_dirs.filter_map(|it| Some((GitRepo::folder_of(&it)?, it))));
            }
        }
    }
    trees.sort();
    driver.report(&reporter, &trees, |(folder, git_dir)| {
        let tree = GitRepo::linked_at(&context.runner, folder, git_dir.clone());
        let status = match folder.exists().then(|| Status::read(&tree, None)).transpose() {
            Ok(status) => status,
            Err(error) => return failure(context, folder, error.brief()),
        };
        let result = match &status {
            None => RepoResult::Missing,
            Some(status) if status.operation.is_some() => RepoResult::Busy,
            Some(status) if safety::has_unsaved_files(status) => RepoResult::Dirty,
            Some(_) => RepoResult::Clean,
        };
        let branch = status.as_ref().and_then(|it| it.branch.as_ref()).map(|it| &it[..]);
        changes::row(context, "worktree", folder, result, &[("branch", branch)], &[])
    })?;
    reporter.finish()
}

fn failure(context: &Context, folder: &Path, reason: String) -> Row {
    let mut row = changes::row(
        context,
        "worktree",
        folder,
        RepoResult::Failed,
        &[("branch", None)],
        std::slice::from_ref(&reason),
    );
    row.retry_for = Some(reason);
    row
}
