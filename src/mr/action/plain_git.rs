//! Runs a built-in command that is only lines of `git WORD... "$@"` without the shell around it.

use super::{Lookup, Step};
use crate::git::cli;
use crate::git::read::Doubt;
use bstr::ByteSlice;
use std::process::Command;

/// After a line, this lets the others run, and the last line then fails.
const GO_ON: &[u8] = b" || mr_failed=$?";
const VERDICT: &[u8] = br#"[ -z "${mr_failed-}" ] || return "$mr_failed""#;

/// A command for each line of `step`, or why it needs a shell. All are to be run, whatever fails.
pub fn commands(lookup: &Lookup, step: &Step) -> Result<Vec<Command>, Doubt> {
    let command = |line: &[u8]| {
        let is_alone = step.code.statements().count() == 1;
        let line = line.strip_suffix(GO_ON).or(is_alone.then_some(line))?;
        let mut git = cli::as_typed();
        for word in line.strip_prefix(b"git ")?.to_str().ok()?.split(' ') {
            match word {
                r#""$@""# => git.args(&step.parameters),
                _ if word.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-') => {
                    git.arg(word)
                }
                _ => return None,
            };
        }
        Some(git)
    };
    let lines = step
        .setting
        .is_built_in()
        .then(|| step.code.statements().filter(|it| *it != VERDICT).map(command).collect())
        .flatten();
    let lines = lines.ok_or(Doubt::new("the command is not git's built-in one"))?;
    Doubt::unless(lookup.has_inert_library(), "lib might change what git does")?;
    // If git is missing, the shell is the one to say so.
    Doubt::unless(lookup.planner.has_git(), "git is not on PATH")?;
    Ok(lines)
}
