//! What a repository shows, without the network, of its changes and its commits.

use crate::git::cli::Git;
use crate::git::read::{git_dir_of, is_git_dir};
use crate::mr::action::Lookup;
use crate::mr::state::{self, State};
use crate::os::path;
use crate::text::digest;
use bstr::{BString, ByteSlice};
use std::fs;
use std::os::unix::fs::MetadataExt;

#[derive(Clone, Copy)]
pub struct Evidence<'c, 'a>(pub &'c Lookup<'a>);

impl Evidence<'_, '_> {
    /// Whether any tracked file has changed. Returns `None` if the system cannot tell.
    pub fn has_changes(self) -> Option<bool> {
        State::read(self.0).ok()?.changed().map(|count| count > 0)
    }

    pub fn digest_of_changes(self) -> Option<String> {
        let diff = self.ask_git("diff --binary --no-ext-diff --no-textconv --no-color HEAD --");
        let mut text = diff.or_else(|| self.changed_files())?;
        if self.covers_untracked() {
            let names = self.ask_git("ls-files -z --others --exclude-standard").unwrap_or_default();
            for name in names.split_str("\0") {
                let file = self.0.target.real.join(path::from_bytes(name)).symlink_metadata().ok();
                text.extend([name, stamp(file.filter(|it| !it.is_dir())).as_bytes()].concat());
            }
        }
        Some(digest(&text))
    }

    /// Whether that digest is of the untracked files too, because a hook may add them. It cannot be
    /// where the work tree is HOME.
    pub fn covers_untracked(self) -> bool {
        ["pre_commit", "pre_record"].iter().any(|hook| self.0.exact(hook).is_some())
            && !is_git_dir(&self.0.target.real)
    }

    /// A digest of every commit that a push could send. For git, HEAD's commit and branch follow it.
    pub fn commits(self) -> Option<String> {
        let Some(tips) = self.ask_git("for-each-ref --format=%(objectname)%(refname) refs/heads")
        else {
            return Some(digest(&bstr::join("\n", self.ask_system("unsent")?)));
        };
        let head = self.ask_git("rev-parse HEAD --symbolic-full-name HEAD").unwrap_or_default();
        Some(format!("{} {}", digest(&tips), Vec::from_iter(head.to_str_lossy().lines()).join(" ")))
    }

    /// Whether HEAD has a commit that no remote has. Returns `None` for a system other than git.
    pub fn is_head_unpushed(self) -> Option<bool> {
        self.ask_git("rev-list -1 HEAD --not --remotes --").map(|found| !found.is_empty())
    }

    pub fn ask_git(self, words: &'static str) -> Option<Vec<u8>> {
        self.git()?.call(words).read().ok()
    }

    pub fn git(self) -> Option<Git> {
        let top = &self.0.target.real;
        let own = git_dir_of(top).or_else(|| is_git_dir(top).then(|| top.clone()))?;
        Some(self.0.context.runner.git(top).with("GIT_DIR", own))
    }

    pub fn ask_system(self, fact: &str) -> Option<Vec<BString>> {
        state::ask(self.0, &format!("{}_{fact}", self.0.system().ok()??)).ok()?
    }

    /// Each line that reports a change, with the content of the file that it names. A diff would leave
    /// out binary and new files in some systems.
    fn changed_files(self) -> Option<Vec<u8>> {
        let describe = |line: BString| {
            let starts = (0..line.len()).filter(|&at| at == 0 || line[at - 1] == b' ');
            let names = starts.map(|at| &line[at..]).chain(line.fields());
            let content = names
                .map(path::from_bytes)
                .find_map(|name| fs::read(self.0.target.real.join(name)).ok());
            [&line[..], digest(&content.unwrap_or_default()).as_bytes()].concat()
        };
        let counts = |line: &BString| self.covers_untracked() || !state::is_untracked(line);
        let lines = self.ask_system("uncommitted")?.into_iter().filter(counts);
        Some(bstr::join("\n", lines.map(describe)))
    }
}

/// The size and modification time of an untracked file. Digests of this text are stored in `~/.mrlog`,
/// so its spelling is part of that format and must not change.
fn stamp(file: Option<fs::Metadata>) -> String {
    file.map_or("None".into(), |file| {
        let (size, seconds, nanoseconds) = (file.len(), file.mtime(), file.mtime_nsec());
        format!("Some(({size}, Some(SystemTime {{ tv_sec: {seconds}, tv_nsec: {nanoseconds} }})))")
    })
}
