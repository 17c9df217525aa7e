//! YAML and TOML as one kind of tree, in which every scalar is still the text that was written (so
//! version `1.10` is not `1.1`) and every node knows its place.

mod yaml;

use crate::mr::config::read_bounded;
use crate::mr::context::Context;
use crate::mr::error::{Error, Excerpt, Result};
use crate::text::encoding;
use std::path::Path;
use std::rc::Rc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

#[derive(Clone)]
pub struct Node {
    source: Rc<Source>,
    offset: usize,
    content: Rc<Content>,
}

enum Content {
    Nothing,
    Text(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Node {
    pub fn from_toml(context: &Context, file: &Path) -> Result<Self> {
        let source = Source::read(context, file)?;
        let fault = |error: toml::de::Error| {
            source.fault(error.span().map_or(0, |span| span.start), error.message())
        };
        let table = DeTable::parse(&source.text).map_err(fault)?;
        Ok(source.toml(&Spanned::new(table.span(), DeValue::Table(table.into_inner()))))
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

impl Source {
    fn read(context: &Context, file: &Path) -> Result<Rc<Self>> {
        let name = file.display().to_string();
        let (bytes, _) = encoding::decode(read_bounded(file)?)
            .map_err(|why| Error::invalid(format!("{name}: {why}")))?;
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            context.console.warn(format_args!(
                "{name} is not UTF-8, so it is read as Windows-1252; check its accents"
            ));
            encoding::guess(error.as_bytes())
        });
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Ok(Rc::new(Self { name, text, line_starts }))
    }

    fn node(self: &Rc<Self>, offset: usize, content: Content) -> Node {
        Node { source: self.clone(), offset, content: content.into() }
    }

    fn toml(self: &Rc<Self>, value: &Spanned<DeValue>) -> Node {
        let content = match value.get_ref() {
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Array(items) => {
                Content::List(items.iter().map(|item| self.toml(item)).collect())
            }
            DeValue::Table(table) => Content::Map(
                table
                    .iter()
                    .map(|(key, value)| (key.get_ref().to_string(), self.toml(value)))
                    .collect(),
            ),
            _ => Content::Text(self.text.get(value.span()).unwrap_or_default().into()),
        };
        self.node(value.span().start, content)
    }

    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_number(offset))
    }

    fn fault(&self, offset: usize, problem: &str) -> Error {
        let start = self.line_starts[self.line_number(offset) - 1];
        let excerpt = Excerpt {
            line: self.text[start..].lines().next().unwrap_or_default().into(),
            column: offset - start,
        };
        Error::Syntax { place: self.place(offset), problem: problem.into(), excerpt }
    }
}
