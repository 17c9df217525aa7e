//! Keeps an action inside its repository: out of the one around it, and out of those within it.

use super::{Problem, Site, signs};
use crate::git::guard::{Home, tracked_files};
use crate::git::read::{git_dir_of, is_git_dir};
use crate::mr::config::Repo;
use crate::os::path;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

impl Site<'_> {
    /// git passes over a git dir that is broken, and takes the next one up. This variable stops it.
    pub fn fence(&self) -> Option<(&'static str, OsString)> {
        let folder = &self.target.real;
        let is_bare = || folder.join("objects").is_dir() && folder.join("refs").is_dir();
        let own = match folder.join(".git") {
            // git does not pass over a file.
            own if own.is_file() => return None,
            own if path::is_taken(&own) => own,
            _ if is_bare() => folder.clone(),
            _ => return None,
        };
        let is_head = |text: Vec<u8>| match text.strip_prefix(b"ref:") {
            Some(name) => name.trim_start().starts_with(b"refs/"),
            None => text.get(..40).is_some_and(|id| id.iter().all(u8::is_ascii_hexdigit)),
        };
        let can_enter =
            |name| rustix::fs::access(own.join(name), rustix::fs::Access::EXEC_OK).is_ok();
        if fs::read(own.join("HEAD")).is_ok_and(is_head)
            && can_enter("objects")
            && can_enter("refs")
        {
            return None;
        }
        Some(match folder.parent()? {
            // The list of ceilings is split at colons.
            parent if path::bytes(parent).contains(&b':') => ("GIT_DIR", own.into()),
            parent => ("GIT_CEILING_DIRECTORIES", parent.into()),
        })
    }

    /// Other systems cannot be stopped like that, so their commands must not start.
    pub fn check_vitals(&self, system: &str) -> Result<(), Problem> {
        let Some(vitals) = self.target.settings.get(&format!("{system}_vitals")) else {
            return Ok(());
        };
        let vitals = vitals.text();
        let is_sound = |folder: &Path| {
            let size =
                |name| folder.join(path::from_bytes(name)).metadata().map_or(0, |it| it.len());
            vitals.fields().any(|name| size(name) > 0)
        };
        match self.target.real.ancestors().find(|folder| is_sound(folder)) {
            Some(outer) if outer != self.target.real => Err(Problem::Unsafe(format!(
                "its own {system} files are broken, so {system} would work on {}",
                outer.display()
            ))),
            _ => Ok(()),
        }
    }

    /// The repositories inside this one, in any system, listed or not.
    pub fn nested(&self) -> Nested {
        let (top, config) = (&self.target.real, self.target.config);
        let (signs, listed) = (signs(config), Vec::from_iter(config.inside(top)));
        let (mut nested, mut pending) = (Nested::default(), vec![top.clone()]);
        while let Some(folder) = pending.pop() {
            let entries = Vec::from_iter(folder.read_dir().into_iter().flatten().flatten());
            let names = Vec::from_iter(entries.iter().map(|entry| entry.file_name()));
            if folder != *top && (is_repository(&folder, &names, &signs) || is_central(&names)) {
                nested.places.push(folder);
                continue;
            }
            // One checkout may be in two systems, and neither knows the other's files.
            let own = Vec::from_iter(
                signs.iter().map(|sign| top.join(sign)).filter(|it| folder == *top && it.is_dir()),
            );
            if own.len() > 1 {
                nested.places.extend(own);
            }
            for (entry, name) in entries.iter().zip(&names) {
                nested.has_line_break |= path::bytes(name).contains(&b'\n');
                if entry.file_type().is_ok_and(|it| it.is_dir()) && !signs.contains(&name.as_ref())
                {
                    let is_listed = listed.contains(&&*entry.path());
                    if is_listed { &mut nested.places } else { &mut pending }.push(entry.path());
                } else if Path::new(name)
                    .extension()
                    .is_some_and(|it| it == "fossil" || it == "fsl")
                {
                    nested.places.push(entry.path());
                }
            }
        }
        nested.places.extend(self.dotfiles().filter(|file| file.starts_with(top) && file != top));
        nested
    }

    /// The files of vcsh's repositories and of the listed git-fake-bare ones, which no folder marks.
    fn dotfiles(&self) -> impl Iterator<Item = PathBuf> {
        let config = self.target.config;
        let is_fake_bare = |repo: &&Repo| {
            let checkout = config.settings(repo).get("checkout");
            checkout.is_some_and(|it| it.own_text().contains_str("git_fake_bare_checkout"))
        };
        let listed = config.repos.iter().filter(is_fake_bare).map(|repo| repo.path.clone());
        let folders = Vec::from_iter(Home::read(&self.context.env).git_dirs().chain(listed));
        folders.into_iter().flat_map(|folder| tracked_files(&self.context.runner, &folder))
    }
}

/// The folder in which the system of the checkout at `top` keeps its own files.
pub fn own_folder(top: &Path, signs: &[&Path]) -> Option<PathBuf> {
    let bare = is_git_dir(top).then(|| top.into());
    let others = signs.iter().map(|sign| top.join(sign));
    git_dir_of(top).into_iter().chain(others).chain(bare).find(|it| it.is_dir())
}

/// Whether `folder`, which holds `names`, is the top of a checkout or a bare repository.
pub fn is_repository(folder: &Path, names: &[OsString], signs: &[&Path]) -> bool {
    let has = |name: &str| names.iter().any(|it| it == name);
    let counts = |sign: &Path| match sign.to_str() {
        Some("HEAD") => has("objects") && has("refs"),
        // Every folder of a CVS checkout has the sign.
        Some("CVS") => !folder.with_file_name(sign).is_dir(),
        _ => true,
    };
    signs.iter().any(|sign| names.iter().any(|name| name == sign) && counts(sign))
}

/// Whether a folder with these `names` is what Subversion or CVS check out from.
fn is_central(names: &[OsString]) -> bool {
    let has = |name: &str| names.iter().any(|it| it == name);
    has("CVSROOT") || ["db", "format", "locks"].into_iter().all(has)
}

#[derive(Default)]
pub struct Nested {
    /// A repository of Fossil's is a file.
    pub places: Vec<PathBuf>,
    /// Whether any name outside them has one, and so could pose as two in a listing.
    pub has_line_break: bool,
}
