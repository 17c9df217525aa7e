//! Evaluates the `perl:` tests that configs and extension files use, without Perl.

mod expression;
mod parse;

pub use expression::PerlExpression;

use super::{Problem, RepoContext};
use crate::git;
use crate::os::path;
use crate::os::process::{self, Output};
use bstr::{BString, ByteSlice, ByteVec};
use expression::Piece;

impl PerlExpression {
    /// Returns `None` if `source` uses any Perl outside the subset that we evaluate.
    pub fn parse(source: &[u8]) -> Option<Self> {
        parse::expression(source)
    }

    pub fn holds(&self, repo: RepoContext) -> Result<bool, Problem> {
        Ok(is_true(&self.value(repo)?))
    }

    fn value(&self, repo: RepoContext) -> Result<BString, Problem> {
        let truth = match self {
            Self::Any(operands) | Self::All(operands) => {
                let mut value = BString::default();
                for operand in operands {
                    value = operand.value(repo)?;
                    if is_true(&value) == matches!(self, Self::Any(_)) {
                        break;
                    }
                }
                return Ok(value);
            }
            Self::Text(pieces) => return Ok(interpolate(pieces, repo, |_| true)),
            // A value that a shell would act on is left for the shell to expand, so it stays text.
            Self::Backticks(pieces) => {
                return output_of(
                    &interpolate(pieces, repo, |value| {
                        value.find_byteset("\"'$`\\;&|<>()\n").is_none()
                    }),
                    repo,
                );
            }
            Self::Not(operand) => !operand.holds(repo)?,
            Self::Equal(sides) => sides[0].value(repo)? == sides[1].value(repo)?,
            Self::Matches(subject, pattern) => pattern.is_match(&subject.value(repo)?),
            Self::FileTest(letter, name) => {
                path::from_bytes(&name.value(repo)?).metadata().is_ok_and(|file| match letter {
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

fn interpolate(pieces: &[Piece], repo: RepoContext, may_insert: impl Fn(&[u8]) -> bool) -> BString {
    let mut text = BString::default();
    for piece in pieces {
        match piece {
            Piece::Literal(literal) => text.push_str(literal),
            Piece::Variable(name) => {
                let own = repo
                    .variables()
                    .into_iter()
                    .find(|(known, _)| known == name)
                    .map(|(_, value)| value.as_os_str());
                match path::bytes(own.or_else(|| repo.context.env.raw(name)).unwrap_or_default()) {
                    value if may_insert(value) => text.push_str(value),
                    _ => text.push_str(format!("${{{name}}}")),
                }
            }
        }
    }
    text
}

fn output_of(command: &[u8], repo: RepoContext) -> Result<BString, Problem> {
    if let Some(value) = read_git_setting(command, repo) {
        return Ok(value);
    }
    let mut output = Vec::new();
    repo.consult(process::shell(command), Output::Stdout(&mut output))?;
    Ok(output.into())
}

/// Answers `git config --file "$MR_REPO/FILE" [--bool] --get KEY` in process, so that the built-in
/// tests can be ordinary settings and still start nothing.
fn read_git_setting(command: &[u8], repo: RepoContext) -> Option<BString> {
    let (file, rest) =
        command.strip_prefix(b"git config --file \"$MR_REPO/")?.split_once_str("\" ")?;
    let (as_bool, rest) = rest.strip_prefix(b"--bool ").map_or((false, rest), |rest| (true, rest));
    let key = rest.strip_prefix(b"--get ")?;
    if !file.iter().chain(key).all(|byte| byte.is_ascii_lowercase() || b"./-".contains(byte)) {
        return None;
    }
    let config =
        git::read::config::GitConfig::of_file(&repo.target.real.join(path::from_bytes(file)))
            .ok()?;
    let value = match config.get(key).ok()? {
        None => return Some(BString::default()),
        Some(entry) if as_bool => entry.as_bool()?.to_string().into(),
        Some(entry) => entry.value.clone().unwrap_or_default(),
    };
    Some([&value[..], b"\n"].concat().into())
}
