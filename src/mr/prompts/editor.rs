//! What mr does when a command whose output is captured starts it, through a link, as its editor.

use super::wire::{self, ASKER, EDIT};
use crate::git::cli::{Git, Runner};
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::os::supervisor::Supervisor;
use crate::os::{path, signal};
use crate::text::shell;
use bstr::ByteSlice;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// A link's name is this and then the variable that names it.
pub const LINK: &str = "mr-editor-";
/// These variables are always set, so that an editor in a tool's own config, or the default one, is
/// shown too.
const ALWAYS: [&str; 3] = ["EDITOR", "GIT_EDITOR", "HGEDITOR"];
const IF_SET: [&str; 8] = [
    "VISUAL",
    "GIT_SEQUENCE_EDITOR",
    "SVN_EDITOR",
    "JJ_EDITOR",
    "BRZ_EDITOR",
    "BZR_EDITOR",
    "CVSEDITOR",
    "DARCS_EDITOR",
];
/// With this prefix, a variable holds what the user had set.
const SAVED: &str = "MR_USERS_";

/// The variables that name an editor, each with the link in `folder` that stands in for it.
pub fn links(env: &Environment, folder: &Path) -> Vec<(&'static str, PathBuf)> {
    let names = ALWAYS.into_iter().chain(IF_SET.into_iter().filter(|name| env.get(name).is_some()));
    // An mr further out has done this already.
    let names = names.filter(|name| !env.get(name).is_some_and(is_link));
    names.map(|name| (name, folder.join(format!("{LINK}{name}")))).collect()
}

pub fn saved(env: &Environment, name: &str) -> (String, OsString) {
    (format!("{SAVED}{name}"), env.get(name).unwrap_or_default().into())
}

fn is_link(value: &OsStr) -> bool {
    Path::new(value).file_name().is_some_and(|name| path::bytes(name).starts_with(LINK.as_bytes()))
}

/// Has the user's own editor for the variable `name` run on the terminal.
pub fn relay(env: &Environment, link: &Path, name: &str, files: &[OsString]) -> Result<ExitCode> {
    let users = |name: &str| match env.raw(name)? {
        value if is_link(value) => env.get(&format!("{SAVED}{name}")),
        value => Some(value),
    };
    let variables = Vec::from_iter(env.names().filter_map(|name| Some((name, users(name)?))));
    let of_git = || {
        let git = Runner::new(&Supervisor::default(), &env.home, None).git(&env.start);
        let restore = |git: Git, name| match users(name) {
            Some(value) => git.with(name, value),
            None => git.without(name),
        };
        let git = ["GIT_EDITOR", "VISUAL", "EDITOR"].into_iter().fold(git.inheriting(env), restore);
        git.call("var GIT_EDITOR").line().ok().map(Vec::from)
    };
    let of_hg = || {
        let mut hg = Command::new("hg");
        let output =
            hg.args(["config", "ui.editor"]).env_clear().envs(variables.clone()).output().ok()?;
        output.status.success().then(|| output.stdout.trim_end().to_vec())
    };
    let named = |name: &str| users(name).map(|value| path::bytes(value).to_vec());
    let usual = || {
        named("VISUAL").or_else(|| named("EDITOR")).unwrap_or_else(|| {
            if env.find_program("editor").is_some() { "editor" } else { "vi" }.into()
        })
    };
    let editor = match name {
        "GIT_EDITOR" => of_git(),
        "HGEDITOR" => named(name).or_else(of_hg).or_else(|| Some(usual())),
        _ => named(name).or_else(|| Some(usual())),
    };
    let editor =
        editor.ok_or_else(|| Error::invalid("there is no editor to show; give a message"))?;

    let script = [&editor[..], &shell::join(files.iter().map(path::bytes))].join(&b' ');
    let variables = Vec::from_iter(
        variables.iter().map(|(name, it)| [name.as_bytes(), path::bytes(it)].join(&b'=')),
    );
    let job = path::bytes(env.get(ASKER).unwrap_or_default());
    let mut fields = vec![job, b"", EDIT, &script, path::bytes(&env.start)];
    fields.extend(variables.iter().map(Vec::as_slice));
    // Ctrl-C is the editor's to deal with.
    match signal::ignoring(libc::SIGINT, || wire::request(link, &fields))
        .map_err(Error::file("reach mr through", link))?
    {
        Ok(_) => Ok(ExitCode::SUCCESS),
        Err(why) => Err(Error::invalid(why.to_str_lossy())),
    }
}
