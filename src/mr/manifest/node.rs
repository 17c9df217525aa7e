//! YAML and TOML as one kind of tree, in which every scalar is still the text that was written (so
//! version `1.10` is not `1.1`) and every node knows its place.

use super::source::ManifestFile;
use crate::mr::error::{Error, Result};
use std::rc::Rc;

#[derive(Clone)]
pub struct Node {
    source: Rc<ManifestFile>,
    offset: usize,
    content: Rc<Content>,
}

pub enum Content {
    Nothing,
    Text(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

impl Node {
    pub fn new(source: &Rc<ManifestFile>, offset: usize, content: Content) -> Self {
        Self { source: source.clone(), offset, content: content.into() }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().ok()?.iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    /// The text under `key`, unless it is absent or empty.
    pub fn text_of(&self, key: &str) -> Result<Option<&str>> {
        Ok(self.get(key).map(Self::text).transpose()?.filter(|text| !text.is_empty()))
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        match (self.text_of(key)?.map(str::to_lowercase).as_deref(), self.get(key)) {
            (Some("true" | "yes" | "on"), _) => Ok(Some(true)),
            (Some("false" | "no" | "off"), _) => Ok(Some(false)),
            (Some(_), Some(value)) => Err(value.fault("expected true or false here")),
            _ => Ok(None),
        }
    }

    pub fn text(&self) -> Result<&str> {
        match &*self.content {
            Content::Nothing => Ok(""),
            Content::Text(text) if !text.contains(['\0', '\r']) => Ok(text),
            Content::Text(_) => Err(self.fault("this text has a control character in it")),
            _ => Err(self.fault("expected text here")),
        }
    }

    pub fn entries(&self) -> Result<&[(String, Self)]> {
        match &*self.content {
            Content::Nothing => Ok(&[]),
            Content::Map(entries) => Ok(entries),
            _ => Err(self.fault("expected names with values here")),
        }
    }

    pub fn entries_of(&self, key: &str) -> Result<&[(String, Self)]> {
        self.get(key).map_or(Ok(&[]), Self::entries)
    }

    /// The list under `key`. Anything else there counts as a list of one.
    pub fn items_of(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], |node| match &*node.content {
            Content::Nothing => &[],
            Content::List(items) => items,
            _ => std::slice::from_ref(node),
        })
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Content::List(items) = &*self.content { Some(items) } else { None }
    }

    /// The texts of `items_of`.
    pub fn texts_of(&self, key: &str) -> Result<Vec<&str>> {
        self.items_of(key).iter().map(Self::text).collect()
    }

    /// A copy of this node whose messages point at `other`.
    pub fn placed_at(&self, other: &Self) -> Self {
        Self { offset: other.offset, ..self.clone() }
    }

    pub fn is_empty(&self) -> bool {
        matches!(*self.content, Content::Nothing)
    }

    pub fn place(&self) -> String {
        self.source.place(self.offset)
    }

    pub fn fault(&self, problem: &str) -> Error {
        self.source.fault(self.offset, problem)
    }
}
