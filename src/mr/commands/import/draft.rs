//! The config that an import builds. Everything imported passes through here, and only what its
//! author wrote as a command can come out as one.

use super::location::{Location, lexically_normal};
use super::warnings::Warnings;
use crate::mr::action::name::Vocabulary;
use crate::mr::action::tags::as_prefix;
use crate::mr::config::edit::Document;
use crate::mr::config::{IMPORTED_ACTIONS, SIZE_LIMIT, is_tag, section_name, size_limit};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use crate::os::path;
use crate::text::is_listed;
use crate::text::shell::{self, is_identifier};
use crate::url;
use bstr::BString;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Names under which a task would run without being asked for, or would not run at all.
const RESERVED: &str = "append bootstrap chain checkout ci co config default deleted fixups help include jobs lib \
    ls marker offline online order prepend register remember select skip ssh tags test uncommitted";

pub type SectionSettings = Vec<(String, String)>;

pub struct ImportedConfig<'a> {
    pub context: &'a Context,
    /// The folder in which the config is meant to be saved.
    pub folder: PathBuf,
    pub defaults: SectionSettings,
    repos: Vec<(BString, SectionSettings)>,
    /// The bytes in the settings of `repos`.
    size: usize,
    /// mr's own commands and actions.
    built_in: Vocabulary<'a>,
    /// The actions that must be told to leave mr's abbreviations alone.
    yielding: RefCell<BTreeSet<String>>,
    warnings: Warnings<'a>,
}

impl<'a> ImportedConfig<'a> {
    pub fn new(context: &'a Context, built_in: Vocabulary<'a>, folder: &Path) -> Self {
        let (defaults, repos, size, yielding) = Default::default();
        let (folder, warnings) = (path::real(folder), Warnings::new(context));
        Self { context, folder, defaults, repos, size, built_in, yielding, warnings }
    }

    pub fn warn(&self, node: &Node, message: &str) {
        self.warnings.add(node, message);
    }

    pub fn warn_of_others(&self, node: &Node, understood: &[&str]) -> Result<()> {
        for (key, value) in node.entries()?.iter().filter(|(key, _)| !understood.contains(&&**key))
        {
            self.warn(value, &format!("{key:?} is not carried over"));
        }
        Ok(())
    }

    pub fn add_repo(&mut self, at: Location, settings: SectionSettings, node: &Node) -> Result<()> {
        self.size += settings.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>();
        if self.size > SIZE_LIMIT {
            return Err(size_limit(node.place()));
        }
        self.warn_if_outside(&at, node);
        self.repos.push((at.section, settings));
        Ok(())
    }

    /// mr works only at or below the current folder, so a run beside the config would pass over this one.
    fn warn_if_outside(&self, at: &Location, node: &Node) {
        let Some(section) = section_name::expand_plainly(&at.section, &self.context.env) else {
            return;
        };
        let repo = lexically_normal(&self.folder.join(path::from_bytes(&section)));
        let climb = self.folder.ancestors().position(|above| repo.starts_with(above));
        if let Some(levels @ 1..) = climb {
            let above = vec![".."; levels].join("/");
            let message = format!(
                "this project is outside the config's folder; reach it with `mr -d {above}`"
            );
            self.warn(node, &message);
        }
    }

    /// A `tags` setting, unless `node` has none.
    pub fn tags(&self, node: &Node) -> Result<Option<(String, String)>> {
        let tags: Vec<_> = node
            .items_of("tags")
            .iter()
            .map(|tag| self.tag(tag.text()?, tag))
            .collect::<Result<_>>()?;
        Ok((!tags.is_empty()).then(|| ("tags".into(), tags.join(" "))))
    }

    pub fn tag(&self, name: &str, node: &Node) -> Result<String> {
        let mut tag = name.replace(|c| !is_tag(format!("_{c}").as_bytes()), "_");
        if !is_tag(tag.as_bytes())
            || ["pre_", "post_"].iter().any(|hook| as_prefix(&tag).starts_with(hook))
        {
            tag.insert_str(0, "tag_");
        }
        if tag != name {
            self.warn(node, &format!("the tag {name:?} becomes {tag}"));
        }
        Ok(tag)
    }

    /// The name of the action for a task. It has no `_`, which would make it a hook or a system's
    /// command, and typing it has never meant one of mr's commands.
    pub fn action(&self, name: &str, node: &Node) -> String {
        let mut action = name.replace(|c: char| !c.is_ascii_alphanumeric(), "");
        if action.is_empty()
            || self.built_in.resolve(&action).is_ok()
            || is_listed(RESERVED, &action)
        {
            action.push_str("task");
        }
        if self.built_in.is_disturbed_by(&action) {
            self.yielding.borrow_mut().insert(action.clone());
        }
        if action != name {
            self.warn(node, &format!("the task {name:?} becomes the action {action}"));
        }
        action
    }

    pub fn add_default(&mut self, name: String, value: String, node: &Node) -> Result<()> {
        if self.defaults.iter().any(|(taken, _)| *taken == name) {
            return Err(node.fault(&format!(
                "this and an earlier entry would both become {name}; rename one"
            )));
        }
        self.defaults.push((name, value));
        Ok(())
    }

    /// The value of a variable, unless it has to be left out.
    pub fn variable<'n>(&self, name: &str, node: &'n Node) -> Option<&'n str> {
        // These variables would have the shell, or a program that it starts, run something.
        let steers = ["ENV", "BASH_ENV", "IFS", "PS4"].contains(&name)
            || ["LD_", "DYLD_", "MR_"].iter().any(|it| name.starts_with(it));
        let fits = |value: &&str| {
            is_identifier(name) && !steers && !(name == "PATH" && value.contains('$'))
        };
        let value = node.text().ok().filter(fits);
        match value {
            Some(text) if text.contains(['$', '`']) => {
                self.warn(node, &format!("the value of {name} is kept as text, and not expanded"))
            }
            Some(_) => {}
            None => self.warn(node, &format!("the variable {name:?} is not carried over")),
        }
        value
    }

    /// A line for each variable, which exports it as text.
    pub fn exports<'n>(&self, variables: impl IntoIterator<Item = &'n (String, Node)>) -> String {
        let line = |(name, node): &(String, Node)| Some(export(name, self.variable(name, node)?));
        variables.into_iter().filter_map(line).collect()
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        let yielding = Vec::from_iter(self.yielding.take()).join(" ");
        self.defaults.extend((!yielding.is_empty()).then(|| (IMPORTED_ACTIONS.into(), yielding)));
        let mut document = Document::new(Vec::new(), Path::new(""))?;
        let defaults = (!self.defaults.is_empty()).then(|| ("DEFAULT".into(), self.defaults));
        for (header, settings) in defaults.into_iter().chain(self.repos) {
            for (name, _) in settings.iter().filter(|(_, it)| url::has_secret(it.as_bytes())) {
                self.context.console.warn(format_args!(
                    "{name} in [{header}] has a URL with a password or token, so keep the config private"
                ));
            }
            document.append(
                &header,
                &Vec::from_iter(settings.iter().map(|(name, value)| (&**name, value.as_bytes()))),
            )?;
        }
        Ok(document.into_text())
    }
}

pub fn quote(text: &str) -> String {
    shell::quote(text).to_string()
}

pub fn export(name: &str, value: &str) -> String {
    format!("export {name}={}\n", quote(value))
}

/// A `lib` setting, unless there are no `exports`.
pub fn library(exports: String) -> Option<(String, String)> {
    (!exports.is_empty()).then(|| ("lib".into(), exports))
}
