//! The one place that decides what a config file may make mr run.
//!
//! mr runs only [`Code`], and only this module can make any: from a trusted file, from the words
//! `true` and `false`, or from a checkout that has been checked. All other text is data.

mod checkout;
mod code;
mod list;
mod paths;
mod refusal;
mod split;

pub use checkout::{Checkout, GitClone};
pub use code::Code;
pub use list::TrustList;
pub use paths::confine;
pub use refusal::Refusal;
pub use split::Halves;

use super::joining::Joining;
use crate::text::without_comment;
use bstr::{BString, ByteSlice};
use paths::is_plain_path;

/// The branch, tag, commit or revision that a repository is meant to be at.
pub const CHECKOUT_VERSION: &str = "checkout_version";
/// The actions that never take an abbreviation from one of mr's commands.
pub const IMPORTED_ACTIONS: &str = "imported_actions";

/// Whether the setting `name` is never run, even in a trusted file.
pub fn is_always_data(name: &str) -> bool {
    [CHECKOUT_VERSION, IMPORTED_ACTIONS].contains(&name)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trust {
    Trusted,
    Untrusted,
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
            (name, _) if self == Self::Trusted && is_always_data(name) => Ok(Value::Data(text)),
            _ if self == Self::Trusted => Ok(Value::Code(Code(text))),
            (CHECKOUT_VERSION, Joining::Replace) if is_plain_path(text.trim_ascii()) => {
                Ok(Value::Data(text))
            }
            (CHECKOUT_VERSION, _) => Err(Refusal::Version),
            ("order", Joining::Replace) => Ok(Value::Data(text)),
            ("select", Joining::Replace) if text.trim_ascii() == b"all" => Ok(Value::Data(text)),
            ("tags", _) if tag_list(&text).is_some() => Ok(Value::Data(text)),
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

/// Whether an untrusted file could have this `checkout`.
pub fn is_plain_checkout(text: &[u8]) -> bool {
    Checkout::check(text.into()).is_ok()
}

/// What `checkout` clones, if it is a `git clone` that an untrusted file could have.
pub fn plain_git_clone(checkout: &[u8]) -> Option<GitClone> {
    Checkout::check(checkout.into()).ok()?.into_git_clone()
}

/// The words of a `tags` setting, which may be in quotes. Returns `None` unless all of them are tags.
pub fn tag_list(text: &[u8]) -> Option<Vec<String>> {
    // An older config's action of this name starts with a program, and not with a quote.
    let is_quoted = matches!(text.trim_ascii_start(), [b'"' | b'\'', ..]);
    let parts = |c: char| c == ',' || c.is_whitespace() || is_quoted && "\"'".contains(c);
    let words = text.lines().map(without_comment).flat_map(|line| line.fields_with(parts));
    words.map(|word| is_tag(word).then(|| word.to_str_lossy().into())).collect()
}

/// Whether `word` can be a tag. `pre` and `post` would turn hooks into actions.
pub fn is_tag(word: &[u8]) -> bool {
    // Accents that stand apart, and symbols, mean nothing to a shell.
    let is_letter =
        |c: char| c.is_alphanumeric() || !(c.is_ascii() || c.is_whitespace() || c.is_control());
    let fits = |c: char| is_letter(c) || "_-.+@".contains(c);
    let starts_well = word.chars().next().is_some_and(|first| is_letter(first) || first == '_');
    starts_well && word.chars().all(fits) && word != b"pre" && word != b"post"
}
