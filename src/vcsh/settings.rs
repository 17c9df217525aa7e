//! The `VCSH_*` settings. By now any config file has been sourced, so they are all in the environment.

use super::error::{Error, Result};
use crate::git::dotfiles::Dotfiles;
use crate::os::environment::Environment;
use crate::os::path;
use std::ffi::OsString;
use std::path::PathBuf;

pub struct VcshSettings {
    pub base: PathBuf,
    pub dotfiles: Dotfiles,
    pub hooks: PathBuf,
    pub ignore: Ignore,
    pub attributes: bool,
    pub work_tree: WorkTreeStyle,
    /// Patterns, with blanks between them.
    pub exclude: OsString,
    /// All of them with their defaults filled in, for children.
    pub variables: Vec<(&'static str, OsString)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ignore {
    Exact,
    Recursive,
    None,
}

#[derive(Clone, Copy, PartialEq)]
pub enum WorkTreeStyle {
    Absolute,
    Relative,
}

impl VcshSettings {
    pub fn read(env: &Environment) -> Result<Self> {
        let mut reader = SettingsReader { env, variables: Vec::new() };
        let own = env.config_home().join("vcsh");
        reader.folder("VCSH_OVERLAY_D", overlay_folder(env))?;
        let dotfiles = Dotfiles::from_environment(env);
        let ignore_modes =
            [("exact", Ignore::Exact), ("recursive", Ignore::Recursive), ("none", Ignore::None)];
        Ok(Self {
            base: reader.folder("VCSH_BASE", env.home.clone())?,
            dotfiles: Dotfiles {
                repositories: reader.folder("VCSH_REPO_D", dotfiles.repositories)?,
                ..dotfiles
            },
            hooks: reader.folder("VCSH_HOOK_D", own.join("hooks-enabled"))?,
            ignore: reader.choice("VCSH_GITIGNORE", &ignore_modes)?,
            attributes: reader.text("VCSH_GITATTRIBUTES", "none") != "none",
            work_tree: reader.choice(
                "VCSH_WORKTREE",
                &[("absolute", WorkTreeStyle::Absolute), ("relative", WorkTreeStyle::Relative)],
            )?,
            exclude: reader.text("VCSH_EXCLUDE", ""),
            variables: reader.variables,
        })
    }
}

pub fn overlay_folder(env: &Environment) -> PathBuf {
    env.get("VCSH_OVERLAY_D")
        .map_or_else(|| env.config_home().join("vcsh/overlays-enabled"), PathBuf::from)
}

struct SettingsReader<'a> {
    env: &'a Environment,
    variables: Vec<(&'static str, OsString)>,
}

impl SettingsReader<'_> {
    fn text(&mut self, name: &'static str, default: &str) -> OsString {
        let value = self.env.get(name).unwrap_or(default.as_ref());
        self.variables.push((name, value.into()));
        value.into()
    }

    /// The first of `choices` is the default.
    fn choice<T: Copy>(&mut self, name: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let value = self.text(name, choices[0].0);
        choices.iter().find(|(word, _)| value == *word).map(|(_, choice)| *choice).ok_or_else(
            || {
                let words = Vec::from_iter(choices.iter().map(|(word, _)| *word)).join(", ");
                Error::Failed(format!("{name} is {value:?}, but must be one of: {words}"))
            },
        )
    }

    fn folder(&mut self, name: &'static str, default: PathBuf) -> Result<PathBuf> {
        let folder = self.env.start.join(self.env.get(name).map_or(default, PathBuf::from));
        if path::bytes(&folder).ends_with(b"\r") {
            return Err(Error::Failed(format!(
                "{name} ends in a carriage return; save its file with Unix line ends"
            )));
        }
        self.variables.push((name, folder.clone().into()));
        Ok(folder)
    }
}
