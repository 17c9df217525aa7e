//! `mr remove FOLDER...`: deletes checkouts that a new clone would bring back whole, and unregisters them.

use super::command::{Call, Parameters};
use super::unregister::{Listing, named};
use crate::git::loss::{self, Allowance, Inquiry};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::mr::action::{Planner, Presence, Problem, Processes, Target, detector};
use crate::mr::config::{Loader, section_name};
use crate::mr::context::{Context, SEVERAL};
use crate::mr::error::{Error, Result, status_of};
use crate::mr::remote::prompts::Prompts;
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::os::{parallel, path, trash};
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use serde_json::Value;
use std::ffi::OsString;
use std::path::PathBuf;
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
        let remover = Remover {
            context,
            loader: &loader,
            prompts,
            needs: needs(context, &loader),
            ignored: self.ignored,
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

/// Each listed repository, with the places on this machine that it cannot do without.
fn needs(context: &Context, loader: &Loader) -> Vec<(PathBuf, Vec<PathBuf>)> {
    let home = &context.env.home;
    parallel::map(&loader.config.repos, |repo| {
        let folder = path::real(&repo.path);
        let checkout = repo
            .file
            .confine(&repo.path)
            .ok()
            .and_then(|()| GitRepo::find(&context.runner, &folder));
        let mut places = Vec::new();
        if let Some(checkout) = checkout {
            let urls = checkout.git().remote_urls().unwrap_or_default();
            places.extend(
                urls.iter().filter_map(|(_, url)| RemoteUrl::parse(url).local_path(&folder, home)),
            );
            places.extend(loss::alternates(&checkout.common_dir()));
            places.push(path::real(&checkout.git_dir));
        } else if let Some(command) = loader.config.settings(repo).get("checkout") {
            let text = command.text();
            let words = shell_words::split(&text.to_str_lossy()).unwrap_or_default();
            let paths = words.iter().filter(|word| word.contains('/'));
            let paths =
                paths.filter_map(|it| section_name::expand_plainly(it.as_bytes(), &context.env));
            places.extend(
                paths.filter_map(|url| RemoteUrl::parse(&url).local_path(repo.parent(), home)),
            );
            places.retain(|place| *place != folder);
        }
        (folder, places)
    })
}

struct Remover<'a> {
    context: &'a Context,
    loader: &'a Loader<'a>,
    prompts: Prompts,
    needs: Vec<(PathBuf, Vec<PathBuf>)>,
    ignored: bool,
}

impl Remover<'_> {
    /// Returns the reasons not to, if there are any. The section goes last, so that this can be run again
    /// after being killed.
    fn remove(&self, target: &Target) -> Result<Vec<String>> {
        let (context, folder) = (self.context, &*target.real);
        let listing = Listing::of(context, self.loader, folder)?;
        let is_there = path::is_taken(folder);
        let reasons = match is_there {
            true => self
                .reasons(target, &listing.files)
                .unwrap_or_else(|problem| vec![problem.to_string()]),
            false => Vec::new(),
        };
        if !reasons.is_empty() || context.options.dry_run {
            return Ok(reasons);
        }
        if is_there {
            trash::put(folder).map_err(Error::file("remove", folder))?;
        }
        let trash = trash::of(folder);
        trash::empty(&trash).map_err(Error::file("remove", &trash))?;
        listing.strike(context).map(|()| reasons)
    }

    fn reasons(&self, target: &Target, configs: &[PathBuf]) -> Result<Vec<String>, Problem> {
        let (context, folder) = (self.context, &*target.real);
        let refuse = |why: &str| Err(Problem::Unsafe(why.into()));
        target.repo.file.confine(&target.repo.path)?;
        let planner = Planner::new(context);
        let lookup = planner.lookup(target, Processes::Allowed);
        let runner = context.runner.with_network(self.prompts.network(folder, Vec::new()));
        let checkout =
            GitRepo::find(&runner, folder).filter(|it| it.layout == Some(Layout::WorkTree));
        let checkout = match checkout {
            _ if let Some(doubt) = &target.doubt => return Err(Problem::Undecided(doubt.clone())),
            _ if path::real(&context.env.home).starts_with(folder) => {
                return refuse("it holds your home folder");
            }
            _ if configs.iter().any(|it| path::real(it).starts_with(folder)) => {
                return refuse("it holds the config that lists it");
            }
            _ if lookup.site().presence() == Presence::Unfinished => {
                return Err(Problem::Unfinished);
            }
            Some(checkout) if lookup.system()? == Some("git") => checkout,
            _ => {
                return refuse(
                    "only a git repository with its own work tree can be shown to be safe",
                );
            }
        };
        let is_whole = path::real(&checkout.common_dir()).starts_with(folder);
        if !is_whole || path::real(&checkout.git().at_top()?.folder) != folder {
            return refuse(
                "its git folder or its work tree is elsewhere; see `git worktree remove`",
            );
        }

        let mut reasons = Vec::new();
        for (other, places) in self.needs.iter().filter(|(other, _)| other != folder) {
            if other.starts_with(folder) && other.exists() {
                reasons.push(format!("{} is listed, and inside it", other.display()));
            } else if places.iter().any(|place| place.starts_with(folder)) {
                reasons
                    .push(format!("{} has it as a remote, or uses its objects", other.display()));
            }
        }
        let detector = detector(target.config);
        let inquiry = Inquiry {
            judge: context.judge(),
            allowance: Allowance { ignored: self.ignored, apart: &[], detector: &detector },
            doomed: folder,
        };
        reasons.extend(inquiry.of_repository(&checkout, &[])?.iter().map(ToString::to_string));
        Ok(reasons)
    }
}
