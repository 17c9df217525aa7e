//! Recognises a `lib` that only defines functions, and so cannot change what a built-in command does.
//!
//! This is not a shell parser. It follows enough of the grammar to find where each function ends,
//! and answers no to anything that it is unsure of.

use crate::text::shell::{is_identifier, split_name};
use bstr::ByteSlice;

/// What mr does without a shell when the library allows it.
const RELIED_ON: [&str; 3] = ["git", "lazy", "vcsh"];
const DEPTH_LIMIT: usize = 64;

pub fn is_inert(text: &[u8]) -> bool {
    Scanner { rest: text, here_documents: Vec::new(), depth: 0 }.definitions().is_some()
}

struct Scanner<'a> {
    rest: &'a [u8],
    /// The delimiters of the here-documents that start on the next line.
    here_documents: Vec<Vec<u8>>,
    depth: usize,
}

impl<'a> Scanner<'a> {
    fn definitions(&mut self) -> Option<()> {
        loop {
            let name = match self.token()? {
                b"" => return Some(()),
                b"\n" => continue,
                word => word.to_str().ok()?,
            };
            let harmless = is_identifier(name) && !RELIED_ON.contains(&name);
            (harmless && self.token()? == b"(" && self.token()? == b")").then_some(())?;
            let mut opening = self.token()?;
            while opening == b"\n" {
                opening = self.token()?;
            }
            self.commands(closer_of(opening)?)?;
            matches!(self.token()?, b"" | b"\n" | b";").then_some(())?;
        }
    }

    /// Skips commands up to and including the `closer` of the construct that they are in.
    fn commands(&mut self, closer: &[u8]) -> Option<()> {
        self.depth = Some(self.depth + 1).filter(|depth| *depth <= DEPTH_LIMIT)?;
        let mut starts_command = true;
        loop {
            let token = self.token().filter(|token| !token.is_empty())?;
            let is_keyword = starts_command || matches!(token, b"(" | b")");
            starts_command = match (token, closer_of(token)) {
                _ if token == closer && is_keyword => break,
                (_, Some(inner)) if is_keyword => self.commands(inner).map(|()| true)?,
                (b")", _) if closer == b"esac" => true,
                (b")" | b"{" | b"}", _) => return None,
                (b"fi" | b"done" | b"esac" | b"function", _) if is_keyword => return None,
                (b"then" | b"else" | b"elif" | b"while" | b"until" | b"!", _) => is_keyword,
                (b"in", _) => closer == b"esac",
                _ => matches!(token, b"\n" | b";" | b"&" | b"|"),
            };
        }
        self.depth -= 1;
        Some(())
    }

    /// The next word or operator. It is empty at the end of the text.
    fn token(&mut self) -> Option<&'a [u8]> {
        loop {
            self.rest = match self.rest {
                [b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..] => rest,
                [b'#', ..] => &self.rest[self.rest.find_byte(b'\n').unwrap_or(self.rest.len())..],
                _ => break,
            };
        }
        let start = self.rest;
        match self.rest {
            [b'\n', rest @ ..] => {
                self.rest = rest;
                return self.skip_here_documents().map(|()| &start[..1]);
            }
            [b'<', b'<', rest @ ..] => {
                let word = rest.strip_prefix(b"-").unwrap_or(rest).trim_ascii_start();
                self.rest = word;
                self.word()?;
                let mut delimiter = word[..word.len() - self.rest.len()].to_vec();
                delimiter.retain(|byte| !b"'\"\\".contains(byte));
                split_name(&delimiter).1.is_empty().then(|| self.here_documents.push(delimiter))?;
            }
            [b';' | b'&' | b'|' | b'(' | b')' | b'<' | b'>', rest @ ..] => self.rest = rest,
            _ => self.word()?,
        }
        Some(&start[..start.len() - self.rest.len()])
    }

    fn word(&mut self) -> Option<()> {
        while self.rest.first().is_some_and(|byte| !b" \t\n;&|()<>".contains(byte)) {
            match self.rest {
                // `$'...'` and arrays are bash's, and an error in other shells.
                [b'$', b'\'', ..] | [b'=', b'(', ..] => return None,
                [b'\'', rest @ ..] => self.rest = rest.split_once_str("'")?.1,
                [b'"', ..] => self.enclosed(1, b'"')?,
                _ => self.expansion_or_byte()?,
            }
        }
        Some(())
    }

    fn expansion_or_byte(&mut self) -> Option<()> {
        match self.rest {
            [b'$', b'(', rest @ ..] => {
                self.rest = rest;
                self.commands(b")")?;
            }
            [b'$', b'{', ..] => self.enclosed(2, b'}')?,
            [b'`', rest @ ..] => {
                self.rest = rest.split_once_str("`").filter(|(inner, _)| !inner.ends_with(b"\\"))?.1
            }
            [b'\\', _, rest @ ..] | [_, rest @ ..] => self.rest = rest,
            [] => return None,
        }
        Some(())
    }

    /// Skips a double-quoted string or a `${...}`, whose opening is `skipped` bytes long.
    fn enclosed(&mut self, skipped: usize, closer: u8) -> Option<()> {
        self.depth = Some(self.depth + 1).filter(|depth| *depth <= DEPTH_LIMIT)?;
        self.rest = &self.rest[skipped..];
        while *self.rest.first()? != closer {
            match self.rest[0] {
                b'"' => self.enclosed(1, b'"')?,
                // Shells disagree about single quotes in here.
                b'\'' if closer == b'}' => return None,
                _ => self.expansion_or_byte()?,
            }
        }
        self.rest = &self.rest[1..];
        self.depth -= 1;
        Some(())
    }

    fn skip_here_documents(&mut self) -> Option<()> {
        for delimiter in std::mem::take(&mut self.here_documents) {
            loop {
                let (line, rest) = self.rest.split_once_str("\n")?;
                self.rest = rest;
                if line == delimiter {
                    break;
                }
                // An indented delimiter ends only `<<-`, and a continued line may hide one.
                (line.trim_ascii_start() != delimiter && !line.ends_with(b"\\")).then_some(())?;
            }
        }
        Some(())
    }
}

fn closer_of(opening: &[u8]) -> Option<&'static [u8]> {
    let pairs = [("{", "}"), ("(", ")"), ("if", "fi"), ("do", "done"), ("case", "esac")];
    pairs
        .into_iter()
        .find(|(open, _)| open.as_bytes() == opening)
        .map(|(_, close)| close.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::is_inert;

    #[test]
    fn function_definitions_are_inert() {
        let libraries = [
            "",
            "# only a comment\n\nf() { git gc; }; g () (cd x && y)\nh()\n{\n :\n}",
            "f() { echo '}' \"$(x \")\") ${y:-\"}\"}\" `z` $((1 + (2))) >&2; }",
            "f() { case $1 in a|b) if x; then y; fi ;; (c) { z; } ;; esac; for i in 1; do :; done; }",
            "f() {\ncat <<'END'\n}\nexport X=1\nEND\n}",
        ];
        for library in libraries {
            assert!(is_inert(library.as_bytes()), "{library}");
        }
    }

    #[test]
    fn anything_that_runs_or_redefines_git_is_not() {
        let libraries = [
            "x=1",
            "git() { :; }",
            "f() { :; }; f",
            "f() { :; } && cd /",
            "f() { :; } >$(touch x)",
            "f() { echo {; }\nexport GIT_DIR=x\ng() { echo }; }",
            "f() { echo '; }",
            "f() { if x; then y; }",
            "function f { :; }",
        ];
        for library in libraries {
            assert!(!is_inert(library.as_bytes()), "{library}");
        }
    }
}
