//! Builds the tree from YAML's events, with anchors and merges.

use super::{Content, Node, Source};
use crate::mr::context::Context;
use crate::mr::error::Result;
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

const DEPTH_LIMIT: usize = 64;

impl Node {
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
}

impl Source {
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
