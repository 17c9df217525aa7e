//! `vcsh run`, `vcsh enter`, and the shortcuts `vcsh REPO GIT-COMMAND` and `vcsh REPO`.

use crate::git::guard::pull::NO_IGNORE_FILE;
use crate::vcsh::error::Result;
use crate::vcsh::session::Session;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;

pub fn run(session: &mut Session, words: &[OsString]) -> Result<u8> {
    match words {
        // vcsh's ignore file covers nearly all of HOME.
        [git, verb, ..] if git == "git" && (verb == "pull" || verb == "merge") => {
            let unignoring = ["git", "-c", NO_IGNORE_FILE].map(OsString::from);
            with_hooks(session, "run", &[&unignoring, &words[1..]].concat())
        }
        _ => with_hooks(session, "run", words),
    }
}

pub fn enter(session: &mut Session) -> Result<u8> {
    let shell = session.env.shell().to_owned();
    with_hooks(session, "enter", &[shell])
}

fn with_hooks(session: &mut Session, event: &str, words: &[OsString]) -> Result<u8> {
    let after = format!("post-{event}");
    session.hook(&format!("pre-{event}"))?;
    session.in_use = true;
    let exit = if session.has_hook(&after) || session.has_hook("post-command") {
        session.run(words)?
    } else {
        // With nothing left to do, the command can take this process over.
        session.launch(words, |mut command| Err(command.exec()))?
    };
    session.hook(&after)?;
    Ok(exit.status())
}
