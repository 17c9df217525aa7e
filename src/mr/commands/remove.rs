//! `mr remove FOLDER...`: deletes checkouts that a new clone would bring back whole, and unregisters them.

use super::command::{Call, Parameters};
use super::unregister::{Listing, named};
use crate::git::cli::GitError;
use crate::git::inventory::{self, Depth, Scope};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::mr::action::{Planner, Presence, Problem, Processes, Target, detector};
use crate::mr::config::{Config, Loader, Repo, section_name};
use crate::mr::context::{Context, SEVERAL};
use crate::mr::error::{Error, Result, status_of};
use crate::mr::remote::prompts::Prompts;
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::os::{parallel, path};
use crate::safety::{self, Allowed, Surroundings, Trash, Verdict};
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use serde_json::Value;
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
    fn run(self, Call { context, loader, .. }: Call) -> Result<ExitCode> {
        let targets = named(context, &loader, &self.folders)?;
        let prompts =
            Prompts::serve(context, true).map_err(Error::file("prepare to ask", "the remotes"))?;
        let needs = |repo: &Repo| (path::real(&repo.path), needs(context, &loader.config, repo));
        let remover = Remover {
            planner: &Planner::new(context),
            loader: &loader,
            prompts,
            needs: parallel::map(&loader.config.repos, needs),
            allowed: Allowed { ignored_files: self.ignored, missing_files: false },
        };
        let rows = Rows::new(context, "remove");
        rows.expect(targets.len());
        let work = |index: usize| {
            let removed = rows.during(&targets[index].real, || remover.remove(&targets[index]));
            removed.unwrap_or_else(|error| vec![error.to_string()])
        };
        let refusals =
            schedule::map(targets.iter().map(|it| it.real.clone()), context.width(SEVERAL), work);
        for (target, reasons) in targets.iter().zip(&refusals) {
            rows.print(
                &target.real,
                if reasons.is_empty() { "removed" } else { "refused" },
                Value::Null,
                reasons,
            )?;
        }
        let is_done = refusals.iter().all(Vec::is_empty);
        if !is_done {
            context
                .console
                .say("hint: to delete it all the same, use `rm -rf` and then `mr unregister`");
        }
        Ok(status_of(is_done))
    }
}

/// The places on this machine that a listed repository cannot do without.
type Needs = Result<Vec<PathBuf>, GitError>;

fn needs(context: &Context, config: &Config, listed: &Repo) -> Needs {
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
    planner: &'a Planner<'a>,
    loader: &'a Loader<'a>,
    prompts: Prompts,
    needs: Vec<(PathBuf, Needs)>,
    allowed: Allowed,
}

impl Remover<'_> {
    /// Returns the reasons not to, if there are any. The section goes last, so that this can be run again
    /// after being killed.
    fn remove(&self, target: &Target) -> Result<Vec<String>> {
        let (context, folder) = (self.planner.context, &*target.real);
        let listing = Listing::of(context, self.loader, folder)?;
        let judge = || self.judge(target, &listing.files).unwrap_or_else(Verdict::unknown);
        let token = match path::is_taken(folder).then(|| judge().into_result()).transpose() {
            Err(reasons) => return Ok(reasons),
            Ok(_) if context.options.dry_run => return Ok(Vec::new()),
            Ok(token) => token,
        };
        let trash = token.map_or(Ok(Trash::of(folder)), |token| token.into_trash());
        let trash = trash.map_err(Error::file("remove", folder))?;
        trash.empty().map_err(Error::file("remove", trash.path()))?;
        listing.strike(context).map(|()| Vec::new())
    }

    fn judge(&self, target: &Target, configs: &[PathBuf]) -> Result<Verdict, Problem> {
        let (context, folder) = (self.planner.context, &*target.real);
        target.repo.file.confine(&target.repo.path)?;
        let lookup = self.planner.lookup(target, Processes::Allowed);
        let around = self.surroundings(folder, configs);
        let runner = context.runner.with_network(self.prompts.network(folder, Vec::new()));
        let repo = match GitRepo::find(&runner, folder)
            .filter(|it| it.layout == Some(Layout::WorkTree))
        {
            _ if let Some(doubt) = &target.doubt => return Err(Problem::Undecided(doubt.clone())),
            _ if !around.vetoes().is_empty() => return Ok(Verdict::AtRisk(around.vetoes())),
            _ if lookup.site().presence() == Presence::Unfinished => {
                return Err(Problem::Unfinished);
            }
            Some(repo) if lookup.system()? == Some("git") => repo,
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
        let mut around = self.planner.surroundings(&self.loader.config, folder, configs);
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
