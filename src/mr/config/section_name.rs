//! Section names: expanding the variables in them, and writing a path as one.

use crate::os::environment::Environment;
use crate::os::path;
use crate::text::shell::{is_identifier, split_name};
use bstr::{BString, ByteSlice, ByteVec};
use std::path::{Path, PathBuf};

/// What the shell would make of `name` in double quotes, if it needs no shell to tell.
pub fn expand_plainly(name: &[u8], env: &Environment) -> Option<BString> {
    if !name.contains(&b'$') {
        return Some(name.into());
    }
    let (mut expanded, mut rest) = (BString::default(), name);
    loop {
        rest = match rest {
            [] => return Some(expanded),
            [b'$', after @ ..] => {
                let (variable, after) = match after.strip_prefix(b"{").map(split_name) {
                    Some((variable, after)) => (variable, after.strip_prefix(b"}")?),
                    None => split_name(after),
                };
                // The shell has values of its own for these, and perhaps for any that is unset.
                let inherited =
                    is_identifier(variable) && variable != "PWD" && !variable.starts_with("MR_");
                expanded.push_str(path::bytes(env.raw(variable).filter(|_| inherited)?));
                after
            }
            [b'\\', escaped @ (b'$' | b'`' | b'"' | b'\\'), after @ ..] => {
                expanded.push(*escaped);
                after
            }
            [b'\\' | b'`' | b'"', ..] => return None,
            [byte, after @ ..] => {
                expanded.push(*byte);
                after
            }
        };
    }
}

/// A section name that means exactly `path`.
pub fn literal(path: &[u8]) -> BString {
    match path {
        b"DEFAULT" | b"ALIAS" => [b"./", path].concat().into(),
        _ if path.find_byteset("$]\n\r").is_some() => escape(path),
        _ => path.into(),
    }
}

/// `text` for a name that the shell will expand.
pub fn escape(text: &[u8]) -> BString {
    let mut escaped = BString::default();
    for &byte in text {
        match byte {
            b'$' | b'`' | b'"' | b'\\' => escaped.push_str([b'\\', byte]),
            b']' | b'\r' => escaped.push_str(format!(r"$(printf '\{byte:03o}')")),
            // `$(printf)` would drop a line break, so the one that ends the shell's IFS is used.
            b'\n' => escaped.push_str("${IFS#??}"),
            _ => escaped.push(byte),
        }
    }
    escaped
}

/// The section name for the folder at the real `path`, in a config in the real `folder`. It is relative
/// if it can be, through a symlink on the `route` that the user took.
pub fn for_path(path: &Path, folder: &Path, route: &Path) -> BString {
    let through = |link: &Path| {
        let start = link.ancestors().find(|start| path::real(start) == folder)?;
        let rest = path.strip_prefix(path::real(link)).ok()?;
        let name = link.strip_prefix(start).ok()?.components().chain(rest.components());
        Some(name.collect::<PathBuf>()).filter(|name| !name.iter().any(|part| part == ".."))
    };
    let inside = path.strip_prefix(folder).ok().map(Path::to_owned);
    let name = inside.or_else(|| route.ancestors().find_map(through));
    match path::bytes(name.as_deref().unwrap_or(path)) {
        b"" => ".".into(),
        name => literal(name),
    }
}
