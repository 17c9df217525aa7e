//! A project of mani's, which becomes a section.

use super::shell;
use super::variables::Variables;
use super::workspace::{ManiDefinition, Workspace, expand};
use crate::mr::commands::import::draft::{ImportedConfig, SectionSettings, library, quote};
use crate::mr::commands::import::location::{Location, lexically_normal};
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use crate::url::RemoteUrl;
use std::path::{Path, PathBuf};

const KEYS: [&str; 10] =
    ["path", "url", "desc", "tags", "env", "clone", "branch", "single_branch", "remotes", "sync"];
/// mani clones from the folder of its file.
const TO_TOP: &str = "cd \"$(dirname \"$MR_CONFIG\")\"\n";

pub struct ManiProject<'a> {
    pub name: &'a str,
    pub node: &'a Node,
    pub location: Location,
    /// What a target's `paths` are compared with.
    pub path: String,
    /// The project's path as seen from the first file.
    pub full_path: PathBuf,
    pub tags: Vec<&'a str>,
    pub variables: Variables<'a>,
}

impl<'a> ManiProject<'a> {
    pub fn read(draft: &ImportedConfig, definition: &'a ManiDefinition) -> Result<Self> {
        let ManiDefinition { name, node, folder, .. } = definition;
        draft.warn_of_others(node, &KEYS)?;
        let text = |path: &Path| lexically_normal(path).to_string_lossy().into_owned();
        let given = node.text_of("path")?;
        let location = match given {
            None => Location::literal(&text(&folder.join(name))),
            Some(path) if expand(&draft.context.env, path).is_absolute() => {
                Location::expanded(path)
            }
            Some(path) if path.contains('$') => {
                Location::expanded(&folder.join(path).to_string_lossy())
            }
            Some(path) => Location::literal(&text(&folder.join(path))),
        };
        let path = text(Path::new(given.unwrap_or(name)));
        let (tags, variables) = (node.texts_of("tags")?, Variables::of(draft, node)?);
        let full_path = lexically_normal(&folder.join(&path));
        Ok(Self { name, node, location, path, full_path, tags, variables })
    }

    pub fn settings(
        &self,
        draft: &ImportedConfig,
        workspace: &Workspace,
    ) -> Result<SectionSettings> {
        let settings = [
            self.checkout(draft, workspace)?.map(|command| ("checkout".into(), command)),
            (self.node.flag("sync")? == Some(false)).then(|| ("skip".into(), "lazy".into())),
            draft.tags(self.node)?,
            library(self.variables.exports()),
        ];
        Ok(settings.into_iter().flatten().collect())
    }

    fn checkout(&self, draft: &ImportedConfig, workspace: &Workspace) -> Result<Option<String>> {
        let (own, url) = (self.node.text_of("clone")?, self.operand("url")?);
        let from_top = own.is_some() || url.is_some_and(|url| RemoteUrl::parse(url).is_relative());
        let folder = if from_top { r#""$MR_REPO""# } else { &self.location.name };
        let mut command = if from_top { TO_TOP.into() } else { String::new() };
        match (own, url) {
            (Some(own), _) => {
                let named = workspace.root.text_of("shell")?.unwrap_or(shell::DEFAULT);
                command += &shell::invoke(shell::unnamed(draft, self.node, named), own);
            }
            (None, Some(url)) => {
                command += &format!("git clone{} {} {folder}", self.options()?, quote(url))
            }
            (None, None) => return Ok(None),
        }
        let syncs = workspace.root.flag("sync_remotes")? == Some(true);
        for (remote, node) in self.node.entries_of("remotes")? {
            let address = node.text()?;
            let operands = format!("-- {} {}", quote(remote), quote(address));
            let git = |verb: &str| format!("git -C {folder} remote {verb} {operands}");
            match &**remote {
                "origin" if Some(address) == url => {}
                "origin" if !syncs => draft
                    .warn(node, "this origin is left out, as it is not where the clone is from"),
                _ if own.is_some() || remote == "origin" => {
                    command +=
                        &format!(" && {{ {} 2>/dev/null || {}; }}", git("add"), git("set-url"))
                }
                _ => command += &format!(" && {}", git("add")),
            }
        }
        Ok(Some(command))
    }

    fn options(&self) -> Result<String> {
        let branch = self.operand("branch")?.map(|branch| format!(" --branch {}", quote(branch)));
        let single = self.node.flag("single_branch")? == Some(true);
        Ok(branch.unwrap_or_default() + if single { " --single-branch" } else { "" })
    }

    /// The text under `key`, which may not pass for an option.
    fn operand(&self, key: &str) -> Result<Option<&'a str>> {
        match (self.node.get(key), self.node.text_of(key)?) {
            (Some(value), Some(text)) if text.starts_with('-') => {
                Err(value.fault(&format!("{:?} has a {key} that starts with '-'", self.name)))
            }
            (_, text) => Ok(text),
        }
    }
}
