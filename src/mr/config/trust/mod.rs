//! The one place that decides what a config file may make mr run.
//!
//! mr runs only [`Code`], and only this module can make any: from a trusted file, from the words
//! `true` and `false`, or from a checkout that has been checked. All other text is data.

mod checkout;
mod list;

pub use checkout::Checkout;
pub use list::TrustList;

use super::store::Joining;
use crate::git;
use crate::os::path;
use crate::text::without_comment;
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trust {
    Trusted,
    Untrusted,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("the section [{0}] is not a plain relative name")]
    Section(String),
    #[error("[{0}] would change other sections")]
    Special(String),
    #[error("'{0}' is a command, and may only be true or false here")]
    Command(String),
    #[error("tags must be plain words")]
    Tags,
    #[error("the checkout {0}")]
    Checkout(String),
    #[error("{} is outside the folder of the untrusted config that names it", .0.display())]
    Outside(PathBuf),
    #[error("{} is a git folder that came with an untrusted config, and its settings can run commands", .0.display())]
    Embedded(PathBuf),
    #[error("an untrusted config may use `vcsh clone` only if it is in your home folder")]
    NotHome,
}

/// Shell text that may be run.
#[derive(Clone, Debug)]
pub struct Code(BString);

impl Code {
    pub fn text(&self) -> &[u8] {
        &self.0
    }

    /// The lines that are more than a comment, trimmed.
    pub fn statements(&self) -> impl Iterator<Item = &[u8]> {
        self.0.lines().map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b'#', ..]))
    }

    /// Whether the code succeeds, if that is plain without a shell. Empty code does.
    pub fn constant(&self) -> Option<bool> {
        let constant = |line: &[u8]| match without_comment(line).trim_ascii() {
            b"true" | b":" => Some(true),
            b"false" => Some(false),
            _ => None,
        };
        self.statements().try_fold(true, |so_far, line| Some(constant(line)? && so_far))
    }

    /// `constant` for a question such as `skip`, where empty code means no.
    pub fn answer(&self) -> Option<bool> {
        self.constant().map(|yes| yes && self.statements().next().is_some())
    }
}

/// The value of one line of config, after the check.
#[derive(Debug)]
pub enum Value {
    Code(Code),
    Data(BString),
    Checkout(Box<Checkout>),
    LineBreak,
}

impl Value {
    pub fn text(&self) -> &[u8] {
        match self {
            Self::Code(Code(text)) | Self::Data(text) => text,
            Self::Checkout(checkout) => checkout.text(),
            Self::LineBreak => b"\n",
        }
    }
}

pub enum Runnable<'a> {
    Code(Code),
    /// Becomes code once it is known where it will run.
    Checkout(&'a Checkout),
}

impl<'a> Runnable<'a> {
    pub(super) fn of(parts: &[&'a Value]) -> Option<Self> {
        if let [Value::Checkout(checkout)] = parts {
            return Some(Self::Checkout(checkout));
        }
        let all_code = parts.iter().all(|part| matches!(part, Value::Code(_) | Value::LineBreak));
        all_code
            .then(|| Self::Code(Code(bstr::concat(parts.iter().map(|part| part.text())).into())))
    }
}

impl Trust {
    pub(super) fn admit(self, name: &str, text: BString) -> Result<Value, Refusal> {
        match Joining::of(name) {
            _ if self == Self::Trusted => Ok(Value::Code(Code(text))),
            ("order", Joining::Replace) => Ok(Value::Data(text)),
            ("tags", _)
                if text.fields_with(|c| c == ',' || c.is_ascii_whitespace()).all(is_tag) =>
            {
                Ok(Value::Data(text))
            }
            ("tags", _) => Err(Refusal::Tags),
            ("checkout", Joining::Replace) => Ok(Value::Checkout(Checkout::check(text)?.into())),
            ("checkout", _) => Err(Refusal::Checkout("must be a single line".into())),
            _ if matches!(text.trim_ascii(), b"true" | b"false") => {
                Ok(Value::Code(Code(text.trim_ascii().into())))
            }
            _ => Err(Refusal::Command(name.into())),
        }
    }

    /// A section's name, as code for the shell to expand if it has a `$` in it.
    pub(super) fn admit_section(self, name: &[u8]) -> Result<Option<Code>, Refusal> {
        let shown = || crate::text::display::Charset::Unicode.escape(name);
        match name {
            _ if self == Self::Trusted => Ok(name.contains(&b'$').then(|| Code(name.into()))),
            b"DEFAULT" | b"ALIAS" => Err(Refusal::Special(shown())),
            _ if is_plain_path(name) => Ok(None),
            _ => Err(Refusal::Section(shown())),
        }
    }
}

impl super::File {
    /// Refuses a `path` that leads out of an untrusted file's folder. An earlier checkout can plant
    /// a symlink, so this has to be asked just before each repository is used.
    pub fn confine(&self, path: &Path) -> Result<(), Refusal> {
        match self.trust {
            Trust::Trusted => Ok(()),
            Trust::Untrusted => confine(path, &self.folder),
        }
    }
}

fn confine(path: &Path, folder: &Path) -> Result<(), Refusal> {
    let real = path::real(path);
    if !real
        .strip_prefix(folder)
        .is_ok_and(|inner| !inner.iter().any(|name| is_metadata(path::bytes(name))))
    {
        return Err(Refusal::Outside(real));
    }
    let embedded = real
        .ancestors()
        .take_while(|outer| outer.starts_with(folder))
        .find(|it| git::read::is_embedded(it));
    embedded.map_or(Ok(()), |git_folder| Err(Refusal::Embedded(git_folder.into())))
}

/// Whether `word` can be a tag. `pre` and `post` would turn hooks into actions.
pub fn is_tag(word: &[u8]) -> bool {
    let fits = |c: char| c.is_alphanumeric() || "_-.+@".contains(c);
    let starts_well =
        word.chars().next().is_some_and(|first| first.is_alphanumeric() || first == '_');
    starts_well && word.chars().all(fits) && word != b"pre" && word != b"post"
}

/// A relative path that no shell would change, no program would take for an option, and that stays
/// out of a repository's own files, where hooks are.
fn is_plain_path(path: &[u8]) -> bool {
    let plain = |name: &[u8]| {
        name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.+".contains(byte))
            && !name.starts_with(b"-")
            && name != b".."
            && !is_metadata(name)
    };
    !path.is_empty() && !path.starts_with(b"/") && path.split_str("/").all(plain)
}

fn is_metadata(name: &[u8]) -> bool {
    let folders = [".git", ".hg", ".svn", ".bzr", "_darcs", ".jj", ".pijul", ".sgdrawer", ".repo"];
    name == b"CVS" || folders.iter().any(|folder| name.eq_ignore_ascii_case(folder.as_bytes()))
}
