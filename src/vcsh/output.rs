//! The only place where vcsh prints.

use super::error::{Error, Result};
use std::fmt::Display;
use std::io::{self, Write};

/// Nothing is left in a buffer, because a child may write next.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes.as_ref()).and_then(|()| out.flush()).map_err(Error::Output)
}

pub fn lines(lines: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<()> {
    print(bstr::concat(lines.into_iter().map(|line| [line.as_ref(), b"\n"].concat())))
}

/// News goes to standard output, as in the original.
pub fn info(message: impl Display) -> Result<()> {
    print(format!("vcsh: info: {message}\n"))
}

pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("vcsh: {message}\n").as_bytes());
}

pub fn complain(error: &Error) {
    if !error.is_closed_pipe() {
        say(error);
    }
}
