//! `vcsh rename`: moves a repository, with the ignore and attributes files that bear its name.

use super::ignore_file;
use super::init::{self, ATTRIBUTES_FILE, IGNORE_FILE};
use crate::os::path;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use crate::vcsh::settings::WorkTreeStyle;
use crate::vcsh::table::{Command, Spec};
use std::ffi::OsStr;
use std::fs;

pub fn run(session: &mut Session, new_name: &OsStr) -> Result<()> {
    let old = session.subject()?;
    old.check_is_vcsh(&session.settings)?;
    if new_name.is_empty() {
        return Err(Spec::of(Command::Rename).usage());
    }
    let new = Repository::named(&session.runner, new_name, &session.settings, &session.env.start);
    let top = old.work_tree().unwrap_or_else(|| session.settings.base.clone());
    let in_use = [IGNORE_FILE, ATTRIBUTES_FILE]
        .into_iter()
        .filter(|file| old.setting(file.key) == Some(file.of(&old)));
    let files: Vec<_> = in_use.filter(|_| old.name != new.name).collect();
    let moving = files.iter().filter(|file| path::is_taken(&top.join(file.of(&old))));
    let mut targets =
        [new.git_dir.clone()].into_iter().chain(moving.clone().map(|file| top.join(file.of(&new))));
    if let Some(taken) = targets.find(|target| path::is_taken(target)) {
        return Err(Error::RenameTarget(taken));
    }
    let tracked = old.tracked()?;

    fs::rename(&old.git_dir, &new.git_dir).map_err(Error::file("rename", &old.git_dir))?;
    session.repository = Some(new.clone());
    session.hook("pre-upgrade")?;
    if new.setting("core.worktree").is_some_and(|setting| setting.is_relative()) {
        new.configure(
            "core.worktree",
            init::work_tree_setting(&new, &top, WorkTreeStyle::Relative),
        )?;
    }
    for file in moving {
        let (from, to) = (file.of(&old), file.of(&new));
        fs::rename(top.join(&from), top.join(&to))
            .map_err(Error::file("rename", top.join(&from)))?;
        ignore_file::follow_rename(session, &top.join(&to), &from, &to)?;
        if tracked.iter().any(|name| name == path::bytes(&from)) {
            new.git().at_top()?.call("update-index --add --remove --").args([from, to]).read()?;
        }
    }
    files.iter().try_for_each(|file| new.configure(file.key, file.of(&new)))?;
    new.configure("vcsh.vcsh", "true")?;

    let own_config = session.env.config_home().join("vcsh/config.d").join(&old.name);
    let hooks =
        crate::vcsh::hooks::starting_with(&session.settings.hooks, &[old.label(), b"."].concat());
    for left in hooks.iter().chain([&own_config]).filter(|file| file.exists()) {
        output::say(format_args!("warning: {} still has the old name", left.display()));
    }
    session.in_use = true;
    session.hook("post-upgrade")
}
