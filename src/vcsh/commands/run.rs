//! `vcsh run`, `vcsh enter`, and the shortcuts `vcsh REPO GIT-COMMAND` and `vcsh REPO`.

use crate::os::path;
use crate::os::process::Output;
use crate::vcsh::error::Result;
use crate::vcsh::session::Session;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::path::Path;

pub fn run(session: &mut Session, words: &[OsString]) -> Result<u8> {
    with_hooks(session, "run", words)
}

pub fn enter(session: &mut Session) -> Result<u8> {
    // SHELL is a program and its arguments, unless the whole of it names a file.
    let shell = session.env.shell();
    let words = match Path::new(shell).is_file() {
        true => vec![shell.into()],
        false => Vec::from_iter(path::bytes(shell).fields().map(|it| path::from_bytes(it).into())),
    };
    with_hooks(session, "enter", &words)
}

fn with_hooks(session: &mut Session, event: &str, words: &[OsString]) -> Result<u8> {
    let after = format!("post-{event}");
    session.hook(&format!("pre-{event}"))?;
    session.in_use = true;
    let has_more_to_do =
        session.needs_guard(words) || session.has_hook(&after) || session.has_hook("post-command");
    let exit = if has_more_to_do {
        session.run(words, Output::Inherit)?
    } else {
        // The command can take this process over.
        session.exec(words)?
    };
    session.hook(&after)?;
    Ok(exit.status())
}
