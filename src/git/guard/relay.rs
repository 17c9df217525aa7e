//! Stands in for `git` where git itself would start it: in a pull, which fetches and then merges or
//! rebases, and in an alias that is a shell command.

use super::command_line::CommandLine;
use super::error::Result;
use super::workshop::ShimDir;
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::supervisor::Supervisor;
use crate::text::shell::quote;
use std::path::Path;

pub struct GitShim(ShimDir);

/// The file that says that a pull's fetch has succeeded.
const FETCHED: &str = "fetched";

impl GitShim {
    /// Lets a pull fetch, and then stops it without a word. After that it passes over the fetch.
    pub fn for_pull(git_dir: &Path, env: &Environment, supervisor: &Supervisor) -> Result<Self> {
        let script = |folder: &Path| {
            let fetched = quote(path::bytes(&folder.join(FETCHED)));
            let lines: [&[u8]; _] = [
                &restoring(env),
                b"[ \"$1\" = fetch ] || exec git \"$@\"\nfetched=",
                &fetched,
                b"\n[ ! -e \"$fetched\" ] || exit 0\ngit \"$@\" && : >\"$fetched\"\nexit 1",
            ];
            lines.concat()
        };
        ShimDir::with_program("git", script, git_dir, supervisor).map(Self)
    }

    pub fn has_fetched(&self) -> bool {
        self.0.path.join(FETCHED).exists()
    }

    /// Takes it that the fetch has been done by other means.
    pub fn skip_fetch(&self) -> std::io::Result<()> {
        std::fs::write(self.0.path.join(FETCHED), "")
    }

    pub fn pull(&self, line: &CommandLine) -> CommandLine {
        let mut line = line.clone();
        let option = [b"--exec-path=", path::bytes(&self.0.path)].concat();
        line.settings.push(path::from_bytes(&option).into());
        line
    }

    /// Sends each git of an alias through this program's `--internal git`, and so through the guard.
    pub fn for_alias(git_dir: &Path, env: &Environment, supervisor: &Supervisor) -> Result<Self> {
        let program = quote(path::bytes(&env.program));
        // Without GIT_DIR, the alias has gone off to some other repository.
        let elsewhere = b"[ -n \"$GIT_DIR\" ] || exec git \"$@\"\nexec ";
        let script = |_: &Path| {
            [&restoring(env)[..], elsewhere, &program, b" --internal git \"$@\""].concat()
        };
        ShimDir::with_program("git", script, git_dir, supervisor).map(Self)
    }

    /// `line`, whose verb is an alias for the shell's `script`.
    pub fn alias(&self, line: &CommandLine, script: &[u8]) -> CommandLine {
        let (name, folder) = (path::bytes(&line.verb), quote(path::bytes(&self.0.path)));
        line.clone()
            .with_setting([b"alias.", name, b"=!PATH=", &folder, b":$PATH; ", script].concat())
    }
}

/// Shell that takes the stand-in out of the way again.
fn restoring(env: &Environment) -> Vec<u8> {
    let search = quote(path::bytes(env.get("PATH").unwrap_or("/usr/bin:/bin".as_ref())));
    let helpers = match env.get("GIT_EXEC_PATH") {
        Some(folder) => [b"GIT_EXEC_PATH=", &quote(path::bytes(folder))[..]].concat(),
        None => b"unset GIT_EXEC_PATH".into(),
    };
    [b"PATH=", &search[..], b"\n", &helpers, b"\n"].concat()
}
