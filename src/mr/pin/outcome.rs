//! What comes of freezing or restoring one repository.

use crate::git::cli::GitError;
use crate::mr::action::Problem;
use crate::mr::manifest::entry::Entry;
use crate::os::describe;
use crate::text::display::Charset;
use bstr::BString;
use std::io;

pub type Result<T> = std::result::Result<T, Trouble>;

pub struct Frozen {
    pub entry: Entry,
    /// Why restoring it may not give what is there now.
    pub caveats: Vec<&'static str>,
}

pub struct Restored {
    pub change: Result<Change>,
    /// How it may still differ from what the file says.
    pub caveats: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum Change {
    None,
    Moved,
    Cloned,
}

#[derive(Debug, thiserror::Error)]
pub enum Trouble {
    /// The file cannot say it. That is no failure.
    #[error("{0}")]
    LeftOut(String),
    #[error(transparent)]
    Held(#[from] Hold),
    #[error("there is no version {0}")]
    NoVersion(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Git(#[from] GitError),
    #[error(transparent)]
    Config(#[from] Problem),
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
}

/// Why a folder is left alone, and what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum Hold {
    #[error("it has uncommitted changes; commit them or put them aside")]
    Changes,
    #[error("a {0} is under way; finish or abort it")]
    Busy(&'static str),
    #[error("only HEAD holds its last commit; keep that with `git branch NAME`")]
    Unsaved,
    #[error("untracked files are in the way; move {}", some_of(.0))]
    InTheWay(Vec<BString>),
    #[error("it is a checkout of something else; move it, or correct the url")]
    Foreign,
    #[error("something other than a {0} checkout is there; move it")]
    Occupied(&'static str),
    #[error("it belongs in {0:?}, which is not there yet; restore that first")]
    Nested(String),
}

impl Trouble {
    pub fn left_out(why: &str) -> Self {
        Self::LeftOut(why.into())
    }
}

impl Hold {
    /// A word for scripts.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Changes => "changes",
            Self::Busy(_) => "busy",
            Self::Unsaved => "unsaved",
            Self::InTheWay(_) => "untracked",
            Self::Foreign | Self::Occupied(_) => "occupied",
            Self::Nested(_) => "nested",
        }
    }

    pub fn if_in_the_way(files: impl IntoIterator<Item = BString>) -> Result<()> {
        let files = Vec::from_iter(files);
        if files.is_empty() { Ok(()) } else { Err(Self::InTheWay(files).into()) }
    }
}

fn some_of(files: &[BString]) -> String {
    const SHOWN: usize = 5;
    let names = files.iter().take(SHOWN).map(|name| Charset::Unicode.escape(name));
    let more = (files.len() > SHOWN).then(|| format!("and {} more", files.len() - SHOWN));
    Vec::from_iter(names.chain(more)).join(", ")
}
