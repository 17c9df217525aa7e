//! `~/.mrlog`, a shell script of the commands to run when mr is back online. While it exists, mr is
//! offline.

use super::action::{Redo, Request, Target};
use super::context::{Context, REDO};
use super::error::{Error, Result};
use crate::os::atomic::Draft;
use crate::os::{if_found, path, process};
use crate::state_files;
use crate::text::encoding;
use crate::text::shell;
use bstr::{BString, ByteSlice, ByteVec};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{fs, io};

/// Set while `online` runs the log, whose commands must not be added to it again.
pub const REPLAYING: &str = "MR_REPLAYING_LOG";

/// Comments at the end of an entry. The first follows a `push` that stands for what is left of a commit,
/// and the second a commit that is for these changes alone. To the original they are only comments.
const REST_OF: &str = " # the rest of ";
const CHANGES: &str = " # changes ";

pub fn file(context: &Context) -> PathBuf {
    context.env.home.join(state_files::OFFLINE_LOG)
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
        let old = load(&file)?;
        match change(old.clone()) {
            Some(text) => {
                context.console.warn_of_secrets(&file, &old.unwrap_or_default(), &text);
                draft.commit(&text)
            }
            None => draft.delete(),
        }
    };
    update().map_err(Error::file("write", &file))
}

/// When offline, remembers to `redo` the `request` in `target` alone.
pub fn note_failure(
    context: &Context,
    target: &Target,
    request: &Request,
    redo: &Redo,
) -> Result<()> {
    let is_wanted = *redo != Redo::Nothing && !request.is_asking() && request.is_listed;
    if !is_wanted || !file(context).exists() || context.env.get(REPLAYING).is_some() {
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
    let asked = [request.action.clone().into()].into_iter().chain(request.parameters.clone());
    let (words, remark) = match redo {
        Redo::Rest { words, commits } => {
            let commits = commits.as_ref().map(|it| format!(", for {it}")).unwrap_or_default();
            (words.clone(), format!("{REST_OF}{}{commits}", request.action))
        }
        Redo::IfUnchanged(digest) => (asked.collect(), format!("{CHANGES}{digest}")),
        _ => (asked.collect(), String::new()),
    };
    options.extend(words);
    let line = command(context, &folder, options);
    // The push of a later commit takes the earlier ones with it.
    let earlier = [&line[..], REST_OF.as_bytes()].concat();
    let without_earlier = |log: Vec<u8>| {
        bstr::concat(log.lines_with_terminator().filter(|it| !it.starts_with(&earlier)))
    };
    update(context, |log| {
        Some(extended(without_earlier(log?), &[&line[..], remark.as_bytes()].concat()))
    })
}

/// What to tell the mr of `entry` in `REDO`, if it is a commit that failed. The log was last written
/// at `written`.
pub fn redo_of(entry: &[u8], written: SystemTime) -> Option<String> {
    let entry = entry.trim_end();
    let is_remark = |at: &usize| entry[..*at].ends_with(b"'") && !entry.ends_with(b"'");
    if let Some(at) = entry.rfind(REST_OF).or_else(|| entry.rfind(CHANGES)).filter(is_remark) {
        return Some(entry[at..].to_str_lossy().into());
    }
    // Only a failure is logged with this spelling of the option, by the original too.
    let has_failed = ["'-n' 'commit'", "'-n' 'record'"].iter().any(|it| entry.contains_str(it));
    has_failed
        .then(|| written.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos().to_string())
}

/// The request that a command line means, given what `online` has said of its entry.
pub fn request(context: &Context, action: &str, parameters: &[OsString]) -> Request {
    let told = context.env.get(REDO).unwrap_or_default().to_string_lossy();
    if let Some(rest) = told.strip_prefix(REST_OF) {
        let (action, commits) =
            rest.split_once(", for ").map_or((rest, None), |(it, then)| (it, Some(then.into())));
        return Request {
            redo: Redo::Rest { words: Vec::new(), commits },
            ..Request::new(action, &[])
        };
    }
    let redo = match (told.strip_prefix(CHANGES), told.parse()) {
        (Some(digest), _) => Redo::IfUnchanged(digest.into()),
        (None, Ok(time)) => Redo::Unknown(UNIX_EPOCH + Duration::from_nanos(time)),
        (None, Err(_)) => Redo::Whole,
    };
    Request { redo, ..Request::new(action, parameters) }
}

/// A line that runs mr in `folder` with these `arguments`, and the config that is in use now.
pub fn command(context: &Context, folder: &Path, arguments: Vec<OsString>) -> BString {
    let mut words: Vec<OsString> = Vec::new();
    if let Some(config) = context
        .named_config()
        .filter(|config| path::real(config) != path::real(&context.home_config()))
    {
        words.extend(["-c".into(), config.into()]);
    }
    words.extend(arguments);
    let words = shell::join(words.iter().map(path::bytes));
    [b"mr -d ", &shell::quote(path::bytes(folder))[..], b" ", &words].concat().into()
}

/// `log` with `entry` as its last line, unless it has that already.
pub fn extended(mut log: Vec<u8>, entry: &[u8]) -> Vec<u8> {
    if log.last().is_some_and(|last| *last != b'\n') {
        log.push(b'\n');
    }
    let line = [b"\n", entry, b"\n"].concat();
    if !log.starts_with(&line[1..]) && !log.contains_str(&line) {
        log.push_str(&line[1..]);
    }
    log
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum LogLineKind {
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
pub fn entries(log: &[u8]) -> Result<Vec<(LogLineKind, &[u8])>, usize> {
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

fn kind_if_whole(text: &[u8]) -> Option<LogLineKind> {
    let trimmed = text.trim_ascii();
    if let [] | [b'#', ..] = trimmed {
        return Some(LogLineKind::Remark);
    }
    let (first, rest) = shell::split_name(trimmed);
    let kind = match (first, rest.trim_ascii_start()) {
        ("mr", _) => LogLineKind::Mr,
        ("cd" | "export" | "unset" | "set" | "umask" | "alias", _)
        | ("", [b'.', b' ', ..])
        | (_, [b'(', ..]) => LogLineKind::Setup,
        _ if rest.starts_with(b"=") => LogLineKind::Setup,
        _ => LogLineKind::Other,
    };
    // With a brace after it, the shell also notices an open here-document.
    let parses = || {
        let mut check = process::shell([b"set -n\n{ ", text, b"\n}"].concat());
        !trimmed.ends_with(b"\\")
            && check.stdin(Stdio::null()).output().is_ok_and(|output| output.status.success())
    };
    is_closed(trimmed).filter(|_| kind == LogLineKind::Mr).unwrap_or_else(parses).then_some(kind)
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
        let kinds = [
            LogLineKind::Remark,
            LogLineKind::Setup,
            LogLineKind::Mr,
            LogLineKind::Other,
            LogLineKind::Other,
            LogLineKind::Mr,
        ];
        assert_eq!(
            entries(pieces.concat().as_bytes()).unwrap(),
            kinds.into_iter().zip(pieces.map(str::as_bytes)).collect::<Vec<_>>()
        );
        assert_eq!(entries(b"mr a\nmr 'b\nmr c\n"), Err(2));
    }
}
