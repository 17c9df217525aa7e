//! Builds the tree from TOML.

use super::node::{Content, Node};
use super::source::ManifestFile;
use crate::mr::error::Result;
use std::rc::Rc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub fn parse(source: &Rc<ManifestFile>) -> Result<Node> {
    let table = DeTable::parse(&source.text).map_err(|error| {
        source.fault(error.span().map_or(0, |span| span.start), error.message())
    })?;
    Ok(node(source, &Spanned::new(table.span(), DeValue::Table(table.into_inner()))))
}

fn node(source: &Rc<ManifestFile>, value: &Spanned<DeValue>) -> Node {
    let content = match value.get_ref() {
        DeValue::String(text) => Content::Text(text.to_string()),
        DeValue::Array(items) => Content::List(items.iter().map(|it| node(source, it)).collect()),
        DeValue::Table(table) => Content::Map(
            table.iter().map(|(key, it)| (key.get_ref().to_string(), node(source, it))).collect(),
        ),
        _ => Content::Text(source.text.get(value.span()).unwrap_or_default().into()),
    };
    Node::new(source, value.span().start, content)
}
