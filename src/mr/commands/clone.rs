//! `mr clone URL [FOLDER]`: checks a repository out, and then registers it.

use super::command::{CommandInput, Parameters};
use super::register;
use crate::mr::action::{Planner, Presence, Processes, Request, Target};
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{folder_of, section_name};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::run::Run;
use crate::os::path;
use crate::text::shell;
use crate::url::{self, RemoteUrl};
use bstr::{BString, ByteSlice};
use std::ffi::OsString;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct CloneInto {
    url: OsString,
    folder: Option<OsString>,
}

impl Parameters for CloneInto {
    fn run(self, CommandInput { context, mut loader, .. }: CommandInput) -> Result<ExitCode> {
        let (tool, source) = locate(context, &self.url)?;
        let name = self
            .folder
            .unwrap_or_else(|| path::from_bytes(RemoteUrl::parse(&source).default_folder()).into());
        let (folder, file) = (context.folder(Some(&name)), context.editable_config());
        let refuse = |why: &str, advice: &str| {
            Error::Invalid(format!("{} {why}", folder.display()), Some(advice.into()))
        };
        if loader.config.repos.iter().any(|repo| path::real(&repo.path) == folder) {
            return Err(refuse(
                "is in the config already",
                "`mr checkout` brings it in, if it is missing",
            ));
        }
        let section =
            section_name::for_path(&folder, &folder_of(&file), &context.route(Some(&name)));
        let checkout = |source: &[u8]| {
            let leaf = path::bytes(folder.file_name().unwrap_or_default());
            let leaf = if leaf.starts_with(b"-") { [b"./", leaf].concat() } else { leaf.into() };
            [tool.as_bytes(), &shell::join([source, &leaf])].join(&b' ')
        };

        // As a section that is not saved yet, it gets the user's hooks, but no `skip`.
        let mut draft = Document::new(Vec::new(), &file)?;
        draft.append(
            &section,
            &[("checkout", &checkout(&source)), ("skip", b""), ("deleted", b"")],
        )?;
        let trust = loader.trust_of(&file)?;
        let index = loader.add_typed(&file, draft.into_text())?;
        let target = Target::new(&loader.config, &loader.config.repos[index], folder.clone());
        let planner = Planner::new(context);
        let presence = || planner.lookup(&target, Processes::Allowed).repo_context().presence();
        let is_empty = path::is_empty_folder(&folder);
        if presence() == Presence::Whole && !is_empty {
            return Err(refuse("exists already", "`mr register` adds a checkout that you have"));
        }
        let run = Run::new(context, &loader.config, "clone")?;
        let request =
            Request { into_existing: is_empty, is_listed: false, ..Request::new("checkout", &[]) };
        let new_parents = Vec::from_iter(folder.ancestors().skip(1).take_while(|it| !it.exists()));
        run.over(std::slice::from_ref(&target), &request)?;
        // The new parent folders are empty only if the clone has failed.
        let _ = new_parents.into_iter().try_for_each(std::fs::remove_dir);

        // A hook may have failed after the clone itself succeeded.
        let has_files = path::has_entries(&folder);
        if presence() == Presence::Whole && has_files {
            let checkout = checkout(&url::without_secret(&source));
            edit::update(context, &file, |document| {
                document.append(&section, &[("checkout", &checkout)])
            })?;
            if url::has_secret(&source) {
                context.console.warn("the password or token in the URL is left out of the config");
            }
            register::warn_if_refused(context, &file, trust);
        }
        run.finish()
    }
}

/// The command that clones `typed`, and the URL to give it from any folder.
fn locate(context: &Context, typed: &OsString) -> Result<(&'static str, BString)> {
    let (url, local) = (path::bytes(typed), context.env.start.join(typed));
    if url.starts_with(b"-") || url.is_empty() {
        return Err(Error::invalid(format!("{typed:?} is not a URL")));
    }
    let signs = [(".hg", "hg clone"), (".bzr", "bzr branch"), ("_darcs", "darcs get")];
    let schemes = [
        ("svn://", "svn co"),
        ("svn+ssh://", "svn co"),
        ("bzr+ssh://", "bzr branch"),
        ("lp:", "bzr branch"),
    ];
    let by_sign = signs.into_iter().find(|(sign, _)| local.join(sign).is_dir());
    let tool =
        by_sign.or_else(|| schemes.into_iter().find(|(scheme, _)| url.starts_with_str(scheme)));
    let url = if local.exists() { path::bytes(&path::real(&local)).into() } else { url.into() };
    Ok((tool.map_or("git clone", |(_, command)| command), url))
}
