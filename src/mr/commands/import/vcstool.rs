//! vcstool's files: for each entry a checkout of its version, and an update that stays there.

use super::draft::{ImportedConfig, SectionSettings, quote};
use super::location::Location;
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
    let (checkout, update) = match (entry.system, version) {
        (System::Git, Version::Branch(_)) => {
            (format!("git clone -b {at} {url} {name}"), git_update(version))
        }
        (System::Git, Version::Named(_)) => {
            let step = format!("git -C {name} -c advice.detachedHead=false checkout {at} --");
            (clone_then("git clone -n", &step), git_update(version))
        }
        (System::Hg, _) => (
            clone_then("hg clone -U", &format!("hg --cwd {name} update {at}")),
            format!(r#"hg pull "$@" && hg update {at}"#),
        ),
        (System::Svn, _) => {
            (format!("svn checkout {url}@{at} {name}"), format!(r#"svn update -r {at} "$@""#))
        }
        (System::Bzr, _) => (format!("bzr branch -r {at} {url} {name}"), bzr_update(&at)),
    };
    vec![("checkout".into(), checkout), (format!("{system}_update"), update)]
}

/// Only a branch is pulled. The other lines are for a checkout that was there before the import, or
/// has been moved since.
fn git_update(version: &Version) -> String {
    let (at, branch) = (quote(version.name()), quote(&format!("refs/heads/{}", version.name())));
    let astray = format!("warning it is not on the branch {at}");
    let elsewhere = match version {
        Version::Branch(_) => astray,
        Version::Named(_) => format!(
            "case $(git rev-parse -q --verify --symbolic-full-name {at} 2>/dev/null || echo {branch}) in\n\
             {branch}) {astray};;\n\
             ''|refs/tags/*) [ \"$(git rev-parse HEAD)\" = \"$(git rev-parse {at}^0)\" ] || \
             error it is not at its version, and is left as it is: try git checkout {at};;\n\
             esac"
        ),
    };
    format!(
        "if git symbolic-ref -q HEAD >/dev/null && git show-ref -q --verify {branch}; \
         then git pull \"$@\"; else git fetch \"$@\"; fi\n\
         git show-ref -q {at} || git cat-file -e {at}^0 2>/dev/null || error there is no version {at}\n\
         [ \"$(git symbolic-ref -q HEAD)\" = {branch} ] || {elsewhere}"
    )
}

/// A pull does nothing in a branch that is past the version.
fn bzr_update(at: &str) -> String {
    format!(
        "bzr pull -r {at} \"$@\"\n\
         [ \"$(bzr revision-info --tree)\" = \"$(bzr revision-info -r {at})\" ] || \
         error it is not at its version, and is left as it is: try bzr update -r {at}"
    )
}
