//! The config that an import builds. Everything imported passes through here, and only what its
//! author wrote as a command can come out as one.

use super::node::Node;
use crate::mr::action::tags::as_prefix;
use crate::mr::config::edit::Document;
use crate::mr::config::{is_tag, section_name};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::text::shell::{self, is_identifier};
use bstr::BString;
use std::path::Path;

/// Names under which a task would run without being asked for, or would not run at all.
const RESERVED: &str = "append bootstrap chain checkout ci co config default deleted fixups help include jobs lib \
    ls marker offline online order prepend register remember select skip ssh tags test uncommitted";

pub type Settings = Vec<(String, String)>;

pub struct Draft<'a> {
    pub context: &'a Context,
    pub defaults: Settings,
    repos: Vec<(BString, Settings)>,
}

impl<'a> Draft<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, defaults: Vec::new(), repos: Vec::new() }
    }

    pub fn warn(&self, node: &Node, message: &str) {
        self.context.console.warn(format_args!("{}: {message}", node.place()));
    }

    pub fn warn_of_others(&self, node: &Node, understood: &[&str]) -> Result<()> {
        for (key, value) in node.entries()?.iter().filter(|(key, _)| !understood.contains(&&**key))
        {
            self.warn(value, &format!("{key:?} is not carried over"));
        }
        Ok(())
    }

    pub fn add_repo(&mut self, path: &str, settings: Settings) {
        let header = match ["~/", "$HOME/", "${HOME}/"]
            .iter()
            .find_map(|home| path.strip_prefix(home))
        {
            Some(rest) => [b"$HOME/", &section_name::escape(rest.as_bytes())[..]].concat().into(),
            None => section_name::literal(path.as_bytes()),
        };
        self.repos.push((header, settings));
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

    /// The action for a task. It has no `_`, which would make it a hook or a system's command.
    pub fn action(&self, name: &str, node: &Node) -> String {
        let mut action = name.replace(|c: char| !c.is_ascii_alphanumeric(), "");
        if action.is_empty() || RESERVED.split(' ').any(|reserved| reserved == action) {
            action.push_str("task");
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

    /// A line for each variable, which exports it as text.
    pub fn exports<'n>(&self, variables: impl IntoIterator<Item = &'n (String, Node)>) -> String {
        let mut lines = String::new();
        for (name, node) in variables {
            // These would have the shell, or a program that it starts, run something.
            let steers = ["ENV", "BASH_ENV", "IFS", "PS4"].contains(&&**name)
                || ["LD_", "DYLD_", "MR_"].iter().any(|it| name.starts_with(it));
            match node.text() {
                Ok(value)
                    if is_identifier(name)
                        && !steers
                        && !(name == "PATH" && value.contains('$')) =>
                {
                    if value.contains(['$', '`']) {
                        self.warn(
                            node,
                            &format!("the value of {name} is kept as text, and not expanded"),
                        );
                    }
                    lines += &format!("export {name}={}\n", quote(value));
                }
                _ => self.warn(node, &format!("the variable {name:?} is not carried over")),
            }
        }
        lines
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let mut document = Document::new(Vec::new(), Path::new(""))?;
        let defaults = (!self.defaults.is_empty()).then(|| ("DEFAULT".into(), self.defaults));
        for (header, settings) in defaults.into_iter().chain(self.repos) {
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

/// The text under `key`, quoted. It may not pass for an option.
pub fn operand(node: &Node, key: &str) -> Result<Option<String>> {
    match (node.get(key), node.text_of(key)?) {
        (Some(value), Some(text)) if text.starts_with('-') => {
            Err(value.fault(&format!("the {key} may not start with '-'")))
        }
        (_, text) => Ok(text.map(quote)),
    }
}

/// The last part of `path`, quoted: what a checkout in its parent folder must create.
pub fn folder_name(path: &str) -> String {
    match path.trim_end_matches('/').rsplit('/').next().unwrap_or(path) {
        name if name.starts_with('-') => quote(&format!("./{name}")),
        name => quote(name),
    }
}

/// A `lib` setting, unless there are no `exports`.
pub fn library(exports: String) -> Option<(String, String)> {
    (!exports.is_empty()).then(|| ("lib".into(), exports))
}
