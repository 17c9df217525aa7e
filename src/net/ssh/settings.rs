//! The settings that ssh would use for a host, as `ssh -G` prints them.
//!
//! They can differ from one repository to the next: `Match exec` runs a command in the current folder,
//! and a key may be named by a relative path or a variable. So ssh is asked where it is going to run.

use crate::os::environment::Environment;
use crate::os::path;
use crate::text::{is_listed, shell};
use bstr::{BString, ByteSlice};
use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The settings whose values are files.
const FILE_SETTINGS: &str =
    "certificatefile globalknownhostsfile identityagent identityfile userknownhostsfile";
/// The variables from which ssh takes credentials, although no setting names them.
const CREDENTIAL_VARIABLES: [&str; 2] = ["SSH_AUTH_SOCK", "KRB5CCNAME"];
/// With `-v`, ssh names each config file after these words.
const READING: &[u8] = b"debug1: Reading configuration data ";
/// A control socket that ssh is only asked about, and never opens.
const PLACEHOLDER: &str = "/mr-placeholder";

/// Runs an ssh that connects to nothing. Returns its standard output and standard error if it succeeds.
pub type RunSsh<'a> = &'a dyn Fn(Command) -> Option<(Vec<u8>, Vec<u8>)>;

pub struct SshSettings {
    /// Two calls of ssh with the same digest would log in alike.
    pub digest: u64,
    pub control: ControlPath,
    /// The real name of the host, for which git may have an alias.
    pub host_name: String,
}

/// What the user's config says about sharing a connection to the host.
pub enum ControlPath {
    Unset,
    /// The user's own control socket, which is open already or will stay open after the first git.
    Lasting(PathBuf),
    /// `ControlPath none`, or a socket of the user's that cannot be counted on.
    Unusable,
}

impl SshSettings {
    /// `host` is ssh's words for the host, with any options, and `run` must start ssh in `folder`.
    /// Returns `None` if ssh does not say.
    pub fn read(
        host: &[impl AsRef<OsStr>],
        folder: &Path,
        env: &Environment,
        run: RunSsh,
    ) -> Option<Self> {
        let (printed, log) = run(query(&["-v".as_ref()], host))?;
        let dump = SettingsDump(printed.into());
        let host_name = dump.value("hostname")?.to_str_lossy().into();
        let files = Vec::from_iter(log.lines().filter_map(|line| line.strip_prefix(READING)));
        let control = match dump.value("controlpath") {
            Some(socket) => dump.own_control(path::from_bytes(socket)),
            None if is_turned_off(&files, host, run) => ControlPath::Unusable,
            None => ControlPath::Unset,
        };

        let mut hasher = DefaultHasher::new();
        dump.0.hash(&mut hasher);
        dump.names_relative_path().then_some(folder).hash(&mut hasher);
        for name in dump.variables().chain(CREDENTIAL_VARIABLES) {
            env.raw(name).hash(&mut hasher);
        }
        Some(Self { digest: hasher.finish(), control, host_name })
    }
}

fn query(options: &[&OsStr], host: &[impl AsRef<OsStr>]) -> Command {
    let mut ssh = Command::new("ssh");
    ssh.arg("-G").args(options).args(host);
    ssh
}

/// Whether the config `files` say `ControlPath none` for `host`. `ssh -G` prints the same for that as for
/// no setting. But ssh keeps the first value that it reads, so a later one shows only if there was none.
fn is_turned_off(files: &[&[u8]], host: &[impl AsRef<OsStr>], run: RunSsh) -> bool {
    let may_set_it = |file: &&[u8]| {
        let text = std::fs::read(path::from_bytes(file));
        text.map_or(true, |text| text.to_ascii_lowercase().contains_str("controlpath"))
    };
    let shows_later_value = || {
        let mut config = tempfile::NamedTempFile::new().ok()?;
        for file in files {
            // `Include` takes a pattern, and looks for a relative one in `~/.ssh`.
            (file.starts_with(b"/") && file.find_byteset("\"\\*?[%$").is_none()).then_some(())?;
            config.write_all(&[b"Include \"", *file, b"\"\n"].concat()).ok()?;
        }
        writeln!(config, "Match final all\nControlPath {PLACEHOLDER}").ok()?;
        let (printed, _) = run(query(&["-F".as_ref(), config.path().as_ref()], host))?;
        Some(SettingsDump(printed.into()).value("controlpath")? == PLACEHOLDER.as_bytes())
    };
    files.iter().any(may_set_it) && shows_later_value() != Some(true)
}

/// A line for each setting: its name in lower case, a space, and its value.
struct SettingsDump(BString);

impl SettingsDump {
    fn entries(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0.lines().filter_map(|line| line.split_once_str(" "))
    }

    fn value(&self, wanted: &str) -> Option<&[u8]> {
        self.entries().find(|(name, _)| *name == wanted.as_bytes()).map(|(_, value)| value)
    }

    /// With any other `ControlMaster`, ssh asks before each use of the `socket` or does not use it.
    fn own_control(&self, socket: &Path) -> ControlPath {
        let persists = self.value("controlpersist").is_some_and(|it| it != b"no");
        let is_lasting = match self.value("controlmaster") {
            Some(b"auto") => persists || socket.exists(),
            Some(b"false") => socket.exists(),
            _ => false,
        };
        match is_lasting && socket.is_absolute() {
            true => ControlPath::Lasting(socket.into()),
            false => ControlPath::Unusable,
        }
    }

    fn names_relative_path(&self) -> bool {
        let is_relative = |file: &[u8]| {
            !matches!(
                file,
                [b'/' | b'~' | b'$', ..] | [b'%', b'd', ..] | b"none" | b"SSH_AUTH_SOCK"
            )
        };
        self.entries().any(|(name, value)| match name {
            b"proxycommand" => value.fields().any(|word| word.starts_with(b".")),
            b"userknownhostsfile" => value.fields().any(is_relative),
            _ => is_listed(FILE_SETTINGS, name) && is_relative(value),
        })
    }

    /// The variables that the settings name as `$NAME` or `${NAME}`.
    fn variables(&self) -> impl Iterator<Item = &str> {
        let rests = self.0.split_str("$").skip(1);
        rests.map(|rest| shell::split_name(rest.strip_prefix(b"{").unwrap_or(rest)).0)
    }
}
