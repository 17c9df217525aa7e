//! Evaluates the `perl:` tests that configs and extension files use, without Perl.

mod expression;
mod parse;

pub use expression::Expression;

use super::{Problem, Site};
use crate::git;
use crate::os::path;
use crate::os::process::{self, Output};
use bstr::{BString, ByteSlice, ByteVec};
use expression::Piece;

impl Expression {
    /// Nothing if `source` uses anything outside the subset.
    pub fn parse(source: &[u8]) -> Option<Self> {
        parse::expression(source)
    }

    pub fn holds(&self, site: Site) -> Result<bool, Problem> {
        Ok(is_true(&self.value(site)?))
    }

    fn value(&self, site: Site) -> Result<BString, Problem> {
        let truth = match self {
            Self::Any(operands) | Self::All(operands) => {
                let mut value = BString::default();
                for operand in operands {
                    value = operand.value(site)?;
                    if is_true(&value) == matches!(self, Self::Any(_)) {
                        break;
                    }
                }
                return Ok(value);
            }
            Self::Text(pieces) => return Ok(interpolate(pieces, site, |_| true)),
            // A value that a shell would act on is left for the shell to expand, so it stays text.
            Self::Backticks(pieces) => {
                return output_of(
                    &interpolate(pieces, site, |value| {
                        value.find_byteset("\"'$`\\;&|<>()\n").is_none()
                    }),
                    site,
                );
            }
            Self::Not(operand) => !operand.holds(site)?,
            Self::Equal(sides) => sides[0].value(site)? == sides[1].value(site)?,
            Self::Matches(subject, pattern) => pattern.is_match(&subject.value(site)?),
            Self::FileTest(letter, name) => {
                path::from_bytes(&name.value(site)?).metadata().is_ok_and(|file| match letter {
                    b'd' => file.is_dir(),
                    b'f' => file.is_file(),
                    _ => true,
                })
            }
        };
        Ok(if truth { "1" } else { "" }.into())
    }
}

fn is_true(value: &[u8]) -> bool {
    !matches!(value, b"" | b"0")
}

fn interpolate(pieces: &[Piece], site: Site, may_insert: impl Fn(&[u8]) -> bool) -> BString {
    let mut text = BString::default();
    for piece in pieces {
        match piece {
            Piece::Literal(literal) => text.push_str(literal),
            Piece::Variable(name) => {
                let own = site
                    .variables()
                    .into_iter()
                    .find(|(known, _)| known == name)
                    .map(|(_, value)| value.as_os_str());
                match path::bytes(own.or_else(|| site.context.env.raw(name)).unwrap_or_default()) {
                    value if may_insert(value) => text.push_str(value),
                    _ => text.push_str(format!("${{{name}}}")),
                }
            }
        }
    }
    text
}

fn output_of(command: &[u8], site: Site) -> Result<BString, Problem> {
    if let Some(value) = read_git_setting(command, site) {
        return Ok(value);
    }
    let mut output = Vec::new();
    site.consult(process::shell(command), Output::Stdout(&mut output))?;
    Ok(output.into())
}

/// Answers `git config --file "$MR_REPO/FILE" [--bool] --get KEY` in process, so that the built-in
/// tests can be ordinary settings and still start nothing.
fn read_git_setting(command: &[u8], site: Site) -> Option<BString> {
    let (file, rest) =
        command.strip_prefix(b"git config --file \"$MR_REPO/")?.split_once_str("\" ")?;
    let (as_bool, rest) = rest.strip_prefix(b"--bool ").map_or((false, rest), |rest| (true, rest));
    let key = rest.strip_prefix(b"--get ")?;
    if !file.iter().chain(key).all(|byte| byte.is_ascii_lowercase() || b"./-".contains(byte)) {
        return None;
    }
    let config =
        git::read::config::Config::of_file(&site.target.real.join(path::from_bytes(file))).ok()?;
    let value = match config.get(key).ok()? {
        None => return Some(BString::default()),
        Some(entry) if as_bool => entry.as_bool()?.to_string().into(),
        Some(entry) => entry.value.clone().unwrap_or_default(),
    };
    Some([&value[..], b"\n"].concat().into())
}
