//! What one work tree has that is not committed.

use super::contents::list;
use crate::git::blob;
use crate::git::branch::Upstream;
use crate::git::cli::{Git, GitError};
use crate::git::read::{Doubt, HiddenEntry, Layout, RepoReader, Tracking, hidden_entries};
use crate::git::repo::GitRepo;
use crate::os::path;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Default)]
pub struct Status {
    /// The current branch, or `None` if HEAD is detached.
    pub branch: Option<BString>,
    pub upstream: Upstream,
    pub changed: usize,
    /// The number of untracked files. It is `None` in a work tree that repositories share.
    pub untracked: Option<usize>,
    /// Changed and untracked files that a setting or a mark keeps out of `git status`.
    pub hidden: usize,
    /// A merge, rebase or the like that was begun and not finished.
    pub operation: Option<&'static str>,
    /// The folders of the submodules that are checked out.
    pub submodules: Vec<PathBuf>,
}

impl Status {
    pub fn read(repo: &GitRepo, reader: Option<&RepoReader>) -> Result<Self, GitError> {
        let Some(layout) = repo.layout else {
            let is_hub = repo.folder != repo.git_dir;
            return Ok(Self {
                untracked: is_hub.then(|| strays(&repo.folder, repo)).transpose()?,
                ..Self::default()
            });
        };
        let git = repo.git();
        let mut status = match reader.and_then(|reader| Self::prove_clean(reader).ok()) {
            Some(settled) => settled,
            None => Self::ask(&git, layout)?,
        };
        status.operation = operation(repo);
        // In HOME, nearly everything is untracked on purpose.
        if status.untracked == Some(0)
            && !reader.is_some_and(RepoReader::lists_untracked)
            && repo.folder != path::real(&repo.runner.home)
        {
            let others = "ls-files -z --others --exclude-standard --directory --no-empty-directory";
            status.hidden = git.call(others).paths()?.len();
        }
        let hidden = hidden_entries(&repo.git_dir).or_else(|_| ask_for_hidden(&git))?;
        if !hidden.is_empty() {
            let git = if layout == Layout::Shared { git.at_top()? } else { git };
            for HiddenEntry { path: name, assumed } in hidden {
                let file = git.folder.join(path::from_bytes(&name));
                match assumed {
                    // git does not look into the folder of a submodule that is not checked out.
                    None if !path::is_taken(&file.join(".git")) => {
                        status.hidden += strays(&file, repo)?
                    }
                    None => status.submodules.push(file),
                    Some(blob) => status.hidden += usize::from(differs(&git, &file, blob)),
                }
            }
        }
        Ok(status)
    }

    pub fn is_dirty(&self) -> bool {
        self.changed + self.untracked.unwrap_or(0) > 0
    }

    fn prove_clean(reader: &RepoReader) -> Result<Self, Doubt> {
        let upstream = match reader.tracking()? {
            Tracking::Nothing => Upstream::None,
            Tracking::Level => Upstream::Tracked { ahead: 0, behind: 0 },
        };
        reader.prove_no_changes()?;
        let untracked = (reader.layout == Layout::WorkTree).then_some(0);
        Ok(Self { branch: reader.refs.head()?.branch, upstream, untracked, ..Self::default() })
    }

    fn ask(git: &Git, layout: Layout) -> Result<Self, GitError> {
        let query = git.call("status --porcelain=v2 --branch --ahead-behind");
        let lines =
            query.args((layout == Layout::Shared).then_some("--untracked-files=no")).read()?;
        let mut status =
            Self { untracked: (layout == Layout::WorkTree).then_some(0), ..Self::default() };
        for line in lines.lines() {
            match line.splitn_str(4, " ").collect::<Vec<_>>()[..] {
                [b"#", b"branch.head", name] if name != b"(detached)" => {
                    status.branch = Some(name.into())
                }
                [b"#", b"branch.upstream", _] => status.upstream = Upstream::Gone,
                [b"#", b"branch.ab", [b'+', ahead @ ..], [b'-', behind @ ..]] => {
                    status.upstream =
                        Upstream::Tracked { ahead: number(ahead), behind: number(behind) };
                }
                [b"1" | b"2" | b"u", ..] => status.changed += 1,
                [b"?", ..] => *status.untracked.get_or_insert(0) += 1,
                _ => {}
            }
        }
        Ok(status)
    }
}

fn number(digits: &[u8]) -> usize {
    digits.to_str_lossy().parse().unwrap_or_default()
}

/// How many files lie in `folder`, and in no work tree or git dir there.
fn strays(folder: &Path, repo: &GitRepo) -> Result<usize, GitError> {
    let count = |place: PathBuf| match place.is_dir() && !place.is_symlink() {
        _ if place.ends_with(".git") || place == path::real(&repo.git_dir) => Ok(0),
        true if place.join(".git").exists() => Ok(0),
        true => strays(&place, repo),
        false => Ok(1),
    };
    if folder.is_dir() {
        list(folder)?.iter().map(|entry| count(entry.path())).sum()
    } else {
        Ok(0)
    }
}

/// A file that is missing has been left out, and is no loss.
fn differs(git: &Git, file: &Path, assumed: ObjectId) -> bool {
    let id = assumed.to_string();
    let is_blob = blob::read(file).is_ok_and(|content| blob::has_id(&content, id.as_bytes()));
    let is_filtered =
        || git.call("hash-object --").arg(path::bytes(file)).line().is_ok_and(|it| it == id);
    path::is_taken(file) && !is_blob && !is_filtered()
}

fn ask_for_hidden(git: &Git) -> Result<Vec<HiddenEntry>, GitError> {
    let hidden = |line: BString| {
        let (facts, name) = line.split_once_str("\t")?;
        let [mark, mode, id, _] = facts.fields().collect::<Vec<_>>()[..] else {
            return None;
        };
        let assumed = ObjectId::from_hex(id).ok().filter(|_| mode != b"160000");
        (assumed.is_none() || !matches!(mark, b"H" | b"M"))
            .then(|| HiddenEntry { path: name.into(), assumed })
    };
    Ok(git
        .call("ls-files -z -v --stage --full-name :/")
        .paths()?
        .into_iter()
        .filter_map(hidden)
        .collect())
}

/// Names what was begun in a work tree and not finished.
pub fn operation(repo: &GitRepo) -> Option<&'static str> {
    const SIGNS: [(&str, &str); 6] = [
        ("rebase-merge", "rebase"),
        ("rebase-apply/applying", "am"),
        ("rebase-apply", "rebase"),
        ("MERGE_HEAD", "merge"),
        ("CHERRY_PICK_HEAD", "cherry-pick"),
        ("REVERT_HEAD", "revert"),
    ];
    let folder = &repo.git_dir;
    let names = Vec::from_iter(folder.read_dir().ok()?.flatten().map(|entry| entry.file_name()));
    let has = |file: &str| {
        names.iter().any(|name| Path::new(file).starts_with(name)) && folder.join(file).exists()
    };
    // With reftable, CHERRY_PICK_HEAD and REVERT_HEAD are not files, so git must be asked. If it
    // cannot say, the operation is taken to be under way.
    let is_in_table = |name: &str| {
        let is_ref = matches!(name, "CHERRY_PICK_HEAD" | "REVERT_HEAD") && has("reftable");
        is_ref && !matches!(repo.git().object_id(name), Ok(None))
    };
    let between_steps = || {
        let steps =
            has("sequencer/todo").then(|| fs::read(folder.join("sequencer/todo")).ok())??;
        Some(if steps.starts_with(b"revert") { "revert" } else { "cherry-pick" })
    };
    let found = SIGNS.into_iter().find(|(file, _)| has(file) || is_in_table(file));
    found
        .map(|(_, name)| name)
        .or_else(between_steps)
        .or_else(|| has("BISECT_LOG").then_some("bisect"))
}
