//! The subset of Perl: `-d -e -f`, strings with `$ENV{NAME}`, backticks, `=~`, `eq`, `ne`, `!`, `&&`,
//! `||`, parentheses and whole numbers. Whatever might mean something else in Perl is not parsed.

use super::expression::{PerlExpression, Piece};
use crate::text::shell::split_name;
use bstr::ByteSlice;
use regex::bytes::{Regex, RegexBuilder};

const DEPTH_LIMIT: usize = 64;

pub fn expression(source: &[u8]) -> Option<PerlExpression> {
    let mut parser = PerlParser { rest: source, depth: 0 };
    let expression = parser.any()?;
    parser.eat(";");
    parser.rest.trim_ascii().is_empty().then_some(expression)
}

struct PerlParser<'a> {
    rest: &'a [u8],
    depth: usize,
}

type Rule<'a> = fn(&mut PerlParser<'a>) -> Option<PerlExpression>;

impl<'a> PerlParser<'a> {
    fn any(&mut self) -> Option<PerlExpression> {
        self.series("||", |parser| parser.series("&&", Self::comparison).map(PerlExpression::All))
            .map(PerlExpression::Any)
    }

    fn series(&mut self, operator: &str, operand: Rule<'a>) -> Option<Vec<PerlExpression>> {
        let mut operands = vec![operand(self)?];
        while self.eat(operator) {
            operands.push(operand(self)?);
        }
        Some(operands)
    }

    fn comparison(&mut self) -> Option<PerlExpression> {
        let left = self.unary()?;
        // After a file test or a `!`, Perl would bind `=~` in a way that nobody means.
        let is_plain = !matches!(left, PerlExpression::Not(_) | PerlExpression::FileTest(..));
        let (positive, compared) =
            match ["eq", "ne", "=~", "!~"].into_iter().find(|operator| self.eat(operator)) {
                None => return Some(left),
                Some(operator @ ("eq" | "ne")) => {
                    (operator == "eq", PerlExpression::Equal([left, self.unary()?].into()))
                }
                Some(operator) => (
                    operator == "=~",
                    PerlExpression::Matches(left.into(), self.pattern().filter(|_| is_plain)?),
                ),
            };
        Some(if positive { compared } else { PerlExpression::Not(compared.into()) })
    }

    fn unary(&mut self) -> Option<PerlExpression> {
        let before = self.rest.trim_ascii_start();
        let (&first, rest) = before.split_first()?;
        self.rest = rest;
        match (first, rest) {
            (b'!', _) => Some(PerlExpression::Not(self.nested(Self::unary)?.into())),
            (b'(', _) => self.nested(Self::any).filter(|_| self.eat(")")),
            (b'-', &[letter @ (b'd' | b'e' | b'f'), ref rest @ ..]) => {
                self.rest = rest;
                Some(PerlExpression::FileTest(letter, self.nested(Self::unary)?.into()))
            }
            (b'"', _) => self.interpolated(b'"').map(PerlExpression::Text),
            (b'`', _) => self.interpolated(b'`').map(PerlExpression::Backticks),
            (b'$', _) => Some(PerlExpression::Text(vec![self.variable()?])),
            (b'\'', _) => {
                let (text, rest) =
                    rest.split_once_str("'").filter(|(text, _)| !text.contains(&b'\\'))?;
                self.literal(text, rest)
            }
            (b'0'..=b'9', _) => {
                let (number, rest) = split_name(before);
                number.parse::<u32>().ok().filter(|value| value.to_string() == number)?;
                self.literal(number.as_bytes(), rest)
            }
            _ => None,
        }
    }

    fn literal(&mut self, text: &[u8], rest: &'a [u8]) -> Option<PerlExpression> {
        self.rest = rest;
        Some(PerlExpression::Text(vec![Piece::Literal(text.into())]))
    }

    fn nested(&mut self, rule: Rule<'a>) -> Option<PerlExpression> {
        self.depth = Some(self.depth + 1).filter(|depth| *depth <= DEPTH_LIMIT)?;
        let inner = rule(self);
        self.depth -= 1;
        inner
    }

    fn interpolated(&mut self, quote: u8) -> Option<Vec<Piece>> {
        let mut pieces = Vec::new();
        loop {
            let (text, rest) =
                self.rest.split_at(self.rest.find_byteset([quote, b'$', b'@', b'\\'])?);
            pieces.push(Piece::Literal(text.into()));
            self.rest = &rest[1..];
            match rest[0] {
                b'$' => pieces.push(self.variable()?),
                b'\\' => {
                    let escaped = match *self.rest.split_off_first()? {
                        b'n' => b'\n',
                        b't' => b'\t',
                        other => Some(other).filter(u8::is_ascii_punctuation)?,
                    };
                    pieces.push(Piece::Literal([escaped].into()));
                }
                b'@' => return None,
                _ => return Some(pieces),
            }
        }
    }

    /// What follows the `$` of `$ENV{NAME}`.
    fn variable(&mut self) -> Option<Piece> {
        let (name, rest) = split_name(self.rest.strip_prefix(b"ENV{")?);
        let subscripted = |rest: &&[u8]| matches!(rest, [b'[' | b'{', ..] | [b'-', b'>', ..]);
        self.rest =
            rest.strip_prefix(b"}").filter(|rest| !name.is_empty() && !subscripted(rest))?;
        Some(Piece::Variable(name.into()))
    }

    fn pattern(&mut self) -> Option<Regex> {
        self.eat("m");
        let source = self.rest.trim_ascii_start().strip_prefix(b"/")?;
        let end = source.find_iter("/").find(|&slash| !source[..slash].ends_with(b"\\"))?;
        let (flags, rest) = split_name(&source[end + 1..]);
        self.rest = rest;
        let body = source[..end].to_str().ok()?;
        // Perl's `$` also matches before a final line end, which is what backticks leave.
        let (body, anchor) = body.strip_suffix('$').map_or((body, ""), |body| (body, r"\n?\z"));
        let differs =
            ["$", "@", r"\<", r"\>", "&&", "--", "~~"].iter().any(|odd| body.contains(odd));
        if differs || body.ends_with('\\') || !matches!(flags, "" | "i") {
            return None;
        }
        RegexBuilder::new(&format!("{body}{anchor}"))
            .unicode(false)
            .case_insensitive(flags == "i")
            .build()
            .ok()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .trim_ascii_start()
            .strip_prefix(token.as_bytes())
            .map(|rest| self.rest = rest)
            .is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::expression;

    #[test]
    fn the_subset_parses() {
        let tests = [
            r#"-d "$ENV{MR_REPO}/.x" && ! -e $ENV{A}"#,
            r"(`a \$b` =~ /^t\/x$/i || 0) ne 'x';",
            "1",
        ];
        for source in tests {
            assert!(expression(source.as_bytes()).is_some(), "{source}");
        }
    }

    #[test]
    fn everything_else_is_left_to_perl() {
        let deep = format!("{}1{}", "(".repeat(65), ")".repeat(65));
        for source in [
            "",
            "-l 'x'",
            r#""$x""#,
            r#""a@b""#,
            "1 and 1",
            "010",
            "1.5",
            "'a' =~ /$x/",
            "! 'a' =~ /a/",
            &deep,
        ] {
            assert!(expression(source.as_bytes()).is_none(), "{source}");
        }
    }
}
