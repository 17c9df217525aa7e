//! The environment that the program started in, read once.

use crate::text::display::Charset;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, io};

#[derive(Clone)]
pub struct Environment {
    variables: BTreeMap<OsString, OsString>,
    pub home: PathBuf,
    /// The folder that the program was started in.
    pub start: PathBuf,
    /// This program.
    pub program: PathBuf,
}

impl Environment {
    pub fn read() -> io::Result<Self> {
        let context =
            |what, error| io::Error::other(format!("{what}: {}", super::describe(&error)));
        let start = env::current_dir().map_err(|e| context("cannot find the current folder", e))?;
        let home = env::home_dir().ok_or_else(|| io::Error::other("HOME is not set"))?;
        let variables = env::vars_os().collect();
        let read = Self { variables, home: start.join(home), program: PathBuf::new(), start };
        let program = env::current_exe().or_else(|error| read.program_as_started().ok_or(error));
        Ok(Self { program: program.map_err(|e| context("cannot find this program", e))?, ..read })
    }

    /// Linux says where a program is only in `/proc`, which a chroot or a rescue system may lack.
    fn program_as_started(&self) -> Option<PathBuf> {
        let name = env::args_os().next()?.into_string().ok()?;
        let found = if name.contains('/') { name.into() } else { self.find_program(&name)? };
        self.start.join(found).canonicalize().ok()
    }

    /// The same environment with one more variable. The process's own is left as it is.
    pub fn with(mut self, name: &str, value: impl Into<OsString>) -> Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    /// A variable's value, which may be empty.
    pub fn raw(&self, name: &str) -> Option<&OsStr> {
        self.variables.get(OsStr::new(name)).map(OsString::as_os_str)
    }

    /// A variable's value, unless it is unset or empty.
    pub fn get(&self, name: &str) -> Option<&OsStr> {
        self.raw(name).filter(|value| !value.is_empty())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.keys().filter_map(|name| name.to_str())
    }

    pub fn config_home(&self) -> PathBuf {
        self.get("XDG_CONFIG_HOME").map_or_else(|| self.home.join(".config"), PathBuf::from)
    }

    /// The user's interactive shell.
    pub fn shell(&self) -> &OsStr {
        self.get("SHELL").unwrap_or(super::process::SH.as_ref())
    }

    pub fn find_program(&self, name: &str) -> Option<PathBuf> {
        let folders = env::split_paths(self.get("PATH").unwrap_or("/usr/bin:/bin".as_ref()));
        folders.map(|folder| folder.join(name)).find(|path| is_executable(path))
    }

    pub fn charset(&self) -> Charset {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(|name| self.get(name));
        let locale = locale.unwrap_or_default().to_string_lossy().to_lowercase();
        if locale.replace('-', "").contains("utf8") { Charset::Unicode } else { Charset::Ascii }
    }
}

pub fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}
