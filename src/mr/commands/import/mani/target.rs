//! mani's targets: the projects that a task runs in.

use super::project::ManiProject;
use super::tag_expression;
use crate::mr::commands::import::draft::ImportedConfig;
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use gix_glob::wildmatch::Mode;
use std::collections::HashSet;
use std::path::Path;

const KEYS: [&str; 6] = ["all", "cwd", "projects", "paths", "tags", "tags_expr"];

pub enum Reach<'a> {
    /// Wherever mr is asked to run it.
    Everywhere,
    Only(HashSet<&'a str>),
    /// A config cannot say it, for this reason.
    Unknown(String),
}

/// A project must pass every filter, and have every tag and every path. The target's file is in `folder`.
pub fn projects_of<'a>(
    draft: &ImportedConfig,
    target: &Node,
    folder: &Path,
    projects: &[ManiProject<'a>],
) -> Result<Reach<'a>> {
    if let Some((key, _)) = target.entries()?.iter().find(|(key, _)| !KEYS.contains(&&**key)) {
        return Ok(Reach::Unknown(format!("its target has {key:?}")));
    }
    if target.flag("cwd")? == Some(true) {
        return Ok(Reach::Unknown("its target is the current folder alone".into()));
    }
    let names = target.texts_of("projects")?;
    let (paths, tags) = (target.texts_of("paths")?, target.texts_of("tags")?);
    let expression = target.text_of("tags_expr")?;
    if names.is_empty() && paths.is_empty() && tags.is_empty() && expression.is_none() {
        return Ok(Reach::Everywhere);
    }
    let mut chosen = HashSet::new();
    for project in projects {
        let malformed =
            || target.get("tags_expr").unwrap_or(target).fault("this is not a tag expression");
        let holds = expression.map_or(Some(true), |it| tag_expression::holds(it, &project.tags));
        if holds.ok_or_else(malformed)?
            && (names.is_empty() || names.contains(&project.name))
            && tags.iter().all(|tag| project.tags.contains(tag))
        {
            // Some versions of mani take a path from the project's file, and some from the target's.
            let all_fit = |path: &str| paths.iter().all(|pattern| fits(pattern, path));
            let from_target = project.full_path.strip_prefix(folder).unwrap_or("".as_ref());
            match (all_fit(&project.path), all_fit(&from_target.to_string_lossy())) {
                (true, true) => _ = chosen.insert(project.name),
                (false, false) => {}
                _ => {
                    let why =
                        "it is in another file, and mani's versions differ on whether it fits";
                    draft
                        .warn(target, &format!("this target leaves out {:?}: {why}", project.name));
                }
            }
        }
    }
    Ok(if chosen.is_empty() {
        Reach::Unknown("no project fits its target".into())
    } else {
        Reach::Only(chosen)
    })
}

/// A pattern is a glob for the whole path, or else any part of its text.
fn fits(pattern: &str, path: &str) -> bool {
    path.contains(pattern)
        || pattern.contains('*')
            && gix_glob::wildmatch(pattern.into(), path.into(), Mode::NO_MATCH_SLASH_LITERAL)
}
