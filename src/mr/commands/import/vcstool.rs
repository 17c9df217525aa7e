//! vcstool's files: for each entry a checkout of its version, and that version as data.

use super::draft::{ImportedConfig, SectionSettings, quote};
use super::location::Location;
use crate::mr::config::CHECKOUT_VERSION;
use crate::mr::error::Result;
use crate::mr::manifest::entry::{ManifestEntry, System, Version};
use crate::mr::manifest::node::Node;
use crate::mr::manifest::repos::Listed;

pub fn import(draft: &mut ImportedConfig, root: &Node, listed: &[Listed]) -> Result<()> {
    if root.as_list().is_none() {
        draft.warn_of_others(root, &["repositories"])?;
    }
    for it @ Listed { path, kind, fields, .. } in listed {
        let Some(entry) = it.entry()? else {
            let why = format!("its type {kind:?} is not version control");
            draft.warn(fields, &format!("{path:?} is left out, because {why}"));
            continue;
        };
        draft.warn_of_others(fields, &["type", "url", "version", "local-name", "uri"])?;
        let location = Location::literal(path);
        let settings = settings(&entry, &location.name);
        draft.add_repo(location, settings, fields)?;
    }
    Ok(())
}

fn settings(entry: &ManifestEntry, name: &str) -> SectionSettings {
    let (system, url) = (entry.system.name(), quote(&entry.url_from_parent()));
    let Some(version) = &entry.version else {
        let verb = match entry.system {
            System::Git | System::Hg => "clone",
            System::Svn => "checkout",
            System::Bzr => "branch",
        };
        return vec![("checkout".into(), format!("{system} {verb} {url} {name}"))];
    };
    let at = quote(version.name());
    // A clone that was left behind would pass for a good one in the next run.
    let clone_then = |clone: &str, step: &str| {
        format!("{clone} {url} {name} && {{ {step} || {{ rm -rf {name}; false; }}; }}")
    };
    let checkout = match (entry.system, version) {
        (System::Git, Version::Branch(_)) => format!("git clone -b {at} {url} {name}"),
        (System::Git, Version::Named(_)) => {
            let step = format!("git -C {name} -c advice.detachedHead=false checkout {at} --");
            clone_then("git clone -n", &step)
        }
        (System::Hg, _) => clone_then("hg clone -U", &format!("hg --cwd {name} update {at}")),
        (System::Svn, _) => format!("svn checkout {url}@{at} {name}"),
        (System::Bzr, _) => format!("bzr branch -r {at} {url} {name}"),
    };
    let version = match version {
        Version::Branch(branch) => format!("heads/{branch}"),
        Version::Named(name) => name.clone(),
    };
    vec![("checkout".into(), checkout), (CHECKOUT_VERSION.into(), version)]
}
