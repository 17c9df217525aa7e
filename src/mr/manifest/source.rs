//! The text of a file, in whichever encoding it was saved, and places in it.

use crate::mr::context::Context;
use crate::mr::error::{Error, Excerpt, Result};
use crate::os::Bounded;
use crate::text::encoding;
use crate::url;
use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;
use std::rc::Rc;

pub struct ManifestFile {
    name: String,
    /// The text, with a line feed at the end of each line.
    pub text: String,
    pub line_starts: Vec<usize>,
    /// The most bytes that it may come to.
    pub limit: usize,
}

impl ManifestFile {
    pub fn read(context: &Context, file: &Path, limit: usize) -> Result<Rc<Self>> {
        let name = file.display().to_string();
        let raw = File::open(file).and_then(|open| Bounded::read(open, limit));
        let raw = raw.map_err(|error| match error.kind() {
            ErrorKind::FileTooLarge => Error::invalid(format!("{name}: {}", too_large(limit))),
            _ => Error::file("read", file)(error),
        })?;
        let (bytes, _) = encoding::decode(from_utf32(&raw).map_or(raw, String::into_bytes))
            .map_err(|why| Error::invalid(format!("{name}: {why}")))?;
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            context.console.warn(format_args!(
                "{name} is not UTF-8, so its encoding is taken to be Windows-1252; check its accents"
            ));
            encoding::guess(error.as_bytes())
        });
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Ok(Rc::new(Self { name, text, line_starts, limit }))
    }

    pub fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_number(offset))
    }

    pub fn fault(&self, offset: usize, problem: &str) -> Error {
        let start = self.line_starts[self.line_number(offset) - 1];
        let line = self.text[start..].lines().next().unwrap_or_default();
        let excerpt = Excerpt { line: url::redact(line.as_bytes()), column: offset - start };
        let mut problem = url::redact(problem.as_bytes()).to_string();
        // A no-break space comes with text pasted from a web page, and a parser may notice it only a
        // line later.
        let earlier = self.line_starts[self.line_number(offset).saturating_sub(2)];
        if let Some(at) = self.text[earlier..start + line.len()].find('\u{a0}') {
            problem += &format!("; line {} has a no-break space", self.line_number(earlier + at));
        }
        Error::Syntax { place: self.place(offset), problem, excerpt }
    }

    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }
}

pub fn too_large(limit: usize) -> String {
    format!("over the limit of {} MiB", limit >> 20)
}

/// YAML allows UTF-32, which a config does not.
fn from_utf32(raw: &[u8]) -> Option<String> {
    let unit = match raw {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => u32::from_be_bytes,
        _ => return None,
    };
    let (units, []) = raw.as_chunks() else { return None };
    units.iter().map(|bytes| char::from_u32(unit(*bytes))).collect()
}
