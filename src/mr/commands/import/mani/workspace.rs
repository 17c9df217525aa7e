//! What a `mani.yaml` defines, together with the files that it imports.

use crate::mr::commands::import::draft::ImportedConfig;
use crate::mr::commands::import::files::read_yaml;
use crate::mr::commands::import::location::{below, lexically_normal, split_at_variable};
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use crate::os::environment::Environment;
use crate::os::path;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

const KINDS: [&str; 5] = ["env", "projects", "specs", "targets", "tasks"];
const DEPTH_LIMIT: usize = 64;

pub struct Workspace {
    /// The first file, which alone has a say in settings such as `shell`.
    pub root: Node,
    definitions: Vec<ManiDefinition>,
    by_name: HashMap<(&'static str, String), usize>,
    files: HashSet<PathBuf>,
}

pub struct ManiDefinition {
    kind: &'static str,
    pub name: String,
    pub node: Node,
    /// The folder that its paths start from, as seen from the first file's.
    pub folder: PathBuf,
    /// The keys that only a later definition of this name has, which some versions of mani merge in.
    pub unmerged: Vec<String>,
}

impl Workspace {
    pub fn read(draft: &ImportedConfig, file: &Path, root: Node) -> Result<Self> {
        let (definitions, by_name, files) = Default::default();
        let mut workspace = Self { root: root.clone(), definitions, by_name, files };
        draft.warn_of_others(&root, &[&KINDS[..], &["import", "project_dir", "shell"]].concat())?;
        let top = file.parent().unwrap_or(file);
        workspace.add(draft, &root, top, Path::new(""), &mut vec![path::real(file)])?;
        Ok(workspace)
    }

    pub fn all(&self, kind: &str) -> impl Iterator<Item = &ManiDefinition> {
        self.definitions.iter().filter(move |it| it.kind == kind)
    }

    pub fn get(&self, kind: &'static str, name: &str) -> Option<&Node> {
        self.by_name.get(&(kind, name.into())).map(|index| &self.definitions[*index].node)
    }

    /// The folder of the file that gives `node` a name.
    pub fn folder_of(&self, node: &Node) -> Option<&Path> {
        self.definitions.iter().find(|it| std::ptr::eq(&it.node, node)).map(|it| &*it.folder)
    }

    /// What `task` has under `key`: given there, or named among `kind`, or else the default one.
    pub fn option<'a>(
        &'a self,
        task: &'a Node,
        key: &str,
        kind: &'static str,
    ) -> Result<Option<&'a Node>> {
        let Some(given) = task.get(key) else {
            return Ok(self.get(kind, "default"));
        };
        match (given.entries(), given.text()) {
            (Ok([_, ..]), _) => Ok(Some(given)),
            (Ok([]), _) | (_, Ok("" | "default")) => Ok(self.get(kind, "default")),
            (_, name) => {
                let name = name?;
                let undefined = || given.fault(&format!("the {key} {name:?} is not defined"));
                self.get(kind, name).map(Some).ok_or_else(undefined)
            }
        }
    }

    /// `within` has the files that have led here.
    fn add(
        &mut self,
        draft: &ImportedConfig,
        file: &Node,
        top: &Path,
        folder: &Path,
        within: &mut Vec<PathBuf>,
    ) -> Result<()> {
        let for_projects = file.text_of("project_dir")?.unwrap_or_default();
        let for_projects = lexically_normal(&folder.join(expand(&draft.context.env, for_projects)));
        for kind in KINDS {
            let folder = if kind == "projects" { &for_projects } else { folder };
            for (name, node) in file.entries_of(kind)? {
                self.define(draft, kind, name, node, folder);
            }
        }
        for import in file.items_of("import") {
            let relative =
                lexically_normal(&folder.join(expand(&draft.context.env, import.text()?)));
            let real = path::real(&top.join(&relative));
            if within.contains(&real) || within.len() > DEPTH_LIMIT {
                return Err(import.fault("the imports go round in a circle, or nest too deeply"));
            }
            if !real.is_file() {
                return Err(import.fault(&format!("there is no file {}", real.display())));
            }
            if self.files.insert(real.clone()) {
                let imported = read_yaml(draft.context, &real)?;
                draft.warn_of_others(
                    &imported,
                    &[&KINDS[..], &["import", "project_dir"]].concat(),
                )?;
                within.push(real);
                self.add(draft, &imported, top, relative.parent().unwrap_or(folder), within)?;
                within.pop();
            }
        }
        Ok(())
    }

    fn define(
        &mut self,
        draft: &ImportedConfig,
        kind: &'static str,
        name: &str,
        node: &Node,
        at: &Path,
    ) {
        if let Some(&index) = self.by_name.get(&(kind, name.into())) {
            let first = &mut self.definitions[index];
            let keys = node.entries().unwrap_or_default().iter().map(|(key, _)| key.clone());
            let more = Vec::from_iter(keys.filter(|key| first.node.get(key).is_none()));
            let place = first.node.place();
            let mut message = format!("{name:?} is left out here, as {place} has it too");
            if !more.is_empty() {
                message += &format!("; these are not merged in: {}", more.join(", "));
            }
            first.unmerged.extend(more);
            return draft.warn(node, &message);
        }
        self.by_name.insert((kind, name.into()), self.definitions.len());
        let (name, node, folder) = (name.into(), node.clone(), at.into());
        self.definitions.push(ManiDefinition { kind, name, node, folder, unmerged: Vec::new() });
    }
}

/// `text` with what `~` and its variables stand for now.
pub fn expand(env: &Environment, text: &str) -> PathBuf {
    let (mut expanded, mut rest) = match below("~", text) {
        Some(rest) => (env.home.clone().into_os_string(), rest),
        None => (Default::default(), text),
    };
    while let Some((before, name, after)) = split_at_variable(rest) {
        expanded.push(before);
        expanded.push(env.raw(name).unwrap_or_default());
        rest = after;
    }
    expanded.push(rest);
    expanded.into()
}
