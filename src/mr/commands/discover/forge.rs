//! Finds what an owner has on a forge and no config names.

use crate::mr::commands::register;
use crate::mr::config::{Loader, Reached, edit, folder_of, is_plain_checkout, section_name};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::forge::{Api, ForgeHost, ForgeKind, KnownRepos, Project, RepoAddress, origin_of};
use crate::mr::report::json_line;
use crate::os::path::{self, Resolver};
use crate::text::shell;
use crate::url;
use serde_json::json;
use std::collections::{BTreeSet, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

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
        let (api, known, progress) =
            (Api::new(context, &site), KnownRepos::of(&loader.config), context.progress_line(true));
        let projects = api.projects(&|count, request| {
            progress.expect(1);
            progress.during(format!("{count} found").as_bytes(), request, |_| false)
        })?;
        if projects.is_empty() && !api.has_token() {
            context
                .console
                .warn("it lists no repository; private ones need a token, in MR_FORGE_TOKEN");
        }
        let is_wanted =
            |it: &&Project| (self.archived || !it.is_archived) && (self.forks || !it.is_fork);
        let is_new = |it: &&Project| !it.addresses(&site).any(|address| known.has(&address));
        let mut new = Vec::from_iter(projects.iter().filter(is_wanted).filter(is_new));
        for now in renamed(context, &api, &known, &projects, &new)? {
            new.retain(|project| !project.full_name.eq_ignore_ascii_case(&now));
        }
        drop(progress);

        let (top, mut resolver) = (context.folder(typed), Resolver::default());
        let mut taken =
            HashSet::from_iter(loader.config.repos.iter().map(|repo| resolver.real(&repo.path)));
        let additions = Vec::from_iter(new.into_iter().filter_map(|project| {
            let name = context.env.charset().escape(project.full_name.as_bytes());
            let addition = self.place(project, &site, &top, &mut taken);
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
        top: &Path,
        taken: &mut HashSet<PathBuf>,
    ) -> Result<Addition<'p>, String> {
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
            origin_of(&folder).is_some_and(|origin| project.addresses(site).any(|it| it == origin))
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
) -> Result<Vec<String>> {
    let site = api.site;
    let addresses = BTreeSet::from_iter(listed.iter().flat_map(|it| it.addresses(site)));
    let hosts = BTreeSet::from_iter(addresses.iter().map(|it| &it.host).chain([&site.host]));
    let paths = BTreeSet::from_iter(addresses.iter().map(|it| &it.path));
    let last = |path: &str| path.rsplit('/').next().unwrap_or_default().to_lowercase();
    let arrivals = BTreeSet::from_iter(new.iter().map(|it| last(&it.full_name)));
    let mut names = Vec::new();
    for (RepoAddress { path, host }, folder) in &known.0 {
        let is_owners = path.starts_with(&format!("{}/", site.owner.to_lowercase()));
        // A project that came from another owner has usually kept its name.
        if !hosts.contains(host)
            || paths.contains(path)
            || !is_owners && !arrivals.contains(&last(path))
        {
            continue;
        }
        let now = api.project(path)?.map(|it| it.full_name);
        if is_owners && now.as_ref().is_none_or(|now| !paths.contains(&now.to_lowercase())) {
            context.console.warn(format_args!(
                "{}: {} no longer lists {path}, or the token cannot see it",
                folder.display(),
                site.host
            ));
        }
        names.extend(now);
    }
    Ok(names)
}
