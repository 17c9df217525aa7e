//! Shell text that may be run.

use crate::text::without_comment;
use bstr::{BString, ByteSlice};

#[derive(Clone, Debug)]
pub struct Code(pub(super) BString);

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
