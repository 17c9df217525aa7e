//! POSIX basic regular expressions with GNU's additions, as `grep` reads them.

use bstr::ByteSlice;
use regex::bytes::{Regex, RegexBuilder};

pub fn compile(pattern: &[u8]) -> Result<Regex, String> {
    let translated = translate(pattern)
        .ok_or("it has an unclosed '[', a final backslash or a back-reference")?;
    let built = RegexBuilder::new(&translated).dot_matches_new_line(true).build();
    built.map_err(|error| {
        error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").into()
    })
}

fn translate(mut rest: &[u8]) -> Option<String> {
    let (mut out, mut at_start) = (String::new(), true);
    while !rest.is_empty() {
        let was_at_start = std::mem::take(&mut at_start);
        let (text, after): (String, _) = match rest {
            [b'\\', opening @ (b'(' | b'|'), after @ ..] | [opening @ b'^', after @ ..]
                if was_at_start || *opening != b'^' =>
            {
                at_start = true;
                (char::from(*opening).into(), after)
            }
            [b'\\', b'{', b',', after @ ..] => ("{0,".into(), after),
            [b'\\', operator @ (b')' | b'{' | b'}' | b'+' | b'?'), after @ ..] => {
                (char::from(*operator).into(), after)
            }
            [b'\\', class @ (b'w' | b's' | b'b' | b'B' | b'<' | b'>'), after @ ..] => {
                (format!(r"(?-u:\{})", char::from(*class)), after)
            }
            [b'\\', class @ (b'W' | b'S'), after @ ..] => {
                (if *class == b'W' { "[^0-9A-Za-z_]" } else { "[^[:space:]]" }.into(), after)
            }
            [b'\\'] | [b'\\', b'1'..=b'9', ..] => return None,
            [b'\\', after @ ..] => literal(after),
            [b'*', after @ ..] if !was_at_start => ("*".into(), after),
            [b'$', after @ ..] if matches!(after, [] | [b'\\', b')' | b'|', ..]) => {
                ("$".into(), after)
            }
            [b'.', after @ ..] => (r"(?:.|(?-u:[\xc0-\xff]))".into(), after),
            [b'[', after @ ..] => bracket(after)?,
            _ => literal(rest),
        };
        out += &text;
        rest = after;
    }
    Some(out)
}

/// The first character of `text`, or its first byte if that is not UTF-8, and what is left.
fn literal(text: &[u8]) -> (String, &[u8]) {
    match bstr::decode_utf8(text) {
        (Some(char), length) => (regex::escape(&char.to_string()), &text[length..]),
        (None, _) => text
            .split_first()
            .map_or((String::new(), text), |(byte, rest)| (format!(r"(?-u:\x{byte:02x})"), rest)),
    }
}

/// What follows a `[`, in which a backslash is an ordinary character.
fn bracket(text: &[u8]) -> Option<(String, &[u8])> {
    let (mut out, mut rest) =
        text.strip_prefix(b"^").map_or(("[".to_owned(), text), |rest| ("[^".into(), rest));
    let empty = out.len();
    loop {
        let (item, after) = match rest {
            [] => return None,
            [b']', after @ ..] if out.len() > empty => return Some((out + "]", after)),
            [b'[', b':', ..] => rest
                .split_once_str(":]")
                .map(|(class, after)| (format!("{}:]", class.as_bstr()), after))?,
            [b'-', next, ..] if *next != b']' && out.len() > empty => ("-".into(), &rest[1..]),
            _ => literal(rest),
        };
        out += &item;
        rest = after;
    }
}

#[cfg(test)]
mod tests {
    use super::compile;

    #[test]
    fn it_reads_patterns_as_grep_does() {
        let cases: [(&str, &str, &str); 10] = [
            ("a+(b)", "a+(b)", "aab"),
            (r"^\(a\|b\)\{2\}$", "ab", "abb"),
            ("*x", "a*x", "x"),
            ("^*", "*", "a*"),
            ("a^b$c", "a^b$c", "abc"),
            (r"^\.a$", ".a", "xa"),
            ("caf.$", "café", "caf"),
            (r"[]\a-c-]x", r"\x", "dx"),
            ("[^[:digit:]]", "a", "1"),
            (r"\<rc\>", "a.rc", "zshrc"),
        ];
        for (pattern, hit, miss) in cases {
            let regex = compile(pattern.as_bytes()).unwrap();
            assert!(
                regex.is_match(hit.as_bytes()) && !regex.is_match(miss.as_bytes()),
                "{pattern}"
            );
        }
        assert!(compile(b"\xe9.").unwrap().is_match(b"caf\xe9\xff"));
        assert!(
            ["[a", r"\(a", "a\\", r"\(a\)\1"].iter().all(|bad| compile(bad.as_bytes()).is_err())
        );
    }
}
