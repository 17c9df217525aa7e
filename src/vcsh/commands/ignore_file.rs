//! `vcsh write-gitignore`: a file that has git ignore everything but what is tracked already.

use super::init::{IGNORE_FILE, create_folder};
use crate::os::atomic::Draft;
use crate::os::path;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::session::Session;
use crate::vcsh::settings::Ignore;
use bstr::ByteSlice;
use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

pub fn write(session: &mut Session) -> Result<()> {
    if session.settings.ignore == Ignore::None {
        return output::info("not writing an ignore file, because VCSH_GITIGNORE is 'none'");
    }
    session.in_use = true;
    let repository = session.subject()?;
    let (tracked, own) = (repository.tracked()?, IGNORE_FILE.of(&repository));
    if tracked.is_empty() {
        session.trace("nothing is tracked, so no ignore file is written");
        return Ok(());
    }
    let mut lines = BTreeSet::from_iter(own.ancestors().take(2).map(exception));
    for name in tracked.iter().map(|name| path::from_bytes(name)) {
        lines.insert(exception(name));
        for folder in name.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty()) {
            lines.insert(exception(folder));
            lines.extend(
                (session.settings.ignore == Ignore::Recursive)
                    .then(|| [&exception(folder)[..], b"/*"].concat()),
            );
        }
    }
    let text = [b"*\n", &bstr::join("\n", lines)[..], b"\n"].concat();

    let file = repository.work_tree().unwrap_or_else(|| session.settings.base.clone()).join(own);
    file.parent().map_or(Ok(()), create_folder)?;
    let backup = path::with_suffix(&file, ".bak");
    let replace = || {
        let draft = Draft::begin(&session.runner.supervisor, &file, 0o666)?;
        let old = draft.old()?;
        if old.as_ref() == Some(&text) {
            return Ok(false);
        }
        old.as_ref().map_or(Ok(()), |old| back_up(session, old, &backup))?;
        draft.commit(&text).map(|()| old.is_some())
    };
    if replace().map_err(Error::file("write", &file))? {
        output::info(format_args!("the old {} is kept as {}", file.display(), backup.display()))?;
    }
    Ok(())
}

/// An earlier backup is replaced only if all its lines are in this one. Otherwise it gets a number.
fn back_up(session: &Session, old: &[u8], backup: &Path) -> io::Result<()> {
    let kept: BTreeSet<_> = old.lines().collect();
    let is_covered = !backup.is_symlink()
        && fs::read(backup).is_ok_and(|earlier| earlier.lines().all(|line| kept.contains(line)));
    let mut numbered = (1..).map(|number| path::with_suffix(backup, &format!(".{number}")));
    if let Some(free) = numbered
        .find(|name| !path::is_taken(name))
        .filter(|_| path::is_taken(backup) && !is_covered)
    {
        fs::rename(backup, free)?;
    }
    Draft::begin(&session.runner.supervisor, backup, 0o666)?.commit(old)
}

/// Updates the line with which a renamed ignore `file` excepts itself, if it has one.
pub fn follow_rename(session: &Session, file: &Path, from: &Path, to: &Path) -> Result<()> {
    let line = |name| [b"\n", &exception(name)[..], b"\n"].concat();
    let update = || {
        if !fs::read(file).is_ok_and(|text| text.contains_str(line(from))) {
            return Ok(());
        }
        let draft = Draft::begin(&session.runner.supervisor, file, 0o666)?;
        let text = draft.old()?.unwrap_or_default().replace(line(from), line(to));
        draft.commit(&text)
    };
    update().map_err(Error::file("write", file))
}

/// A pattern that stops `name` from being ignored.
fn exception(name: &Path) -> Vec<u8> {
    let (mut pattern, name) = (b"!/".to_vec(), path::bytes(name));
    for (index, &byte) in name.iter().enumerate() {
        match byte {
            b'\\' | b'*' | b'?' | b'[' => pattern.extend([b'\\', byte]),
            b' ' if index + 1 == name.len() => pattern.extend(b"\\ "),
            // A pattern cannot hold a line end, but a range between its neighbours can.
            b'\n' | b'\r' => pattern.extend(b"[\t-\x0e]"),
            _ => pattern.push(byte),
        }
    }
    pattern
}
