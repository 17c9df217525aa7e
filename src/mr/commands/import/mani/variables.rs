//! mani's `env`, and which of several wins.

use crate::mr::commands::import::draft::{ImportedConfig, export};
use crate::mr::error::Result;
use crate::mr::manifest::node::Node;
use std::collections::BTreeMap;

/// A variable that is left out has no value. It still hides those that it would win over.
#[derive(Clone, Default)]
pub struct Variables<'a>(BTreeMap<&'a str, Option<&'a str>>);

impl<'a> Variables<'a> {
    pub fn read(draft: &ImportedConfig, all: impl Iterator<Item = (&'a str, &'a Node)>) -> Self {
        let value = |name: &str, node: &'a Node| {
            if !node.text().is_ok_and(|text| text.starts_with("$(") && text.ends_with(')')) {
                return draft.variable(name, node);
            }
            let advice = format!("a task that names it must be given {name}=VALUE");
            draft.warn(node, &format!("{name} is left out, as its command is not run; {advice}"));
            None
        };
        let named = all.map(|(name, node)| (name, value(name, node)));
        Self(named.filter(|(name, _)| crate::text::shell::is_identifier(name)).collect())
    }

    /// The `env` of a project, a task or a step.
    pub fn of(draft: &ImportedConfig, node: &'a Node) -> Result<Self> {
        Ok(Self::read(draft, node.entries_of("env")?.iter().map(|(name, it)| (&**name, it))))
    }

    /// Joins two sets of variables. Where they differ, `self` wins.
    pub fn over(&self, weaker: &Self) -> Self {
        Self(weaker.0.iter().chain(&self.0).map(|(name, value)| (*name, *value)).collect())
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest.0.retain(|name, _| !other.0.contains_key(name));
        rest
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.keys().copied()
    }

    pub fn exports(&self) -> String {
        self.0.iter().filter_map(|(name, value)| Some(export(name, (*value)?))).collect()
    }

    /// The variables that `command` names, but that were left out.
    pub fn missed_by(&self, command: &str) -> Vec<&'a str> {
        let words = || command.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        // A program still finds its way with the user's own PATH.
        let is_missed = |name: &&str| {
            self.0[name].is_none()
                && !["PATH", "IFS"].contains(name)
                && words().any(|it| it == *name)
        };
        self.names().filter(is_missed).collect()
    }
}
