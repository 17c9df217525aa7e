//! Changing a config file. An edit touches its own lines and no other byte.

use super::section_name;
use super::syntax::{self, Item, Kind};
use super::{SIZE_LIMIT, read_bounded, size_limit};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::os::atomic::Draft;
use crate::os::environment::Environment;
use crate::os::path::{self, Resolver};
use crate::text::encoding;
use crate::text::shell::is_name_byte;
use bstr::{BString, ByteSlice};
use std::ops::Range;
use std::path::Path;

/// Reads `file` under its lock, lets `change` edit it, and replaces it. A missing file is created.
pub fn update(
    context: &Context,
    file: &Path,
    change: impl FnOnce(&mut Document) -> Result<()>,
) -> Result<()> {
    let unusable = |why| Error::invalid(format!("{}: {why}", file.display()));
    let draft =
        Draft::begin(&context.supervisor, file, 0o666).map_err(Error::file("write", file))?;
    let old = if file.exists() { read_bounded(file)? } else { Vec::new() };
    let (text, encoding) = encoding::decode(old.clone()).map_err(unusable)?;
    let mut document = Document::new(text.clone(), file)?;
    change(&mut document)?;
    context.console.warn_of_secrets(file, &text, &document.text);
    match encoding.encode(document.text).map_err(unusable)? {
        new if new == old => Ok(()),
        new if new.len() > SIZE_LIMIT => Err(size_limit(file.display())),
        new => draft.commit(&new).map_err(Error::file("write", file)),
    }
}

/// A text that parses.
pub struct Document {
    pub(super) text: Vec<u8>,
    line_end: &'static str,
}

impl Document {
    pub fn new(text: Vec<u8>, file: &Path) -> Result<Self> {
        if let Some(error) = syntax::parse(&text).find_map(Result::err) {
            let place = format!("{}:{}", file.display(), error.line);
            return Err(error.at(place));
        }
        Ok(Self { line_end: syntax::line_end(&text), text })
    }

    pub fn into_text(self) -> Vec<u8> {
        self.text
    }

    pub fn items(&self) -> impl Iterator<Item = Item<'_>> {
        syntax::parse(&self.text).map_while(Result::ok)
    }

    pub fn headers(&self) -> impl Iterator<Item = &[u8]> {
        self.items()
            .filter_map(|item| if let Kind::Header(name) = item.kind { Some(name) } else { None })
    }

    /// Adds a section at the end.
    pub fn append(&mut self, section: &[u8], settings: &[(&str, &[u8])]) -> Result<()> {
        if section.find_byteset("]\n\r\0").is_some() {
            return Err(Error::invalid(format!(
                "a section's name cannot have ']' or a line break: {:?}",
                section.as_bstr()
            )));
        }
        let mut lines =
            [self.line_end.as_bytes(), &syntax::header(section, self.line_end)].concat();
        for (name, value) in settings {
            lines.extend(self.render(name, value)?);
        }
        self.splice(self.text.len()..self.text.len(), lines);
        Ok(())
    }

    /// Replaces the definition that is in effect, or else adds one.
    pub fn set(&mut self, section: &[u8], name: &str, value: &[u8]) -> Result<()> {
        let lines = self.render(name, value)?;
        if section == b"DEFAULT" && self.set_before_sections(name, &lines) {
            return Ok(());
        }
        match self.definitions(section, name).pop().or_else(|| self.room_in(section)) {
            Some(span) => self.splice(span, lines),
            None => self.append(section, &[(name, value)])?,
        }
        Ok(())
    }

    /// A default reaches only the sections after it. So it goes before the first, unless it is already
    /// set where it has some effect, or the file has a DEFAULT up there anyway.
    fn set_before_sections(&mut self, name: &str, lines: &[u8]) -> bool {
        let is_repo = |item: &Item| matches!(item.kind, Kind::Header(name) if name != b"DEFAULT" && name != b"ALIAS");
        let starts = Vec::from_iter(self.items().filter(is_repo).map(|item| item.span.start));
        let (Some(&first), Some(&last)) = (starts.first(), starts.last()) else {
            return false;
        };
        let has_chain = self
            .items()
            .any(|item| matches!(item.kind, Kind::Setting { name: "chain" | "include", .. }));
        let mut definitions = self.definitions(b"DEFAULT", name);
        while let Some(idle) = definitions.pop_if(|span| span.start > last && !has_chain) {
            self.text.drain(idle);
        }
        if !definitions.is_empty()
            || self.room_in(b"DEFAULT").is_some_and(|room| room.start <= first)
        {
            return false;
        }
        // The comments just above a section are about it, unless they open the file.
        let above = self.items().take_while(|item| item.span.start < first);
        let is_comment = |item: &Item| {
            item.kind == Kind::Trivia && !self.text[item.span.clone()].trim().is_empty()
        };
        let mark = self.text.len() - encoding::without_mark(&self.text).len();
        let at = above
            .filter(|item| !is_comment(item))
            .last()
            .map_or(first, |item| item.span.end)
            .max(mark);
        let block =
            [&syntax::header(b"DEFAULT", self.line_end)[..], lines, self.line_end.as_bytes()];
        self.splice(at..at, block.concat());
        true
    }

    pub fn remove(&mut self, section: &[u8], name: &str) -> Result<()> {
        check_name(name)?;
        for span in self.definitions(section, name).into_iter().rev() {
            self.text.drain(span);
        }
        Ok(())
    }

    /// The headers that stand for the real `place`, in a config in `folder`, however they are spelled.
    pub fn headers_for(&self, place: &Path, folder: &Path, env: &Environment) -> Vec<BString> {
        let mut resolver = Resolver::default();
        let means = |name: &&[u8]| {
            let expanded = section_name::expand_plainly(name, env);
            expanded
                .is_some_and(|name| resolver.real(&folder.join(path::from_bytes(&name))) == place)
        };
        self.headers()
            .filter(|name| *name != b"DEFAULT" && *name != b"ALIAS")
            .filter(means)
            .map(BString::from)
            .collect()
    }

    /// Takes out each header of this name with its settings and the empty line above it. Comments stay.
    pub fn remove_section(&mut self, section: &[u8]) -> Result<()> {
        let (mut inside, mut spans, mut blank) = (false, Vec::new(), None);
        for Item { kind, span, .. } in self.items() {
            match kind {
                Kind::Header(name) => {
                    inside = name == section;
                    spans.extend(blank.take().filter(|_| inside));
                }
                Kind::Setting { name: "include", .. } if inside => {
                    let why = "has an include, which may bring other sections; take it out by hand";
                    return Err(Error::invalid(format!("[{}] {why}", section.as_bstr())));
                }
                _ => {}
            }
            let text = &self.text[span.clone()];
            // An indented comment would become part of the value above.
            let goes = kind != Kind::Trivia || text.starts_with(b" ") || text.starts_with(b"\t");
            blank = (!(inside && goes) && text.trim().is_empty()).then(|| span.clone());
            let mark = text.len() - encoding::without_mark(text).len();
            spans.extend((inside && goes).then_some(span.start + mark..span.end));
        }
        spans.into_iter().rev().for_each(|span| _ = self.text.drain(span));
        Ok(())
    }

    fn render(&self, name: &str, value: &[u8]) -> Result<Vec<u8>> {
        check_name(name)?;
        let value = storable(value);
        let lines = syntax::setting(name, value, self.line_end);
        let read_back = syntax::parse(&lines).next().and_then(Result::ok).map(|item| item.kind);
        match read_back {
            Some(Kind::Setting { value: same, .. }) if same == value => Ok(lines),
            _ => Err(Error::invalid(format!(
                "the value of '{name}' has a control character that a config cannot hold"
            ))),
        }
    }

    fn definitions(&self, section: &[u8], wanted: &str) -> Vec<Range<usize>> {
        let mut inside = false;
        let defines = |item: &Item| match item.kind {
            Kind::Header(name) => {
                inside = name == section;
                false
            }
            Kind::Setting { name, .. } => inside && name == wanted,
            Kind::Trivia => false,
        };
        self.items().filter(defines).map(|item| item.span).collect()
    }

    /// Where a new setting goes: after the section's others, but before any `include`, whose text
    /// might open another section.
    fn room_in(&self, section: &[u8]) -> Option<Range<usize>> {
        let mut items = self.items().skip_while(|item| item.kind != Kind::Header(section));
        let mut end = items.next()?.span.end;
        for item in items {
            match item.kind {
                Kind::Header(_) | Kind::Setting { name: "include", .. } => break,
                // An indented comment would become part of a value put before it.
                Kind::Trivia if !matches!(self.text[item.span.start], b' ' | b'\t') => {}
                Kind::Setting { .. } | Kind::Trivia => end = item.span.end,
            }
        }
        Some(end..end)
    }

    fn splice(&mut self, span: Range<usize>, lines: Vec<u8>) {
        let before = encoding::without_mark(&self.text[..span.start]);
        let finished = before.is_empty() || before.last() == self.line_end.as_bytes().last();
        let end_of_last_line = if finished { "" } else { self.line_end };
        self.text.splice(span, end_of_last_line.bytes().chain(lines));
    }
}

fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || !name.bytes().all(is_name_byte) {
        return Err(Error::invalid(format!(
            "a setting's name can have only letters, digits and '_': {name:?}"
        )));
    }
    Ok(())
}

/// `value` without its leading blanks and final line ends, which the format does not keep.
pub fn storable(value: &[u8]) -> &[u8] {
    value.trim_start_with(|first| first == ' ' || first == '\t').trim_end_with(|last| last == '\n')
}
