//! The syntax of `.mrconfig`. The parser is lossless: the spans of its items tile the text, so an
//! edit can replace one and leave every other byte alone.

use crate::mr::error::{Error, Excerpt};
use crate::text::encoding::without_mark;
use crate::text::shell::split_name;
use bstr::{BString, ByteSlice};
use std::ops::Range;

#[derive(Debug)]
pub struct Item<'a> {
    pub kind: Kind<'a>,
    /// Whole lines, with their ends.
    pub span: Range<usize>,
    pub line: usize,
}

#[derive(Debug, PartialEq)]
pub enum Kind<'a> {
    /// A blank line or a comment.
    Trivia,
    Header(&'a [u8]),
    Setting {
        name: &'a str,
        value: BString,
    },
}

#[derive(Debug)]
pub struct SyntaxError {
    pub line: usize,
    pub problem: &'static str,
    pub excerpt: Excerpt,
}

impl SyntaxError {
    pub fn at(self, place: String) -> Error {
        Error::Syntax { place, problem: self.problem.into(), excerpt: self.excerpt }
    }
}

/// The items of `text`. Nothing that follows an error has any meaning.
pub fn parse(text: &[u8]) -> impl Iterator<Item = Result<Item<'_>, SyntaxError>> {
    let mut lines = Lines::new(text);
    std::iter::from_fn(move || {
        let start = lines.offset;
        // A byte-order mark can start any line of included text that was several files.
        let first = without_mark(lines.next()?);
        let line = lines.number;
        let error = |(column, problem)| SyntaxError {
            line,
            problem,
            excerpt: Excerpt { line: first.into(), column },
        };
        let kind = item(first, &mut lines).map_err(error);
        Some(kind.map(|kind| Item { kind, span: start..lines.offset, line }))
    })
}

fn item<'a>(line: &'a [u8], following: &mut Lines) -> Result<Kind<'a>, (usize, &'static str)> {
    let column = |rest: &[u8]| line.len() - rest.len();
    match line {
        // DOS editors end a file with Ctrl-Z.
        _ if is_trivia(line) || line == b"\x1a" => Ok(Kind::Trivia),
        [b' ' | b'\t', ..] => {
            Err((0, "an indented line continues a setting, but none comes before it"))
        }
        [b'[', rest @ ..] => match rest.split_once_str("]") {
            None => Err((line.len(), "the section header has no closing ']'")),
            Some((name, _)) if name.contains(&0) => Err((0, "a NUL byte cannot be part of a name")),
            Some((name, after)) if is_trivia(after) => Ok(Kind::Header(name)),
            Some((_, after)) => Err((
                column(after.trim_ascii_start()),
                "only a comment can follow a section header",
            )),
        },
        _ => {
            let (name, rest) = split_name(line);
            match rest.trim_ascii_start() {
                [b'=', value @ ..] if !name.is_empty() => {
                    match continued(value.trim_ascii_start(), following) {
                        value if value.contains(&0) => {
                            Err((0, "a NUL byte cannot be part of a value"))
                        }
                        value => Ok(Kind::Setting { name, value }),
                    }
                }
                [b'=', ..] => Err((0, "the setting has no name")),
                _ if rest.contains(&b'=') => {
                    Err((name.len(), "a setting's name can have only letters, digits and '_'"))
                }
                _ => Err((name.len(), "expected 'name = value', '[section]' or a comment")),
            }
        }
    }
}

fn is_trivia(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [] | [b'#' | b';', ..])
}

/// A value with its indented lines, each less one blank.
fn continued(first: &[u8], lines: &mut Lines) -> BString {
    let mut value = BString::from(first);
    let (mut ahead, mut kept, mut after_gap) = (lines.clone(), value.len(), false);
    while let Some(line @ ([] | [b' ' | b'\t', ..])) = ahead.next() {
        value.push(b'\n');
        value.extend(line.get(1..).unwrap_or_default());
        // After an empty line the original starts afresh, so comments there are not part of the
        // value unless more of it follows.
        after_gap = line.is_empty() || after_gap && is_trivia(line);
        if line.len() > 1 && !after_gap {
            (*lines, kept) = (ahead.clone(), value.len());
        }
    }
    value.truncate(kept);
    value
}

/// The lines of a text, without their ends.
#[derive(Clone)]
pub struct Lines<'a> {
    text: &'a [u8],
    terminator: u8,
    offset: usize,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            terminator: if line_end(text) == "\r" { b'\r' } else { b'\n' },
            offset: 0,
            number: 0,
        }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = Some(&self.text[self.offset..]).filter(|rest| !rest.is_empty())?;
        let line = &rest[..rest.find_byte(self.terminator).unwrap_or(rest.len())];
        self.offset += rest.len().min(line.len() + 1);
        self.number += 1;
        Some(line.trim_end_with(|last| last == '\r'))
    }
}

/// The line end that `text` uses.
pub fn line_end(text: &[u8]) -> &'static str {
    match text.find_byte(b'\n') {
        Some(at) if text[..at].ends_with(b"\r") => "\r\n",
        None if text.contains(&b'\r') => "\r",
        _ => "\n",
    }
}

pub fn header(name: &[u8], line_end: &str) -> Vec<u8> {
    [b"[", name, b"]", line_end.as_bytes()].concat()
}

/// A setting in which no part of `value` can be read as anything else.
pub fn setting(name: &str, value: &[u8], line_end: &str) -> Vec<u8> {
    let equals = if value.starts_with(b"\n") || value.is_empty() { " =" } else { " = " };
    let indented = bstr::join(format!("{line_end}\t"), value.split_str("\n"));
    [name.as_bytes(), equals.as_bytes(), &indented, line_end.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Vec<BString> {
        let value = |item: Result<Item, _>| match item.unwrap().kind {
            Kind::Setting { value, .. } => Some(value),
            _ => None,
        };
        parse(text.as_bytes()).filter_map(value).collect()
    }

    #[test]
    fn every_kind_of_line_end_gives_the_same_values() {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            assert_eq!(values(&"[a]\nx =\n\t1\n  2\ny=3".replace('\n', end)), ["\n1\n 2", "3"]);
        }
    }

    #[test]
    fn an_empty_line_is_inside_a_value_only_if_more_than_comments_follow() {
        assert_eq!(values("x = 1\n\n # c\n 2\n"), ["1\n\n# c\n2"]);
        assert_eq!(values("x = 1\n\n # c\ny = 2\n \n"), ["1", "2"]);
    }

    #[test]
    fn an_error_points_at_the_fault() {
        let fault = |text: &str| {
            parse(text.as_bytes()).find_map(Result::err).map(|it| (it.line, it.excerpt.column))
        };
        assert_eq!(fault("[a]\nx = 1\n 2\nmy-key = 3"), Some((4, 2)));
        assert_eq!(fault("[a] b"), Some((1, 4)));
        assert_eq!(fault("\n[a"), Some((2, 2)));
    }
}
