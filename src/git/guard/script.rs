//! Turns a command into one that can be rehearsed: it does the same to the work tree, but asks
//! nothing and reaches nothing outside it.

use super::command_line::CommandLine;
use super::effect::arguments;
use crate::os::path;
use crate::text::is_listed;
use std::path::Path;

/// Whose options are turned off, and how.
const SIDE_EFFECTS: [(&str, &str, &str); 3] = [
    ("rebase", "-x --exec", "--no-exec"),
    ("am cherry-pick merge pull rebase revert", "-S --gpg-sign", "--no-gpg-sign"),
    ("checkout pull reset restore switch", "--recurse-submodules", "--no-recurse-submodules"),
];

const SETTINGS: [&str; 7] = [
    "commit.gpgSign=false",
    "core.fsmonitor=false",
    "gc.auto=0",
    "maintenance.auto=false",
    "submodule.recurse=false",
    "user.email=rehearsal@localhost",
    "user.name=rehearsal",
];

/// `line` as it would be run in `folder`. Nothing if it cannot be rehearsed.
pub fn for_rehearsal(line: &CommandLine, folder: &Path) -> Option<CommandLine> {
    let given = arguments(line);
    let is_possible = match line.verb() {
        "am" => !given.has("-i --interactive"),
        "apply" => !given.has("--unsafe-paths"),
        "bisect" => line.words.first().is_none_or(|word| word != "run"),
        "checkout" | "restore" | "stash" => !given.has("-p --patch"),
        "checkout-index" | "mv" | "submodule" => false,
        _ => true,
    };
    let mut script = line.clone().without_places();
    if takes_patches(line) {
        for at in given.operand_positions().filter(|&at| line.words[at] != "-") {
            let file = folder.join(&line.words[at]);
            if path::is_taken(&file) {
                script.words[at] = file.into();
            }
        }
    }
    for message in given.values("-F --file").into_iter().filter(|_| line.verb == "merge") {
        for word in &mut script.words {
            if let Some(option @ (b"" | b"-F" | b"--file=")) =
                path::bytes(word).strip_suffix(message)
            {
                let file = folder.join(path::from_bytes(message));
                *word = path::from_bytes(&[option, path::bytes(&file)].concat()).into();
            }
        }
    }
    for (verbs, option, negation) in SIDE_EFFECTS {
        if is_listed(verbs, line.verb()) && given.has(option) {
            let end = given.end_of_options.unwrap_or(script.words.len());
            script.words.insert(end, negation.into());
        }
    }
    is_possible.then(|| SETTINGS.into_iter().fold(script, CommandLine::with_setting))
}

/// Whether the user will steer the command, so that it may part from its rehearsal.
pub fn is_steered(line: &CommandLine) -> bool {
    let given = arguments(line);
    matches!(line.verb(), "pull" | "rebase")
        && (given.has("-i --interactive -x --exec")
            || given.values("--rebase").into_iter().any(|how| how.starts_with(b"i")))
}

/// Whether `line` reads its standard input to the end.
pub fn reads_input(line: &CommandLine) -> bool {
    let given = arguments(line);
    let resumes = "--abort --allow-empty --continue --quit -r --resolved --retry --skip \
        --show-current-patch";
    let has_no_file = given.operands().is_empty() && !(line.verb == "am" && given.has(resumes));
    takes_patches(line) && (has_no_file || given.operands().contains(&&b"-"[..]))
        || line.words.iter().any(|word| word == "--stdin")
        || given.values("--pathspec-from-file").contains(&&b"-"[..])
}

fn takes_patches(line: &CommandLine) -> bool {
    matches!(line.verb(), "am" | "apply")
}
