//! mani's `mani.yaml`: projects, and tasks that become actions.

mod project;
mod shell;
mod tag_expression;
mod target;
mod task;
mod variables;
mod workspace;

use super::draft::{ImportedConfig, library};
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use project::ManiProject;
use std::path::Path;
use task::ManiTask;
use variables::Variables;
use workspace::Workspace;

/// The names of mani's config, in the order in which mani looks for them.
pub const FILES: [&str; 4] = ["mani.yaml", "mani.yml", ".mani.yaml", ".mani.yml"];

pub fn import(draft: &mut ImportedConfig, file: &Path, root: Node) -> Result<()> {
    let workspace = Workspace::read(draft, file, root)?;
    let shared = Variables::read(draft, workspace.all("env").map(|it| (&*it.name, &it.node)));
    draft.defaults.extend(library(shared.exports()));
    let projects = workspace.all("projects").map(|it| ManiProject::read(draft, it));
    let projects = projects.collect::<Result<Vec<_>>>()?;
    let mut tasks = Vec::new();
    for definition in workspace.all("tasks") {
        if let Some(task) = ManiTask::read(draft, &workspace, definition, &shared, &projects)? {
            if tasks.iter().any(|earlier: &ManiTask| earlier.setting == task.setting) {
                let why = "an earlier one becomes the same action";
                draft.warn(
                    &definition.node,
                    &format!("the task {:?} is left out, because {why}", definition.name),
                );
                continue;
            }
            draft.add_default(task.setting.clone(), task.default_command(), &definition.node)?;
            tasks.push(task);
        }
    }
    for project in projects {
        let mut settings = project.settings(draft, &workspace)?;
        settings.extend(tasks.iter().filter_map(|task| task.setting_for(&project)));
        draft.add_repo(project.location, settings, project.node)?;
    }
    Ok(())
}
