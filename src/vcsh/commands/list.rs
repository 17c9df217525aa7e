//! The listings: `list`, `list-tracked`, `list-untracked` and `which`. Names are printed as they are.

use super::failures::Failures;
use crate::os::path;
use crate::vcsh::cli::Invocation;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use crate::vcsh::{basic_regex, output};
use bstr::{BString, ByteSlice};
use std::collections::BTreeSet;
use std::ffi::OsStr;

pub fn names(session: &Session) -> Result<()> {
    output::lines(
        Repository::listed(&session.runner, &session.settings)?.iter().map(Repository::label),
    )
}

pub fn tracked(session: &Session) -> Result<u8> {
    let base = path::bytes(&session.settings.base).trim_end_with(|last| last == '/');
    let (_, status) = print_tracked(session, |_, name| Some([base, b"/", name].concat()))?;
    Ok(status)
}

pub fn which(session: &Session, pattern: &OsStr) -> Result<u8> {
    let regex = basic_regex::compile(path::bytes(pattern))
        .map_err(|why| Error::Failed(format!("cannot use the pattern {pattern:?}: {why}")))?;
    match print_tracked(session, |repository, name| {
        regex.is_match(name).then(|| [repository.label(), b": ", name].concat())
    })? {
        (0, _) => Err(Error::Failed(format!("no tracked file matches {pattern:?}"))),
        (_, status) => Ok(status),
    }
}

/// Prints the distinct lines, sorted, and returns how many there were and the exit status.
fn print_tracked(
    session: &Session,
    line_for: impl Fn(&Repository, &[u8]) -> Option<Vec<u8>>,
) -> Result<(usize, u8)> {
    let (mut lines, mut failures) = (BTreeSet::new(), Failures::default());
    for repository in session.chosen()? {
        let names = failures.absorb(&repository, repository.tracked())?.unwrap_or_default();
        lines.extend(names.iter().filter_map(|name| line_for(&repository, name)));
    }
    output::lines(&lines).map(|()| (lines.len(), failures.status))
}

/// What every repository calls untracked. A folder at the top counts if it holds any such thing.
pub fn untracked(session: &Session, invocation: &Invocation) -> Result<u8> {
    let base = &session.settings.base;
    base.join(".").metadata().map_err(|error| Error::Base(base.clone(), error))?;
    let flags = [
        (!invocation.has("-a")).then_some("--exclude-standard"),
        (!invocation.has("-r")).then_some("--directory"),
    ];
    let mut common: Option<BTreeSet<BString>> = None;
    for repository in session.chosen()? {
        let git = repository.git().in_folder(base);
        let names = git.call("ls-files -z --others").args(flags.iter().flatten()).paths()?;
        let tops = names.iter().filter_map(|name| Some(name[..=name.find_byte(b'/')?].into()));
        let own: BTreeSet<_> = tops.chain(names.iter().cloned()).collect();
        common = Some(common.map(|common| &common & &own).unwrap_or(own));
    }
    output::lines(common.unwrap_or_default()).map(|()| 0)
}
