//! `mr remove FOLDER...`: deletes checkouts that a new clone would bring back whole, and unregisters them.

use super::command::{CommandInput, Parameters};
use super::unregister::{SectionsToRemove, named};
use crate::git::cli::GitError;
use crate::git::inventory::{self, Depth, Scope};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Target, detector};
use crate::mr::config::{Config, Loader, Repo, section_name};
use crate::mr::context::Context;
use crate::mr::driver::{Admission, Driver, Pace};
use crate::mr::error::{Error, Result};
use crate::mr::report::{RepoResult, Row, changes};
use crate::os::{parallel, path};
use crate::safety::{self, Allowed, Surroundings, Trash, Verdict};
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Remove {
    #[arg(long)]
    ignored: bool,
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<OsString>,
}

impl Parameters for Remove {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let targets = named(context, &loader, &self.folders)?;
        let driver = Driver::new(context, &loader.config, "remove", Pace::SEVERAL)?;
        let needs = |repo: &Repo| (path::real(&repo.path), needs(context, &loader.config, repo));
        let remover = Remover {
            driver: &driver,
            loader: &loader,
            needs: parallel::map(driver.width, &loader.config.repos, needs),
            allowed: Allowed { ignored_files: self.ignored, missing_files: false },
        };
        let reporter = changes::reporter(context);
        driver.report(&reporter, &targets, |target| remover.row(target))?;
        reporter.finish()
    }
}

/// The places on this machine that a listed repository cannot do without.
type Dependencies = Result<Vec<PathBuf>, GitError>;

fn needs(context: &Context, config: &Config, listed: &Repo) -> Dependencies {
    let (folder, home) = (path::real(&listed.path), &context.env.home);
    let repo = listed
        .file
        .confine(&listed.path)
        .ok()
        .and_then(|()| GitRepo::find(&context.runner, &folder));
    let mut places = Vec::new();
    if let Some(repo) = repo {
        let urls = repo.git().remote_urls()?;
        places.extend(
            urls.iter().filter_map(|(_, url)| RemoteUrl::parse(url).local_path(&folder, home)),
        );
        places.extend(inventory::alternates(&repo.common_dir()));
        places.push(path::real(&repo.git_dir));
    } else if let Some(command) = config.settings(listed).get("checkout") {
        let words = shell_words::split(&command.text().to_str_lossy()).unwrap_or_default();
        let paths = words.iter().filter(|word| word.contains('/'));
        let paths =
            paths.filter_map(|it| section_name::expand_plainly(it.as_bytes(), &context.env));
        places.extend(
            paths.filter_map(|url| RemoteUrl::parse(&url).local_path(listed.parent(), home)),
        );
        places.retain(|place| *place != folder);
    }
    Ok(places)
}

struct Remover<'a> {
    driver: &'a Driver<'a>,
    loader: &'a Loader<'a>,
    needs: Vec<(PathBuf, Dependencies)>,
    allowed: Allowed,
}

impl Remover<'_> {
    fn row(&self, target: &Target) -> Row {
        let row = |result, reasons: &[String]| {
            changes::row(self.driver.context, "remove", &target.real, result, &[], reasons)
        };
        // A repository that is marked as deleted is just what this command is for.
        let verdict = match path::is_taken(&target.real).then(|| self.driver.is_skipped(target)) {
            Some(Ok(true)) => {
                return row(
                    RepoResult::Skipped,
                    &["its skip says so; --force disregards that".into()],
                );
            }
            None | Some(Ok(false) | Err(Problem::Deleted)) => {
                self.remove(target).unwrap_or_else(Verdict::unknown)
            }
            Some(Err(problem)) => Verdict::unknown(problem),
        };
        let retry_for =
            if let Verdict::Unknown(reason) = &verdict { Some(reason.clone()) } else { None };
        let Err(reasons) = verdict.into_result() else { return row(RepoResult::Removed, &[]) };
        let mut refusal = row(RepoResult::Refused, &reasons)
            .with_hint("to delete it all the same, use `rm -rf` and then `mr unregister`");
        refusal.retry_for = retry_for;
        refusal
    }

    /// The section goes last, so that this can be run again after being killed.
    fn remove(&self, target: &Target) -> Result<Verdict<()>> {
        let (context, folder) = (self.driver.context, &*target.real);
        let listing = SectionsToRemove::of(context, self.loader, folder)?;
        let judge = || self.judge(target, &listing.files).unwrap_or_else(Verdict::unknown);
        let trash = match path::is_taken(folder).then(judge) {
            Some(Verdict::AtRisk(risks)) => return Ok(Verdict::AtRisk(risks)),
            Some(Verdict::Unknown(reason)) => return Ok(Verdict::Unknown(reason)),
            _ if context.options.dry_run => return Ok(Verdict::Safe(())),
            Some(Verdict::Safe(token)) => {
                token.into_trash().map_err(Error::file("remove", folder))?
            }
            None => Trash::of(folder),
        };
        trash.empty().map_err(Error::file("remove", trash.path()))?;
        listing.strike(context).map(Verdict::Safe)
    }

    fn judge(&self, target: &Target, configs: &[PathBuf]) -> Result<Verdict, Problem> {
        let (context, folder) = (self.driver.context, &*target.real);
        let around = self.surroundings(folder, configs);
        let admission = self.driver.enter(target)?;
        let runner = self.driver.runner(folder, Vec::new());
        let repo = match GitRepo::find(&runner, folder)
            .filter(|it| it.layout == Some(Layout::WorkTree))
        {
            _ if let Some(doubt) = &target.doubt => return Err(Problem::Undecided(doubt.clone())),
            _ if !around.vetoes().is_empty() => return Ok(Verdict::AtRisk(around.vetoes())),
            _ if matches!(admission, Admission::Unfinished) => {
                return Err(Problem::Unfinished);
            }
            Some(repo)
                if let Admission::Admitted(lookup) = &admission
                    && lookup.system()? == Some("git") =>
            {
                repo
            }
            _ => {
                return Ok(Verdict::unknown(
                    "only a git repository with its own work tree can be shown to be safe",
                ));
            }
        };
        if !repo.is_self_contained() || !path::is_same_file(&repo.git().at_top()?.folder, folder) {
            return Ok(Verdict::unknown(
                "its git folder or its work tree is elsewhere; see `git worktree remove`",
            ));
        }
        let depth = Depth::Remotes(Scope { apart: &[], detector: &detector(target.config) });
        Ok(safety::repository(&context.inspector().inventory(&repo, depth)?, &around, self.allowed))
    }

    fn surroundings(&self, folder: &Path, configs: &[PathBuf]) -> Surroundings {
        let mut around = self.driver.planner.surroundings(&self.loader.config, folder, configs);
        for (other, places) in self.needs.iter().filter(|(other, _)| other != folder) {
            let is_needed =
                |places: &[PathBuf]| places.iter().any(|it| path::is_within(it, folder));
            match places {
                _ if other.exists() && path::is_within(other, folder) => {
                    around.listed.push(other.clone())
                }
                Ok(places) => around.dependents.extend(is_needed(places).then(|| other.clone())),
                Err(error) => around.doubts.push(format!(
                    "cannot tell whether {} depends on it: {}",
                    other.display(),
                    error.reason()
                )),
            }
        }
        around
    }
}
