//! Looking at a home folder, with nothing but the file system and plain git.

use crate::scene::{LEFT_OUT, MINE, REPOSITORY, Scene};
use crate::support::Sandbox;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Output;

/// Each file's text, or a symlink's target after an arrow.
pub type Files = BTreeMap<PathBuf, String>;

pub struct Home<'a> {
    sandbox: &'a Sandbox,
    pub top: PathBuf,
}

impl<'a> Home<'a> {
    pub fn real(sandbox: &'a Sandbox) -> Self {
        Self { sandbox, top: sandbox.home.clone() }
    }

    /// A new copy of the real one.
    pub fn twin(sandbox: &'a Sandbox) -> Self {
        sandbox.shell("rm -rf $T/twin; cp -a $T/home $T/twin");
        let twin = Self { sandbox, top: sandbox.root.join("twin") };
        for home in [&twin, &Self::real(sandbox)] {
            home.run("git update-index -q --unmerged --refresh");
        }
        twin
    }

    pub fn run(&self, script: &str) -> Output {
        let mut shell = self.sandbox.command("sh");
        shell.args(["-c", script]).current_dir(&self.top).env("HOME", &self.top);
        shell.env("GIT_DIR", self.top.join(REPOSITORY)).env("GIT_EDITOR", "true");
        shell.env("GIT_CONFIG_GLOBAL", self.sandbox.root.join("gitconfig"));
        shell.envs(["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"].map(|it| (it, "1600000000 +0000")));
        shell.output().unwrap()
    }

    /// All but vcsh's own.
    pub fn files(&self) -> Files {
        let mut files = Files::new();
        for entry in self.top.read_dir().unwrap().map(Result::unwrap) {
            if entry.file_name() != ".config" && entry.file_name() != ".local" {
                gather(&self.top, entry.file_name().as_ref(), &mut files);
            }
        }
        files
    }

    /// A file of the user's where a sparse checkout leaves one out counts too, until git has
    /// taken it into a conflict.
    pub fn untracked(&self, scene: &Scene) -> Files {
        let (tracked, mut files) = (self.names("git ls-files -z"), self.files());
        let conflicted = self.names("git diff-files -z --name-only --diff-filter=U");
        files.retain(|name, text| {
            let is_squatter = scene.is_sparse() && name == LEFT_OUT && text.ends_with(MINE);
            is_squatter && !conflicted.contains(name) || !tracked.contains(name)
        });
        files
    }

    /// The user's files that have been added and that HEAD does not have.
    pub fn only_staged(&self) -> Files {
        let added = self.names("git diff-index --cached -z --name-only --diff-filter=A HEAD");
        let mut files = self.files();
        files.retain(|name, text| added.contains(name) && text.ends_with(MINE));
        files
    }

    pub fn tracked_by_others(&self) -> BTreeSet<PathBuf> {
        self.names("for other in $GIT_DIR/../.*.git; do git --git-dir=$other ls-files -z; done")
    }

    pub fn has_its_repositories(&self) -> bool {
        let folder = self.top.join(REPOSITORY);
        [folder.join("HEAD"), folder.with_file_name(".0.git/HEAD")].iter().all(|it| it.exists())
    }

    pub fn has_folder_for_committed_file(&self) -> bool {
        self.names("git ls-tree -rz --name-only HEAD")
            .iter()
            .any(|name| self.top.join(name).is_dir())
    }

    /// The index, the commits and the stash. `vcsh pull` words a merge differently, and fetches even
    /// where git would stop first.
    pub fn git_state(&self) -> String {
        let script = "git ls-files -s -t; git symbolic-ref HEAD; git log --format=%T --exclude='refs/remotes/*' --all";
        String::from_utf8_lossy(&self.run(script).stdout).into()
    }

    fn names(&self, script: &str) -> BTreeSet<PathBuf> {
        let listed = self.run(script).stdout;
        let names = listed.split(|byte| *byte == 0).filter(|name| !name.is_empty());
        names.map(|name| OsStr::from_bytes(name).into()).collect()
    }
}

pub fn files_in(top: &Path) -> Files {
    let mut files = Files::new();
    gather(top, "".as_ref(), &mut files);
    files
}

fn gather(top: &Path, name: &Path, files: &mut Files) {
    let file = top.join(name);
    if let Ok(target) = file.read_link() {
        files.insert(name.into(), format!("-> {}", target.display()));
    } else if let Ok(entries) = file.read_dir() {
        entries.for_each(|entry| gather(top, &name.join(entry.unwrap().file_name()), files));
    } else {
        files.insert(name.into(), fs::read_to_string(file).unwrap());
    }
}
