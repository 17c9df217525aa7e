//! `vcsh --internal complete WORD...`: what could stand in place of the last word.

use crate::os::environment::Environment;
use crate::os::path;
use crate::text::help::COMPLETE_PATHS;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::table::{COMMANDS, Command, Subject};
use bstr::ByteSlice;
use std::ffi::OsString;

const GIT_COMMANDS: &str = "add branch checkout commit diff fetch grep log ls-files mv pull push remote restore rm show stash status";

pub fn complete(env: Environment, words: &[OsString]) -> Result<u8> {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(|word| &**word).collect();
    let (current, mut before) =
        words.split_last().map_or(("", &[][..]), |(last, before)| (*last, before));
    while let ["-c", _, rest @ ..] | ["-d" | "-v", rest @ ..] = before {
        before = rest;
    }
    // Through `vcsh list`, because the user's own config may move the repositories. Not the -c file
    // of the line being typed, though: pressing Tab must not run that.
    let repositories = || {
        let listed = std::process::Command::new(&env.program)
            .arg("list")
            .env("VCSH_HOOK_D", "/dev/null")
            .output();
        let names = listed.map_err(Error::file("run", &env.program))?.stdout;
        Ok::<_, Error>(
            names
                .lines()
                .filter(|name| !name.starts_with(b"vcsh: info:"))
                .map(Vec::from)
                .collect::<Vec<_>>(),
        )
    };
    let fixed =
        |words: &[&str]| Vec::from_iter(words.iter().map(|word| path::bytes(*word).to_vec()));
    let commands = || fixed(&COMMANDS.each_ref().map(|spec| spec.topic.name));
    let spec = before.first().and_then(|word| COMMANDS.iter().find(|spec| spec.answers_to(word)));
    let is_first_operand = before.iter().skip(1).all(|word| word.starts_with('-'));
    let candidates = match (before, spec) {
        ([], _) if current.starts_with('-') => fixed(&["-c", "-d", "-v", "--help", "--version"]),
        ([], _) => [commands(), repositories()?].concat(),
        ([word], None) if *word != "-c" => fixed(&Vec::from_iter(GIT_COMMANDS.split(' '))),
        (_, Some(spec)) if current.starts_with('-') => fixed(spec.flags),
        ([_], Some(spec)) if spec.command == Command::Help => commands(),
        (_, Some(spec))
            if is_first_operand && spec.subject != Subject::None && spec.needs_repository() =>
        {
            repositories()?
        }
        _ => return output::lines([COMPLETE_PATHS]).map(|()| 0),
    };
    output::lines(candidates.iter().filter(|word| word.starts_with(current.as_bytes()))).map(|()| 0)
}
