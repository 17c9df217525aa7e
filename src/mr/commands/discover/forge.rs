//! Finds what an owner has on a forge and no config names.

use crate::mr::commands::register;
use crate::mr::config::{Loader, Reached, edit, folder_of, is_plain_checkout, section_name};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::forge::{Api, ForgeHost, ForgeKind, KnownRepos, Project, RepoAddress};
use crate::mr::report::json_line;
use crate::os::path::{self, Resolver};
use crate::text::shell;
use crate::url;
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// GitHub allows 60 requests an hour without a token.
const MOST_LOOKUPS: usize = 30;
/// After this many failed look-ups, the forge is probably refusing them all.
const MOST_FAILED_LOOKUPS: usize = 3;

#[derive(clap::Args, Default, PartialEq)]
pub struct Choice {
    #[arg(long, value_name = "KIND")]
    forge: Option<ForgeKind>,
    #[arg(long)]
    archived: bool,
    #[arg(long)]
    forks: bool,
    #[arg(long)]
    ssh: bool,
}

struct Addition<'a> {
    project: &'a Project,
    folder: PathBuf,
    url: &'a str,
    checkout: Vec<u8>,
}

impl Choice {
    pub fn run(
        &self,
        context: &Context,
        mut loader: Loader,
        url: &str,
        typed: Option<&OsStr>,
        registers: bool,
    ) -> Result<ExitCode> {
        let site = ForgeHost::parse(url, self.forge)?;
        let own = context.folder(typed).join(".mrconfig");
        if own.exists() {
            loader = loader.tolerant();
            loader.load(&own, Reached::Nearest)?;
        }
        let (mut api, progress) = (Api::new(context, site)?, context.progress_line(true));
        let projects = api.projects(&|count, request| {
            progress.expect(1);
            progress.during(format!("{count} found").as_bytes(), request, |_| false)
        })?;
        let (site, known) = (&api.site, KnownRepos::of(context, &loader.config));
        if projects.is_empty() && !api.has_token() {
            context
                .console
                .warn("it lists no repository; private ones need a token, in MR_FORGE_TOKEN");
        }
        let is_wanted =
            |it: &&Project| (self.archived || !it.is_archived) && (self.forks || !it.is_fork);
        let is_new = |it: &&Project| !it.addresses(site).any(|address| known.has(&address));
        let mut new = Vec::from_iter(projects.iter().filter(is_wanted).filter(is_new));
        for now in renamed(context, &api, &known, &projects, &new) {
            new.retain(|project| !project.full_name.eq_ignore_ascii_case(&now));
        }
        drop(progress);

        let (top, mut resolver) = (context.folder(typed), Resolver::default());
        let mut taken =
            HashSet::from_iter(loader.config.repos.iter().map(|repo| resolver.real(&repo.path)));
        let additions = Vec::from_iter(new.into_iter().filter_map(|project| {
            let name = context.env.charset().escape(project.full_name.as_bytes());
            let addition = self.place(project, site, &known, &top, &mut taken);
            addition
                .inspect_err(|why| {
                    context.console.warn(format_args!("{name} is left out, because {why}"))
                })
                .ok()
        }));
        let (file, registers) = (context.editable_config(), registers && !context.options.dry_run);
        if registers && !additions.is_empty() {
            let (trust, route) = (loader.trust_of(&file)?, context.route(typed));
            edit::update(context, &file, |document| {
                let folder = folder_of(&file);
                additions.iter().try_for_each(
                    |Addition { project, folder: place, checkout, .. }| {
                        // With a comma, even one topic cannot be taken for a command.
                        let tags = project.topics.join(", ")
                            + if project.topics.iter().any(|it| it.contains("tags")) {
                                ","
                            } else {
                                ""
                            };
                        let settings = [("checkout", &checkout[..]), ("tags", tags.as_bytes())];
                        document.append(
                            &section_name::for_path(place, &folder, &route),
                            &settings[..1 + usize::from(!tags.is_empty())],
                        )
                    },
                )
            })?;
            register::warn_if_refused(context, &file, trust);
        }
        for Addition { project, folder, url, .. } in &additions {
            context.console.print(&match context.options.json {
                true => json_line(&json!({ "repo": folder.to_string_lossy(), "vcs": "git", "url": url, "tags": project.topics })),
                false => [path::bytes(folder), b"\n"].concat(),
            })?;
        }
        if registers && !context.options.quiet && !context.options.json {
            context
                .console
                .print(format!("{}\n", register::added(additions.len(), &file)).as_bytes())?;
        }
        Ok(ExitCode::SUCCESS)
    }

    /// Chooses the folder and checkout for a project. The checkout must be one that an untrusted config
    /// could hold.
    fn place<'p>(
        &self,
        project: &'p Project,
        site: &ForgeHost,
        known: &KnownRepos,
        top: &Path,
        taken: &mut HashSet<PathBuf>,
    ) -> Result<Addition<'p>, String> {
        if let Some(defect) = project.defect {
            return Err(defect.into());
        }
        let name = project.name.as_ref().ok_or("its name cannot be a folder's")?;
        let url = if self.ssh { &project.ssh } else { &project.https };
        let has_scheme = |schemes: &[&str]| schemes.iter().any(|scheme| url.starts_with(scheme));
        let is_remote = match self.ssh {
            true => {
                has_scheme(&["ssh://"]) || !url.contains("://") && RepoAddress::of(url).is_some()
            }
            false => has_scheme(&["https://", "http://"]),
        };
        let clone = |name: &str| [b"git clone ", &shell::join([url, name])[..]].concat();
        if !is_remote || url::has_secret(url.as_bytes()) || !is_plain_checkout(&clone(name)) {
            return Err("its URL or its name is odd".into());
        }
        let folder = top.join(name);
        let is_itself = || {
            let origin = known.origin_of(&folder);
            project.addresses(site).any(|it| origin.contains(&it))
        };
        let is_occupied = path::is_taken(&folder) && !is_itself();
        if path::real(&folder) != folder || is_occupied || !taken.insert(folder.clone()) {
            return Err(format!("{} is taken", folder.display()));
        }
        Ok(Addition {
            project,
            folder,
            url,
            checkout: clone(name.rsplit('/').next().unwrap_or(name)),
        })
    }
}

/// The present names of what the config has under former ones. What the forge has under none is reported.
fn renamed(
    context: &Context,
    api: &Api,
    known: &KnownRepos,
    listed: &[Project],
    new: &[&Project],
) -> Vec<String> {
    let site = &api.site;
    let addresses = BTreeSet::from_iter(listed.iter().flat_map(|it| it.addresses(site)));
    let hosts = BTreeSet::from_iter(addresses.iter().map(|it| &it.host).chain([&site.host]));
    let paths = BTreeSet::from_iter(addresses.iter().map(|it| &it.path));
    let last = |path: &str| path.rsplit('/').next().unwrap_or_default().to_lowercase();
    let arrivals = BTreeSet::from_iter(new.iter().map(|it| last(&it.full_name)));
    let subfolder = format!("{}/", site.subfolder.trim_start_matches('/').to_lowercase());
    let owner = format!("{}/", site.owner.to_lowercase());
    let mut unlisted = BTreeMap::new();
    for (RepoAddress { path, host }, folder) in &known.folders {
        let name = path.strip_prefix(&subfolder).unwrap_or(path);
        // A project that came from another owner has usually kept its name.
        let may_be_listed = name.starts_with(&owner) || arrivals.contains(&last(name));
        if hosts.contains(host) && !paths.contains(path) && may_be_listed {
            unlisted.insert(name, folder);
        }
    }

    let (mut names, mut asked, mut answered) = (Vec::new(), 0, 0);
    for (name, folder) in unlisted.iter().take(MOST_LOOKUPS) {
        if asked - answered == MOST_FAILED_LOOKUPS {
            break;
        }
        asked += 1;
        let Ok(project) = api.project(name) else { continue };
        answered += 1;
        let now = project.map(|it| it.full_name);
        let is_listed = now.as_ref().is_some_and(|now| paths.contains(&now.to_lowercase()));
        if name.starts_with(&owner) && !is_listed {
            context.console.warn(format_args!(
                "{}: {} no longer lists {name}, or the token cannot see it",
                folder.display(),
                site.host
            ));
        }
        names.extend(now);
    }
    if answered < unlisted.len() {
        context.console.warn(format_args!(
            "{} of the config's repositories could not be looked up on {}, and may be listed again under a new name",
            unlisted.len() - answered,
            site.host
        ));
    }
    names
}
