//! What is the same for every repository: git's variables, and the system's and user's settings.

use super::config::{Applies, ConfigEntry, GitConfig};
use super::{Doubt, OrDoubt};
use crate::os::environment::Environment;
use crate::os::path;
use bstr::ByteSlice;
use std::path::{Path, PathBuf};

/// Prefixes of the `GIT_` variables that can change what a status finds or prints, and are not read
/// here. Build servers and shells set many others, which git ignores or uses elsewhere.
const UNSETTLING: &str = "ALTERNATE_ ATTR_ COMMIT_GRAPH_ COMMON_DIR CONFIG_PARAMETERS DIR FLUSH FORCE_ \
    GLOB_ GRAFT_ ICASE_ IMPLICIT_ INDEX_ LITERAL_ NAMESPACE NOGLOB_ NOTES_ OBJECT_ QUARANTINE_ REDIRECT_ \
    REF_ REFERENCE_ REPLACE_ SHALLOW_ TEST_ TRACE WORK_TREE";

pub struct Installation {
    /// The settings that a repository's own override.
    pub(super) defaults: GitConfig,
    /// The settings from the environment, which override a repository's own.
    pub(super) overrides: Vec<ConfigEntry>,
    pub(super) home: PathBuf,
    /// `$XDG_CONFIG_HOME/git`.
    pub(super) user_folder: PathBuf,
    /// Where the system's `gitconfig` and `gitattributes` may be: that is chosen when git is built.
    pub(super) system_folders: Vec<PathBuf>,
    pub(super) user: u32,
}

impl Installation {
    pub fn read(env: &Environment) -> Result<Self, Doubt> {
        Doubt::unless(env.get("MR_FAST_STATUS").is_none_or(|it| it != "0"), "MR_FAST_STATUS is 0")?;
        let unsettles = |name: &&str| UNSETTLING.split(' ').any(|prefix| name.starts_with(prefix));
        if let Some(name) = env.names().filter_map(|name| name.strip_prefix("GIT_")).find(unsettles)
        {
            return Err(Doubt::new(format!("GIT_{name} is set")));
        }
        env.get("HOME").or_doubt("HOME is not set")?;
        let system_folders =
            system_folders(&env.find_program("git").or_doubt("git is not on PATH")?);
        let user_folder = env.config_home().join("git");

        let mut defaults = GitConfig::default();
        let mut load = |file: &Path, applies| {
            Doubt::unless(file.is_absolute(), "a git config file is named by a relative path")?;
            defaults.load(file, applies, &env.home)
        };
        match (env.get("GIT_CONFIG_NOSYSTEM").map(path::bytes), env.raw("GIT_CONFIG_SYSTEM")) {
            (Some(b"1" | b"true"), _) => {}
            (Some(_), _) => return Err(Doubt::new("GIT_CONFIG_NOSYSTEM is set")),
            (None, Some(file)) => load(file.as_ref(), Applies::Surely)?,
            (None, None) => {
                for folder in &system_folders {
                    load(&folder.join("gitconfig"), Applies::EverywhereOrNowhere)?;
                }
            }
        }
        if let Some(file) = env.raw("GIT_CONFIG_GLOBAL") {
            load(file.as_ref(), Applies::Surely)?;
        } else {
            load(&user_folder.join("config"), Applies::Surely)?;
            load(&env.home.join(".gitconfig"), Applies::Surely)?;
        }
        Ok(Self {
            defaults,
            overrides: overrides(env).or_doubt("GIT_CONFIG_COUNT is set")?,
            home: env.home.clone(),
            user_folder,
            system_folders,
            user: rustix::process::geteuid().as_raw(),
        })
    }

    pub fn defaults(&self) -> &GitConfig {
        &self.defaults
    }
}

fn system_folders(git: &Path) -> Vec<PathBuf> {
    let mut folders = vec![PathBuf::from("/etc")];
    for program in [git, &path::real(git)] {
        folders.extend(program.ancestors().nth(2).map(|prefix| prefix.join("etc")));
    }
    if cfg!(target_os = "macos") {
        let tools =
            ["/Library/Developer/CommandLineTools", "/Applications/Xcode.app/Contents/Developer"];
        folders.extend(tools.map(|tools| Path::new(tools).join("usr/share/git-core")));
    }
    folders.dedup();
    folders
}

fn overrides(env: &Environment) -> Option<Vec<ConfigEntry>> {
    let count: usize =
        env.get("GIT_CONFIG_COUNT").map_or(Some(0), |text| text.to_str()?.parse().ok())?;
    let entry = |index| {
        let mut key = path::bytes(env.get(&format!("GIT_CONFIG_KEY_{index}"))?).to_vec();
        let (first_dot, last_dot) = (key.find_byte(b'.')?, key.rfind_byte(b'.')?);
        key[..first_dot].make_ascii_lowercase();
        key[last_dot..].make_ascii_lowercase();
        let value = Some(path::bytes(env.raw(&format!("GIT_CONFIG_VALUE_{index}"))?).into());
        (!key.starts_with(b"include")).then(|| ConfigEntry {
            key: key.into(),
            value,
            applies: Applies::Surely,
        })
    };
    (0..count).map(entry).collect()
}
