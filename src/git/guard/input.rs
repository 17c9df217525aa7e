//! What a command reads from a pipe is stored, so that both the forecast and git can read it.

use super::command_line::CommandLine;
use crate::git::cli::GitError;
use crate::git::work_tree::WorkTree;
use crate::os::path;
use crate::os::scratch::Scratch;
use std::fs;
use std::io::{self, IsTerminal, Read};

/// Reads standard input if `line` takes its patches, commits or folders from there.
pub fn read_standard(line: &CommandLine) -> Result<Option<Vec<u8>>, GitError> {
    let given = line.arguments();
    let resumes = "--abort --allow-empty --continue --quit -r --resolved --retry --skip \
        --show-current-patch";
    let is_read = match (line.verb(), &given.operands[..]) {
        ("am", []) => !given.has(resumes) && !io::stdin().is_terminal(),
        ("apply", []) => true,
        ("am" | "apply", files) => files.contains(&&b"-"[..]),
        ("cherry-pick" | "revert" | "sparse-checkout", _) => given.has("--stdin"),
        _ => false,
    };
    let mut bytes = Vec::new();
    let read = is_read.then(|| io::stdin().read_to_end(&mut bytes)).transpose();
    Ok(read.map_err(GitError::file("read", "standard input"))?.map(|_| bytes))
}

/// Replaces each patch in `line` that is a pipe, as the shell's `<(...)` is, with a copy. Returns the
/// folders of the copies.
pub fn store_pipes(line: &mut CommandLine, tree: &WorkTree) -> Result<Vec<Scratch>, GitError> {
    let mut folders = Vec::new();
    let reads_patches = matches!(line.verb(), "am" | "apply");
    for word in line.words.iter_mut().filter(|_| reads_patches) {
        let pipe = tree.file_named(path::bytes(word));
        if pipe.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
            let folder = tree.private_dir()?;
            let copy = folder.path().join("patch");
            fs::read(&pipe)
                .and_then(|patch| fs::write(&copy, patch))
                .map_err(GitError::file("read", pipe))?;
            *word = copy.into();
            folders.push(folder);
        }
    }
    Ok(folders)
}
