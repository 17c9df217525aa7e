//! Names made safe for a terminal, and fitted to its columns.

use bstr::ByteSlice;
use std::fmt::Write;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The characters that the user's locale can show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    Ascii,
    Unicode,
}

impl Charset {
    pub fn choose(self, unicode: &'static str, ascii: &'static str) -> &'static str {
        match self {
            Self::Unicode => unicode,
            Self::Ascii => ascii,
        }
    }

    /// `bytes` with `\xNN` for each control character, and for whatever cannot be shown.
    pub fn escape(self, bytes: &[u8]) -> String {
        let mut shown = String::with_capacity(bytes.len());
        for (start, end, char) in bytes.char_indices() {
            let reorders = matches!(char, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            let drawable = char.is_ascii() || self == Self::Unicode && char != '\u{fffd}';
            if drawable && !char.is_control() && !reorders {
                shown.push(char);
            } else {
                for byte in &bytes[start..end] {
                    let _ = write!(shown, "\\x{byte:02x}");
                }
            }
        }
        shown
    }

    /// `text` in at most `columns`, losing its end.
    pub fn keep_start(self, text: &str, columns: usize) -> String {
        match self.cut(text, text.chars(), columns) {
            Some((kept, mark)) => kept.into_iter().chain(mark.chars()).collect(),
            None => text.to_owned(),
        }
    }

    /// `text` in at most `columns`, losing its start.
    pub fn keep_end(self, text: &str, columns: usize) -> String {
        match self.cut(text, text.chars().rev(), columns) {
            Some((kept, mark)) => mark.chars().chain(kept.into_iter().rev()).collect(),
            None => text.to_owned(),
        }
    }

    /// If `text` is too wide, those of its `chars` that fit beside an ellipsis, and the ellipsis.
    fn cut(
        self,
        text: &str,
        chars: impl Iterator<Item = char>,
        columns: usize,
    ) -> Option<(Vec<char>, &'static str)> {
        let mark = self.choose("…", "..");
        let mut used = mark.width();
        let fits = |char: &char| {
            used += char.width().unwrap_or(0);
            used <= columns
        };
        (text.width() > columns).then(|| (chars.take_while(fits).collect(), mark))
    }
}

#[cfg(test)]
mod tests {
    use super::Charset::{Ascii, Unicode};

    #[test]
    fn control_characters_and_stray_bytes_are_escaped() {
        assert_eq!(Unicode.escape(b"caf\xc3\xa9\x1b\n\xff"), r"café\x1b\x0a\xff");
        assert_eq!(Ascii.escape("é".as_bytes()), r"\xc3\xa9");
    }

    #[test]
    fn wide_characters_count_as_two_columns() {
        assert_eq!(Unicode.keep_start("日本語です", 6), "日本…");
        assert_eq!(Unicode.keep_end("日本語です", 5), "…です");
        assert_eq!(Ascii.keep_end("abc", 3), "abc");
    }
}
