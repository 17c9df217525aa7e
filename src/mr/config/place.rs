//! Where a line of config came from.

use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Place {
    pub(super) source: Arc<Source>,
    pub(super) line: usize,
}

#[derive(Debug)]
pub enum Source {
    BuiltIn,
    /// An embedded file of `lib/`.
    Extension(&'static str),
    Named(String),
    /// The output of the `include` at this place.
    Included(Place),
}

impl Place {
    /// Whether an `include` brought it in.
    pub fn is_included(&self) -> bool {
        matches!(*self.source, Source::Included(_) | Source::Extension(_))
    }

    pub fn is_built_in(&self) -> bool {
        matches!(*self.source, Source::BuiltIn)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &*self.source {
            Source::BuiltIn => write!(f, "built in"),
            Source::Extension(name) => write!(f, "(built in) share/mr/{name}:{}", self.line),
            Source::Named(name) => write!(f, "{name}:{}", self.line),
            Source::Included(outer) => write!(f, "{outer}, line {} of what it includes", self.line),
        }
    }
}
