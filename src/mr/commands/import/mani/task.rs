//! Turns a mani task into an action. The action goes into `[DEFAULT]`, and also into each section that
//! the task targets or whose variables change its command.

use super::project::ManiProject;
use super::shell;
use super::target::{self, Reach};
use super::variables::Variables;
use super::workspace::{ManiDefinition, Workspace};
use crate::mr::commands::import::draft::ImportedConfig;
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use std::collections::HashSet;

const KEYS: [&str; 8] = ["name", "desc", "cmd", "commands", "env", "shell", "spec", "target"];
const STEP_KEYS: [&str; 6] = ["name", "desc", "cmd", "task", "env", "shell"];

pub struct ManiTask<'a> {
    pub setting: String,
    steps: Vec<TaskStep<'a>>,
    ignores_errors: bool,
    /// The projects that it is aimed at, unless that is all.
    only: Option<HashSet<&'a str>>,
    /// The file's own variables, which `lib` exports.
    shared: &'a Variables<'a>,
    /// The command in a project without variables.
    usual: String,
}

struct TaskStep<'a> {
    shell: &'a str,
    command: &'a str,
    variables: Variables<'a>,
}

impl<'a> ManiTask<'a> {
    /// Reads one task. Returns `None` if the task is left out.
    pub fn read(
        draft: &ImportedConfig,
        workspace: &'a Workspace,
        ManiDefinition { name, node, folder, unmerged, .. }: &'a ManiDefinition,
        shared: &'a Variables,
        projects: &[ManiProject<'a>],
    ) -> Result<Option<Self>> {
        let reach = match workspace.option(node, "target", "targets")? {
            _ if unmerged.iter().any(|key| key == "target") => {
                Reach::Unknown("only another definition of it has a target".into())
            }
            Some(it) => {
                target::projects_of(draft, it, workspace.folder_of(it).unwrap_or(folder), projects)?
            }
            None => Reach::Everywhere,
        };
        let only = match reach {
            Reach::Everywhere => None,
            Reach::Only(projects) => Some(projects),
            Reach::Unknown(why) => {
                draft.warn(node, &format!("the task {name:?} is left out, because {why}"));
                return Ok(None);
            }
        };
        let mut ignores_errors = false;
        if let Some(spec) = workspace.option(node, "spec", "specs")? {
            draft.warn_of_others(spec, &["ignore_errors"])?;
            ignores_errors = spec.flag("ignore_errors")? == Some(true);
        }
        let steps = steps(draft, workspace, node, shared)?;
        let setting = draft.action(name, node);
        let task = Self { setting, steps, ignores_errors, only, shared, usual: String::new() };
        Ok(Some(Self { usual: task.command(&Variables::default()), ..task }))
    }

    pub fn default_command(&self) -> String {
        if self.only.is_some() { "true".into() } else { self.usual.clone() }
    }

    /// What the section of `project` needs beside the default.
    pub fn setting_for(&self, project: &ManiProject) -> Option<(String, String)> {
        if self.only.as_ref().is_some_and(|only| !only.contains(project.name)) {
            return None;
        }
        let command = self.command(&project.variables);
        (self.only.is_some() || command != self.usual).then(|| (self.setting.clone(), command))
    }

    fn command(&self, project: &Variables) -> String {
        let scripts = self.steps.iter().map(|step| step.script(project, self.shared));
        let ending = if self.ignores_errors { " || true" } else { "" };
        let script = match &Vec::from_iter(scripts)[..] {
            [] => return "true".into(),
            [only] if !self.ignores_errors => only.clone(),
            all => Vec::from_iter(all.iter().map(|it| format!("(\n{it}\n){ending}"))).join("\n"),
        };
        // mr stays in the subfolder that it was started in, and mani does not.
        format!("cd \"$MR_REPO\"\n{script}")
    }
}

impl TaskStep<'_> {
    /// As in mani, the action's parameters are further variables.
    fn script(&self, project: &Variables, shared: &Variables) -> String {
        let missed = project.over(&self.variables).over(shared).missed_by(self.command);
        let mut lines = self.variables.without(project).exports();
        lines.extend(missed.iter().map(|name| format!("unset {name}\n")));
        lines += "[ $# = 0 ] || export \"$@\"\n";
        lines.extend(missed.iter().map(|name| format!(": \"${{{name}?give {name}=VALUE}}\"\n")));
        lines + &shell::invoke(self.shell, self.command)
    }
}

/// The task's `commands`, and then its `cmd`.
fn steps<'a>(
    draft: &ImportedConfig,
    workspace: &'a Workspace,
    task: &'a Node,
    shared: &Variables<'a>,
) -> Result<Vec<TaskStep<'a>>> {
    let own = own_step(draft, workspace, task)?;
    let mut steps = Vec::new();
    for node in task.items_of("commands") {
        draft.warn_of_others(node, &STEP_KEYS)?;
        let variables = Variables::of(draft, node)?.over(&own.variables);
        steps.push(match node.text_of("task")? {
            Some(name) => {
                let called = called_step(draft, workspace, node, name)?;
                let defaults = called.variables.without(&variables).without(shared);
                for variable in defaults.names() {
                    let unlike = "though mani gives a called task only its caller's variables";
                    draft.warn(node, &format!("{name:?} keeps its {variable} here, {unlike}"));
                }
                TaskStep { variables: variables.over(&defaults), ..called }
            }
            None => TaskStep {
                shell: named_shell(node)?.unwrap_or_else(|| shell::unnamed(draft, node, own.shell)),
                command: node.text_of("cmd")?.unwrap_or_default(),
                variables,
            },
        });
    }
    steps.push(own);
    steps.retain(|step| !step.command.is_empty());
    Ok(steps)
}

/// A task's `cmd`, or its text in the short form.
fn own_step<'a>(
    draft: &ImportedConfig,
    workspace: &'a Workspace,
    task: &'a Node,
) -> Result<TaskStep<'a>> {
    let command = if task.entries().is_ok() {
        draft.warn_of_others(task, &KEYS)?;
        task.text_of("cmd")?.unwrap_or_default()
    } else {
        task.text()?
    };
    let shell = named_shell(task)?.or(named_shell(&workspace.root)?).unwrap_or(shell::DEFAULT);
    Ok(TaskStep { shell, command, variables: Variables::of(draft, task)? })
}

fn called_step<'a>(
    draft: &ImportedConfig,
    workspace: &'a Workspace,
    caller: &Node,
    name: &str,
) -> Result<TaskStep<'a>> {
    let undefined = || caller.fault(&format!("the task {name:?} is not defined"));
    let task = workspace.get("tasks", name).ok_or_else(undefined)?;
    if !task.items_of("commands").is_empty() {
        draft.warn(
            caller,
            &format!("as in mani, this runs the cmd of {name:?} and not its commands"),
        );
    }
    own_step(draft, workspace, task)
}

fn named_shell(node: &Node) -> Result<Option<&str>> {
    Ok(node.text_of("shell")?.filter(|shell| !shell.trim().is_empty()))
}
