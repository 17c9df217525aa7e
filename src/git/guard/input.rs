//! What a command reads from a pipe is stored, for both the rehearsal and the real run to read.

use super::command_line::CommandLine;
use super::error::{GuardError, Result};
use crate::git::cli::GitError;
use crate::os::path;
use crate::os::scratch::Scratch;
use crate::os::supervisor::Supervisor;
use bstr::ByteSlice;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::unix::fs::FileTypeExt;

/// Nothing if it is typed.
pub fn store_standard() -> std::result::Result<Option<File>, GitError> {
    if io::stdin().is_terminal() {
        return Ok(None);
    }
    let mut file = tempfile::tempfile()?;
    io::copy(&mut io::stdin(), &mut file)?;
    Ok(Some(file))
}

/// `line` with a file for each pipe that it names, as the shell's `<(...)` does, and the files' folders.
pub fn store_named(
    line: &CommandLine,
    supervisor: &Supervisor,
) -> Result<(CommandLine, Vec<Scratch>)> {
    let (mut line, mut folders) = (line.clone(), Vec::new());
    for word in &mut line.words {
        let Some((option, pipe)) = split_at_pipe(path::bytes(word)) else { continue };
        let mut store = || {
            let folder = Scratch::new(supervisor)?;
            let file = folder.path().join("input");
            folders.push(folder);
            io::copy(&mut File::open(pipe)?, &mut File::create(&file)?).map(|_| file)
        };
        let file = store().map_err(GuardError::file("read", pipe))?;
        *word = path::from_bytes(&[option, path::bytes(&file)].concat()).into();
    }
    Ok((line, folders))
}

fn split_at_pipe(word: &[u8]) -> Option<(&[u8], &std::path::Path)> {
    let (option, name) = word.split_at(word.find_byte(b'/')?);
    let file = path::from_bytes(name);
    let is_pipe = matches!(option, [] | b"-F" | [b'-', b'-', .., b'='])
        && ["/dev/fd", "/dev/stdin", "/proc/self/fd"].iter().any(|it| file.starts_with(it))
        && file.metadata().is_ok_and(|it| it.file_type().is_fifo());
    is_pipe.then_some((option, file))
}
