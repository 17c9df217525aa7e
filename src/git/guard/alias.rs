//! Sees through git's aliases, and the setting that gives a merge more options.

use super::command_line::CommandLine;
use crate::git::cli::{Git, GitError};
use crate::os::environment::Environment;
use crate::os::path;
use bstr::BString;
use std::ffi::OsString;

/// `line` with its aliases expanded, and the script if the last of them is a shell command.
pub fn resolve(line: CommandLine, git: &Git, env: &Environment) -> (CommandLine, Option<BString>) {
    let (mut current, mut seen) = (line.clone(), Vec::new());
    while let Some(text) = text_of(&current, git, env) {
        if let Some(script) = text.strip_prefix(b"!") {
            return (current, Some(script.into()));
        }
        seen.push(current.verb.clone());
        match split(&text).and_then(|words| current.with_verb_expanded(&words)) {
            Some(next) if !seen.contains(&next.verb) => current = next,
            // git will say what is wrong with it.
            _ => return (line, None),
        }
    }
    (current, None)
}

/// `line` as git will read it. A merge takes `branch.NAME.mergeOptions` before its own words.
pub fn with_merge_options(line: &CommandLine, git: &Git) -> Result<CommandLine, GitError> {
    let mut line = line.clone();
    if line.verb == "merge" {
        let branch = git.current_branch()?.unwrap_or("HEAD".into());
        let lookup = line.with_verb("config", ["--get"]).call(git);
        let text = lookup.arg([b"branch.", &branch[..], b".mergeOptions"].concat()).answer()?;
        let words = text.and_then(|text| split(&text)).unwrap_or_default();
        line.words.splice(..0, words.into_iter().filter(|word| !word.is_empty()));
    }
    Ok(line)
}

/// git's own commands and programs called `git-VERB` win over an alias.
fn text_of(line: &CommandLine, git: &Git, env: &Environment) -> Option<BString> {
    let verb = line.verb();
    if !line.is_unknown() || env.find_program(&format!("git-{verb}")).is_some() {
        return None;
    }
    line.with_verb("config", ["--get", &format!("alias.{verb}")]).call(git).line().ok()
}

/// git's rule is not the shell's: there are no comments, and a backslash escapes anything.
fn split(text: &[u8]) -> Option<Vec<OsString>> {
    let (mut words, mut word, mut quote) = (Vec::new(), Vec::new(), None);
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match (byte, quote) {
            (_, None) if byte.is_ascii_whitespace() => {
                while bytes.next_if(u8::is_ascii_whitespace).is_some() {}
                words.push(std::mem::take(&mut word));
            }
            (b'\'' | b'"', None) => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            (b'\\', None | Some(b'"')) => word.push(bytes.next()?),
            _ => word.push(byte),
        }
    }
    words.push(word);
    quote.is_none().then(|| words.iter().map(|word| path::from_bytes(word).into()).collect())
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn an_alias_is_split_at_blanks_outside_quotes() {
        assert_eq!(split(br#"'a\ b'  "\"x" #\ y"#).unwrap(), [r"a\ b", "\"x", "# y"]);
        assert_eq!(split(b"'open"), None);
    }
}
