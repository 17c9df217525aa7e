//! muld's `projs.toml`, `tasks.toml` and `recipes.toml`.

use super::draft::{ImportedConfig, library};
use super::files;
use super::location::Location;
use crate::mr::action::tags::as_prefix;
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;

use crate::text::is_listed;
use std::path::{Path, PathBuf};

pub const PROJECTS: &str = "projs.toml";

/// `projects` is the file to read in place of the `folder`'s `projs.toml`.
pub fn import(draft: &mut ImportedConfig, folder: &Path, projects: Option<&Path>) -> Result<()> {
    let context = draft.context;
    // muld's paths are absolute, so its config may be saved anywhere.
    draft.folder = "/".into();
    let [tasks, recipes] = ["tasks.toml", "recipes.toml"].map(|name| files::find(folder, &[name]));
    let projects = (projects.map(Path::to_owned))
        .filter(|file| ![&tasks, &recipes].into_iter().flatten().any(|other| other == file))
        .or_else(|| files::find(folder, &[PROJECTS]));
    let projects = files::read_toml(context, &projects.unwrap_or(folder.join(PROJECTS)))?;
    let read = |file: Option<PathBuf>| file.map(|it| files::read_toml(context, &it)).transpose();
    if let Some(recipes) = read(recipes)? {
        draft.warn_of_others(&recipes, &["recipes"])?;
        recipes.items_of("recipes").iter().try_for_each(|recipe| add_recipe(draft, recipe))?;
    }
    if let Some(tasks) = read(tasks)? {
        tasks.entries()?.iter().try_for_each(|(name, task)| add_task(draft, name, task))?;
    }

    let mut has_default = false;
    for (path, project) in projects.entries()? {
        let tags = draft.tags(project)?;
        has_default |= tags.as_ref().is_some_and(|(_, tags)| is_listed(tags, "default"));
        let variables = draft.exports(project.entries()?.iter().filter(|(name, _)| name != "tags"));
        let settings = tags.into_iter().chain(library(variables)).collect();
        draft.add_repo(Location::from_home(path), settings, project)?;
    }
    if has_default {
        draft.defaults.insert(0, ("select".into(), "default".into()));
    }
    Ok(())
}

fn add_task(draft: &mut ImportedConfig, name: &str, task: &Node) -> Result<()> {
    let action = draft.action(name, task);

    for (tag, way) in task.entries()?.iter().filter(|(key, _)| key != "description") {
        draft.warn_of_others(way, &["run", "env"])?;
        let run = way.text_of("run")?.ok_or_else(|| way.fault("this has no `run`"))?;
        let command = draft.exports(way.entries_of("env")?) + run;
        draft.add_default(
            format!("{}_{action}", as_prefix(&draft.tag(tag, way)?)),
            command,
            way,
        )?;
    }
    // muld passes over a project that has no way to do a task.
    draft.add_default(format!("{action}_default"), "true".into(), task)
}

fn add_recipe(draft: &mut ImportedConfig, recipe: &Node) -> Result<()> {
    draft.warn_of_others(recipe, &["tags", "files", "discover"])?;
    let files = recipe.texts_of("files")?;
    // A marker is a list of globs, and the only safe way to write an odd character in one is `?`.
    let glob = |file: &&str| {
        file.replace(|c: char| !c.is_alphanumeric() && !"*?[]!._-+/".contains(c), "?")
    };
    let globs = Vec::from_iter(files.iter().map(glob)).join(" ");
    for node in recipe.items_of("tags") {
        let tag = draft.tag(node.text()?, node)?;
        let name = format!("{}_marker", as_prefix(&tag));
        if tag == "default" || tag == "all" {
            continue;
        }
        if globs.is_empty() || draft.defaults.iter().any(|(taken, _)| *taken == name) {
            draft.warn(
                node,
                &format!(
                    "this recipe for {tag} is not carried over, since a tag has one list of files"
                ),
            );
        } else {
            draft.defaults.push((name, globs.clone()));
        }
    }
    Ok(())
}
