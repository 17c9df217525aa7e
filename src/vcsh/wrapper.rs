//! Finds git in a command that starts it through programs such as `env` and `nice`.

use crate::os::path;
use crate::text::is_listed;
use std::ffi::OsString;
use std::path::Path;

/// Each with its options that take the next word, and the number of operands before the command.
const WRAPPERS: [(&str, &str, usize); 13] = [
    ("chrt", "", 1),
    ("command", "", 0),
    ("env", "-a --argv0 -C --chdir -u --unset", 0),
    ("exec", "-a", 0),
    ("flock", "-E --conflict-exit-code -w --timeout --wait", 1),
    ("ionice", "-c --class -n --classdata", 0),
    ("nice", "-n --adjustment", 0),
    ("nohup", "", 0),
    ("setsid", "", 0),
    ("stdbuf", "-e --error -i --input -o --output", 0),
    ("taskset", "", 1),
    ("time", "-f --format -o --output", 0),
    ("timeout", "-k --kill-after -s --signal", 1),
];

/// The position of git among `words`, if that is the program that they run in the end.
pub fn find_git(words: &[OsString]) -> Option<usize> {
    let mut at = 0;
    loop {
        let program = Path::new(words.get(at)?).file_name()?;
        if program == "git" {
            return Some(at);
        }
        let (name, valued, operands) = WRAPPERS.into_iter().find(|it| program == it.0)?;
        at += 1;
        loop {
            let word = path::bytes(words.get(at)?);
            if !(word.starts_with(b"-") || name == "env" && word.contains(&b'=')) {
                break;
            }
            at += 1 + usize::from(takes_next(word, valued));
        }
        at += operands;
    }
}

fn takes_next(word: &[u8], valued: &str) -> bool {
    match word {
        [b'-', b'-', ..] => is_listed(valued, word),
        [b'-', letters @ ..] => {
            let first = letters.iter().position(|&letter| is_listed(valued, [b'-', letter]));
            first.is_some_and(|at| at + 1 == letters.len())
        }
        _ => false,
    }
}
