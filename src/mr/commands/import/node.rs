//! YAML and TOML as one kind of tree, in which every scalar is still the text that was written (so
//! version `1.10` is not `1.1`) and every node knows its place.

use crate::mr::config::read_bounded;
use crate::mr::context::Context;
use crate::mr::error::{Error, Excerpt, Result};
use crate::text::encoding;
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

const DEPTH_LIMIT: usize = 64;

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

    pub fn from_yaml(context: &Context, file: &Path) -> Result<Self> {
        let source = Source::read(context, file)?;
        let mut reader = Yaml {
            source: &source,
            parser: Parser::new_from_str(&source.text),
            anchors: HashMap::new(),
        };
        let root = reader.node(0)?.unwrap_or_else(|| source.node(0, Content::Nothing));
        match reader.node(0)? {
            Some(second) if !second.is_empty() => {
                Err(second.fault("only one YAML document can be imported at a time"))
            }
            _ => Ok(root),
        }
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

    fn offset_of(&self, marker: &Marker) -> usize {
        let start = self
            .line_starts
            .get(marker.line().saturating_sub(1))
            .copied()
            .unwrap_or(self.text.len());
        // Past this a caret is no help, and counting would make one long line cost its square.
        start
            + self.text[start..]
                .chars()
                .take(marker.col().min(200))
                .map(char::len_utf8)
                .sum::<usize>()
    }
}

struct Yaml<'a> {
    source: &'a Rc<Source>,
    parser: Parser<std::str::Chars<'a>>,
    anchors: HashMap<usize, Node>,
}

impl Yaml<'_> {
    /// The next node, or nothing at the end of what holds it.
    fn node(&mut self, depth: usize) -> Result<Option<Node>> {
        let source = self.source;
        let (event, marker) = self
            .parser
            .next_token()
            .map_err(|error| source.fault(source.offset_of(error.marker()), error.info()))?;
        let offset = source.offset_of(&marker);
        if depth > DEPTH_LIMIT {
            return Err(source.fault(offset, "over the limit of 64 levels"));
        }
        let (anchor, content) =
            match event {
                Event::Nothing | Event::StreamStart | Event::DocumentStart | Event::DocumentEnd => {
                    return self.node(depth);
                }
                Event::StreamEnd | Event::SequenceEnd | Event::MappingEnd => return Ok(None),
                Event::Alias(anchor) => {
                    return self.anchors.get(&anchor).cloned().map(Some).ok_or_else(|| {
                        source.fault(offset, "this alias is inside its own anchor")
                    });
                }
                Event::Scalar(text, TScalarStyle::Plain, anchor, _)
                    if ["", "~", "null"].contains(&&*text) =>
                {
                    (anchor, Content::Nothing)
                }
                Event::Scalar(text, _, anchor, _) => (anchor, Content::Text(text)),
                Event::SequenceStart(anchor, _) => (anchor, Content::List(self.children(depth)?)),
                Event::MappingStart(anchor, _) => {
                    (anchor, Content::Map(pairs(&self.children(depth)?)?))
                }
            };
        let node = source.node(offset, content);
        self.anchors.insert(anchor, node.clone());
        Ok(Some(node))
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Node>> {
        std::iter::from_fn(|| self.node(depth + 1).transpose()).collect()
    }
}

/// Keys with their values, and then what `<<` merges in.
fn pairs(nodes: &[Node]) -> Result<Vec<(String, Node)>> {
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for [key, value] in nodes.as_chunks().0 {
        match (key.text()?, &*value.content) {
            ("<<", Content::List(maps)) => merged.extend(maps),
            ("<<", _) => merged.push(value),
            (name, _) if seen.insert(name) => entries.push((name.to_owned(), value.clone())),
            _ => return Err(key.fault("this name is given twice")),
        }
    }
    for map in merged {
        entries.extend(map.entries()?.iter().filter(|(name, _)| seen.insert(name)).cloned());
    }
    Ok(entries)
}
