//! mani's `mani.yaml`: projects, and tasks that become actions.

use super::draft::{Draft, folder_name, library, operand, quote};
use super::node::Node;
use crate::mr::error::Result;

/// Tasks can name tasks, which could otherwise loop or multiply without end.
const MOST_STEPS: usize = 1000;

pub fn import(draft: &mut Draft, root: &Node) -> Result<()> {
    draft.warn_of_others(root, &["projects", "tasks", "env", "shell"])?;
    draft.defaults.extend(library(draft.exports(root.entries_of("env")?)));
    for (name, task) in root.entries_of("tasks")? {
        let command = command_of(draft, root, task, &mut Vec::new(), &mut 0)?;
        // A task is not tied to a system, so it must also win over the built-in command.
        draft.add_default(draft.action(name, task), command, task)?;
    }
    root.entries_of("projects")?
        .iter()
        .try_for_each(|(name, project)| add_project(draft, name, project))
}

fn add_project(draft: &mut Draft, name: &str, project: &Node) -> Result<()> {
    let understood = [
        "path",
        "url",
        "desc",
        "tags",
        "env",
        "clone",
        "branch",
        "single_branch",
        "remotes",
        "sync",
    ];
    draft.warn_of_others(project, &understood)?;
    let path = project.text_of("path")?.unwrap_or(name);
    if path.trim_start_matches("$HOME/").trim_start_matches("${HOME}/").contains('$') {
        draft.warn(project, &format!("the path {path:?} is kept as text, and not expanded"));
    }
    let folder = folder_name(path);
    let checkout = match (project.text_of("clone")?, operand(project, "url")?) {
        (Some(own), _) => Some(format!("cd \"$(dirname \"$MR_CONFIG\")\"\n{own}")),
        (None, Some(url)) => {
            let branch = operand(project, "branch")?
                .map(|branch| format!(" --branch {branch}"))
                .unwrap_or_default();
            let single =
                if project.flag("single_branch")? == Some(true) { " --single-branch" } else { "" };
            let mut command = format!("git clone{branch}{single} {url} {folder}");
            for (remote, url) in project.entries_of("remotes")? {
                command += &format!(
                    " && git -C {folder} remote add -- {} {}",
                    quote(remote),
                    quote(url.text()?)
                );
            }
            Some(command)
        }
        (None, None) => None,
    };
    let settings = [
        checkout.map(|command| ("checkout".into(), command)),
        (project.flag("sync")? == Some(false)).then(|| ("skip".into(), "lazy".into())),
        draft.tags(project)?,
        library(draft.exports(project.entries_of("env")?)),
    ];
    draft.add_repo(path, settings.into_iter().flatten().collect());
    Ok(())
}

/// `within` names the tasks that have led here, and `steps` counts all that have been written.
fn command_of<'n>(
    draft: &Draft,
    root: &'n Node,
    task: &'n Node,
    within: &mut Vec<&'n str>,
    steps: &mut usize,
) -> Result<String> {
    *steps += 1;
    if *steps > MOST_STEPS || within.len() > 64 {
        return Err(task.fault("this task has too many steps, or they nest too deeply"));
    }
    let in_shell = |command: &str| -> Result<String> {
        let shell = task.text_of("shell")?.or(root.text_of("shell")?).unwrap_or("sh");
        let mut words: Vec<_> = shell.split_whitespace().map(quote).collect();
        if words.len() == 1 {
            words.push(if shell.ends_with("node") { "-e" } else { "-c" }.into());
        }
        Ok(if shell == "sh" {
            command.trim_end().into()
        } else {
            format!("{} {}", words.join(" "), quote(command))
        })
    };
    if task.entries().is_err() {
        return in_shell(task.text()?);
    }
    draft.warn_of_others(task, &["name", "desc", "cmd", "commands", "task", "env", "shell"])?;
    let mut lines = draft.exports(task.entries_of("env")?);
    for step in task.items_of("commands") {
        lines += &format!("(\n{}\n)\n", command_of(draft, root, step, within, steps)?);
    }
    if let Some(name) = task.text_of("task")? {
        let named =
            root.get("tasks").and_then(|tasks| tasks.get(name)).filter(|_| !within.contains(&name));
        let named = named.ok_or_else(|| {
            task.fault(&format!("the task {name:?} is not defined, or calls itself"))
        })?;
        within.push(name);
        lines += &(command_of(draft, root, named, within, steps)? + "\n");
        within.pop();
    }
    lines += &task.text_of("cmd")?.map(in_shell).transpose()?.unwrap_or_default();
    Ok(lines.trim_end().into())
}
