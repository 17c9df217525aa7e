//! `~/.mrlog`, a shell script of the commands to run when mr is back online. While it exists, mr is
//! offline.

use super::action::{Request, Target};
use super::context::Context;
use super::error::{Error, Result};
use crate::os::atomic::Draft;
use crate::os::{if_found, path, process};
use crate::text::encoding;
use crate::text::shell;
use bstr::{BString, ByteSlice, ByteVec};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{fs, io};

/// Set while `online` runs the log, whose commands must not be added to it again.
pub const REPLAYING: &str = "MR_REPLAYING_LOG";

pub fn file(context: &Context) -> PathBuf {
    context.env.home.join(".mrlog")
}

pub fn load(file: &Path) -> io::Result<Option<Vec<u8>>> {
    if_found(fs::read(file))?.map(encoding::script).transpose().map_err(io::Error::other)
}

/// Under the lock, replaces the log with what `change` makes of it. `None` stands for no log.
pub fn update(
    context: &Context,
    change: impl FnOnce(Option<Vec<u8>>) -> Option<Vec<u8>>,
) -> Result<()> {
    let file = file(context);
    let update = || {
        let draft = Draft::begin(&context.supervisor, &file, 0o600)?;
        match change(load(&file)?) {
            Some(text) => draft.commit(&text),
            None => draft.delete(),
        }
    };
    update().map_err(Error::file("write", &file))
}

/// When offline, remembers to run `request` again in `target` alone.
pub fn note_failure(context: &Context, target: &Target, request: &Request) -> Result<()> {
    if !file(context).exists() || context.env.get(REPLAYING).is_some() {
        return Ok(());
    }
    let folder =
        target.subfolder.as_ref().map_or(target.real.clone(), |inner| target.real.join(inner));
    let keeps = ["--force", "--force-env", "--trust-all", "--top"];
    let mut options: Vec<_> = context
        .options
        .spelled_out
        .iter()
        .filter(|it| keeps.iter().any(|kept| it == kept))
        .cloned()
        .collect();
    // A repository that the default selection leaves out was named on purpose, and must be again.
    if context.options.select.is_some() {
        options.push("--select=all".into());
    }
    options.push("-n".into());
    let entry = command(context, &folder, options, request);
    let is_new =
        |log: &Vec<u8>| !log.starts_with(&entry) && !log.contains_str([b"\n", &entry[..]].concat());
    update(context, |log| log.map(|log| if is_new(&log) { extended(log, &entry) } else { log }))
}

/// A line that runs `request` in `folder`, with the config that is in use now.
pub fn command(
    context: &Context,
    folder: &Path,
    options: Vec<OsString>,
    request: &Request,
) -> BString {
    let mut words: Vec<OsString> = Vec::new();
    if let Some(config) = context
        .named_config()
        .filter(|config| path::real(config) != path::real(&context.home_config()))
    {
        words.extend(["-c".into(), config.into()]);
    }
    words.extend(
        options
            .into_iter()
            .chain([request.action.clone().into()])
            .chain(request.parameters.clone()),
    );
    [
        b"mr -d ",
        &shell::quote(path::bytes(folder))[..],
        b" ",
        &shell::join(words.iter().map(path::bytes)),
        b"\n",
    ]
    .concat()
    .into()
}

pub fn extended(mut log: Vec<u8>, entry: &[u8]) -> Vec<u8> {
    if log.last().is_some_and(|last| *last != b'\n') {
        log.push(b'\n');
    }
    log.push_str(entry);
    log
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Kind {
    /// A blank line or a comment.
    Remark,
    /// Something such as `cd` or an assignment, which the commands after it may depend on.
    Setup,
    /// A call of mr, which stands alone.
    Mr,
    Other,
}

/// Splits `log` into whole commands, which people may have written over several lines. If the end
/// of it is not whole, gives the number of the line where that starts.
pub fn entries(log: &[u8]) -> Result<Vec<(Kind, &[u8])>, usize> {
    let (mut entries, mut start, mut end) = (Vec::new(), 0, 0);
    for line in log.lines_with_terminator() {
        end += line.len();
        let text = &log[start..end];
        if let Some(kind) = kind_if_whole(text) {
            entries.push((kind, text));
            start = end;
        }
    }
    if start == log.len() { Ok(entries) } else { Err(log[..start].lines().count() + 1) }
}

fn kind_if_whole(text: &[u8]) -> Option<Kind> {
    let trimmed = text.trim_ascii();
    if let [] | [b'#', ..] = trimmed {
        return Some(Kind::Remark);
    }
    let (first, rest) = shell::split_name(trimmed);
    let kind = match (first, rest.trim_ascii_start()) {
        ("mr", _) => Kind::Mr,
        ("cd" | "export" | "unset" | "set" | "umask" | "alias", _)
        | ("", [b'.', b' ', ..])
        | (_, [b'(', ..]) => Kind::Setup,
        _ if rest.starts_with(b"=") => Kind::Setup,
        _ => Kind::Other,
    };
    // With a brace after it, the shell also notices an open here-document.
    let parses = || {
        let mut check = process::shell([b"set -n\n{ ", text, b"\n}"].concat());
        !trimmed.ends_with(b"\\")
            && check.stdin(Stdio::null()).output().is_ok_and(|output| output.status.success())
    };
    is_closed(trimmed).filter(|_| kind == Kind::Mr).unwrap_or_else(parses).then_some(kind)
}

/// For plain and single-quoted words, which is all that mr writes, whether every quote is closed.
fn is_closed(text: &[u8]) -> Option<bool> {
    let mut rest = text;
    loop {
        rest = match rest {
            [] => return Some(true),
            [b'\'', quoted @ ..] => match quoted.split_once_str("'") {
                Some((_, after)) => after,
                None => return Some(false),
            },
            [b'\\', b'\'', after @ ..] => after,
            [byte, after @ ..] if byte.is_ascii_alphanumeric() || b" -".contains(byte) => after,
            _ => return None,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_may_span_lines() {
        let pieces = [
            "# c\n",
            "cd x\n",
            "mr 'a\nb'\\''c'\n",
            "if a; then\n b\nfi\n",
            "cat <<E\nmr x\nE\n",
            "mr a &&\n b \\\n c",
        ];
        let kinds = [Kind::Remark, Kind::Setup, Kind::Mr, Kind::Other, Kind::Other, Kind::Mr];
        assert_eq!(
            entries(pieces.concat().as_bytes()).unwrap(),
            kinds.into_iter().zip(pieces.map(str::as_bytes)).collect::<Vec<_>>()
        );
        assert_eq!(entries(b"mr a\nmr 'b\nmr c\n"), Err(2));
    }
}
