//! The shell script that runs one command: `set -e`, the library, and the command as a function.

use super::RepoContext;
use crate::mr::config::{Code, Setting};
use crate::os::path;
use crate::os::process;
use crate::text::shell;
use bstr::{ByteSlice, ByteVec};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::Command;
use tempfile::NamedTempFile;

/// A command can call another setting of its repository as a function with this prefix.
const SETTING_PREFIX: &str = "mr_setting_";
/// Linux allows one argument 128 KiB, and other systems not much more for all of them together.
const LONGEST_ARGUMENT: usize = 96 * 1024;

/// What a failing line of the command does.
#[derive(PartialEq)]
pub enum Errors {
    Stop,
    /// Only the last line counts, as in the original's tests.
    Ignored,
}

pub enum Script {
    Inline(Vec<u8>),
    File(NamedTempFile),
}

impl Script {
    pub fn new(
        repo: RepoContext,
        code: &Code,
        parameters: &[OsString],
        errors: Errors,
    ) -> io::Result<Self> {
        let code_of = |name: &str| repo.target.settings.get(name).and_then(Setting::code);
        let patience = if repo.context.supervisor.has_terminal() { process::PATIENT } else { "" };
        let mut text = format!("{patience}set -e; ").into_bytes();
        text.push_str(code_of("lib").as_ref().map_or(&[][..], Code::text));
        define(&mut text, "mr_action", code.text());

        let (mut defined, mut scanned) = (BTreeSet::new(), 0);
        while let Some(found) = text[scanned..].find(SETTING_PREFIX) {
            scanned += found + SETTING_PREFIX.len();
            let name = shell::split_name(&text[scanned..]).0.to_owned();
            if defined.insert(name.clone()) {
                let body = code_of(&name);
                define(
                    &mut text,
                    &format!("{SETTING_PREFIX}{name}"),
                    body.as_ref().map_or(b"false", Code::text),
                );
            }
        }

        // The parameters are the function's alone, so that the library cannot see or shift them.
        text.push_str("mr_action ");
        text.push_str(shell::join(parameters.iter().map(path::bytes)));
        if errors == Errors::Ignored {
            text.push_str(" || exit");
        }
        if text.len() <= LONGEST_ARGUMENT {
            return Ok(Self::Inline(text));
        }
        let mut file = NamedTempFile::new_in(repo.context.scratch()?)?;
        file.write_all(&text)?;
        Ok(Self::File(file))
    }

    pub fn command(&self) -> Command {
        match self {
            Self::Inline(text) => process::shell(text),
            Self::File(file) => process::shell_on(file.path()),
        }
    }
}

/// The `:` allows an empty body, and the empty lines end one whose last line is continued.
fn define(text: &mut Vec<u8>, name: &str, body: &[u8]) {
    text.push_str([b"\n\n", name.as_bytes(), b"() { :\n", body, b"\n\n}\n"].concat());
}
