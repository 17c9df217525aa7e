//! Tells mr whether a `vcsh run` would do nothing but start its command. Only then may mr ask the
//! repository's remote ahead, and leave vcsh out where there is no news.

use super::session::Session;
use super::table::Command;
use super::{cli, error, output, shim};
use crate::git::dotfiles::read_config;
use crate::git::read::{Doubt, OrDoubt};
use crate::os::environment::Environment;
use crate::os::path;
use crate::text::is_listed;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::path::PathBuf;

const EVENTS: [&str; 4] = ["pre-command", "pre-run", "post-run", "post-command"];
/// The variables that a config file can set with no effect on git.
const SETTINGS: &str = "VCSH_BASE VCSH_EXCLUDE VCSH_GITATTRIBUTES VCSH_GITIGNORE VCSH_HOOK_D \
    VCSH_OVERLAY_D VCSH_REPO_D VCSH_WORKTREE";
const ACTIVE_CONFIG: &str = "vcsh has a config file to source";

/// Prints the repository's git dir, or prints a doubt and fails. Nothing of the user's is run.
pub fn answer(env: Environment, arguments: &[OsString]) -> error::Result<u8> {
    match git_dir(env, arguments) {
        Ok(git_dir) => output::print(path::bytes(&git_dir)).map(|()| 0),
        Err(doubt) => output::print(doubt.to_string()).map(|()| 1),
    }
}

/// The git dir in which vcsh, given `arguments`, would run a command and do nothing else.
fn git_dir(mut env: Environment, arguments: &[OsString]) -> Result<PathBuf, Doubt> {
    let invocation = cli::parse(arguments, &env).ok().filter(|it| it.spec.command == Command::Run);
    let invocation = invocation.or_doubt("it is another command of vcsh's")?;
    let is_quiet = env.get("VCSH_VERBOSE").or(env.get("VCSH_DEBUG")).is_none();
    Doubt::unless(is_quiet, "vcsh is to say what it does")?;
    for file in shim::config_files(&env, &invocation) {
        let text = read_config(&file).or_doubt(ACTIVE_CONFIG)?;
        let lines = text.lines().map(<[u8]>::trim_ascii);
        for line in lines.filter(|line| !matches!(line, [] | [b'#', ..])) {
            let (name, value) = literal_setting(line).or_doubt(ACTIVE_CONFIG)?;
            env = env.with(name, value);
        }
    }
    Doubt::unless(shim::overlays(&env, &invocation).is_empty(), "vcsh has an overlay to source")?;
    let session = Session::new(env, &invocation).or_doubt("vcsh would fail")?;
    Doubt::unless(!EVENTS.iter().any(|event| session.has_hook(event)), "vcsh has a hook to run")?;
    Ok(session.repository.or_doubt("vcsh would fail")?.git_dir)
}

/// The name and the value, if `line` only gives one of the `SETTINGS` a value that the shell does not expand.
fn literal_setting(line: &[u8]) -> Option<(&str, String)> {
    let line = line.to_str().ok().filter(|_| line.find_byteset("$`~\\;&|<>()").is_none())?;
    let (name, value) = line.strip_prefix("export ").unwrap_or(line).split_once('=')?;
    let [value] = <[String; 1]>::try_from(shell_words::split(&format!("={value}")).ok()?).ok()?;
    is_listed(SETTINGS, name).then(|| (name, value[1..].into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_literal_value_for_a_setting_counts() {
        let line = b"export VCSH_EXCLUDE='README LICENSE' # not in HOME";
        assert_eq!(literal_setting(line), Some(("VCSH_EXCLUDE", "README LICENSE".into())));
        for line in [
            "https_proxy=x",
            "VCSH_BASE=$HOME",
            "VCSH_BASE= true",
            "VCSH_BASE=a;b",
            "VCSH_BASE='a",
            "=a",
        ] {
            assert_eq!(literal_setting(line.as_bytes()), None, "{line}");
        }
    }
}
