//! Builds the tree from YAML's events, with anchors and merges. The limits on size and depth hold
//! for the document as it would be with each alias written out.

use super::node::{Content, Node};
use super::source::{ManifestFile, too_large};
use crate::mr::error::Result;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

const DEPTH_LIMIT: usize = 64;
/// What a node counts for beside its text, so that the limit on size also limits the time.
const NODE_BYTES: usize = 16;

pub fn parse(source: &Rc<ManifestFile>) -> Result<Node> {
    let parser = Parser::new_from_str(&source.text);
    let mut reader = YamlReader { source, parser, anchors: HashMap::new(), size: 0 };
    let root = reader.next(0)?.map(|root| root.node);
    match reader.next(0)? {
        Some(second) if !second.node.is_empty() => {
            Err(second.node.fault("only one YAML document can be read at a time"))
        }
        _ => Ok(root.unwrap_or_else(|| Node::new(source, 0, Content::Nothing))),
    }
}

struct YamlReader<'a> {
    source: &'a Rc<ManifestFile>,
    parser: Parser<std::str::Chars<'a>>,
    anchors: HashMap<usize, Measured>,
    /// The size of all the nodes so far.
    size: usize,
}

#[derive(Clone)]
struct Measured {
    node: Node,
    size: usize,
    /// How many levels there are below it.
    height: usize,
}

impl YamlReader<'_> {
    /// The next node, or nothing at the end of what holds it.
    fn next(&mut self, depth: usize) -> Result<Option<Measured>> {
        let source = self.source;
        let (event, marker) = (self.parser.next_token())
            .map_err(|error| source.fault(offset_of(source, error.marker()), error.info()))?;
        let offset = offset_of(source, &marker);
        self.check_limits(depth, offset)?;
        let mut inner = Vec::new();
        let (anchor, content) = match event {
            Event::Nothing | Event::StreamStart | Event::DocumentStart | Event::DocumentEnd => {
                return self.next(depth);
            }
            Event::StreamEnd | Event::SequenceEnd | Event::MappingEnd => return Ok(None),
            Event::Alias(anchor) => return self.alias(anchor, depth, offset).map(Some),
            Event::Scalar(text, TScalarStyle::Plain, anchor, _)
                if ["", "~", "null"].contains(&&*text) =>
            {
                (anchor, Content::Nothing)
            }
            Event::Scalar(text, _, anchor, _) => (anchor, Content::Text(text)),
            Event::SequenceStart(anchor, _) => {
                inner = self.children(depth)?;
                (anchor, Content::List(inner.iter().map(|it| it.node.clone()).collect()))
            }
            Event::MappingStart(anchor, _) => {
                inner = self.children(depth)?;
                (anchor, Content::Map(pairs(&inner)?))
            }
        };
        let text = if let Content::Text(text) = &content { text.len() } else { 0 };
        self.size += NODE_BYTES + text;
        let measured = Measured {
            node: Node::new(source, offset, content),
            size: NODE_BYTES + text + inner.iter().map(|it| it.size).sum::<usize>(),
            height: inner.iter().map(|it| it.height + 1).max().unwrap_or(0),
        };
        self.anchors.insert(anchor, measured.clone());
        Ok(Some(measured))
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Measured>> {
        std::iter::from_fn(|| self.next(depth + 1).transpose()).collect()
    }

    fn alias(&mut self, anchor: usize, depth: usize, offset: usize) -> Result<Measured> {
        let unfinished = || self.source.fault(offset, "this alias is inside its own anchor");
        let named = self.anchors.get(&anchor).cloned().ok_or_else(unfinished)?;
        self.size += named.size;
        self.check_limits(depth + named.height, offset).map(|()| named)
    }

    fn check_limits(&self, depth: usize, offset: usize) -> Result<()> {
        let problem = if depth > DEPTH_LIMIT {
            format!("over the limit of {DEPTH_LIMIT} levels")
        } else if self.size > self.source.limit {
            too_large(self.source.limit) + ", with its aliases written out"
        } else {
            return Ok(());
        };
        Err(self.source.fault(offset, &problem))
    }
}

fn offset_of(source: &ManifestFile, marker: &Marker) -> usize {
    let line = source.line_starts.get(marker.line().saturating_sub(1));
    let start = line.copied().unwrap_or(source.text.len());
    // Past this a caret is no help, and counting would make one long line cost its square.
    let column = marker.col().min(200);
    if source.text.get(start..start + column).is_some_and(str::is_ascii) {
        return start + column;
    }
    source.text[start..].char_indices().nth(column).map_or(source.text.len(), |(at, _)| start + at)
}

/// Keys with their values, and then what `<<` merges in.
fn pairs(nodes: &[Measured]) -> Result<Vec<(String, Node)>> {
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for [Measured { node: key, .. }, Measured { node: value, .. }] in nodes.as_chunks().0 {
        match key.text()? {
            "<<" => merged.extend(value.as_list().unwrap_or(std::slice::from_ref(value))),
            name if !seen.insert(name) => {
                return Err(key.fault(&format!("{name:?} is given twice")));
            }
            // The parser puts an empty value where the next entry starts.
            name if value.is_empty() => entries.push((name.into(), value.placed_at(key))),
            name => entries.push((name.into(), value.clone())),
        }
    }
    for map in merged {
        entries.extend(map.entries()?.iter().filter(|(name, _)| seen.insert(name)).cloned());
    }
    Ok(entries)
}
