//! The shell that mani runs a command in.

use crate::mr::commands::import::draft::{ImportedConfig, quote};
use crate::mr::manifest::node::Node;

pub const DEFAULT: &str = "bash";

/// A line that gives `command` to `shell`, which is a program with or without its options.
pub fn invoke(shell: &str, command: &str) -> String {
    let mut words = Vec::from_iter(shell.split_whitespace());
    match words[..] {
        [only] if only.contains("sh") || only.contains("python") => words.push("-c"),
        [only] if only.contains("node") => words.push("-e"),
        _ => {}
    }
    words.push(command);
    Vec::from_iter(words.into_iter().map(quote)).join(" ")
}

/// The shell of a `clone`, or of a step that names none. mani passes over the `outer` one there.
pub fn unnamed(draft: &ImportedConfig, node: &Node, outer: &str) -> &'static str {
    if !matches!(outer.trim_end_matches(" -c").rsplit('/').next(), Some(DEFAULT)) {
        draft.warn(
            node,
            &format!("this runs in {DEFAULT} and not in {outer:?}, as it does in mani"),
        );
    }
    DEFAULT
}
