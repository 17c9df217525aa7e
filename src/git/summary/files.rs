//! What one work tree has that is not committed.

use crate::git::cli::{Git, GitError};
use crate::git::read::{Doubt, HiddenEntry, Layout, Repository, Tracking, hidden_entries};
use crate::git::repo::GitRepo;
use crate::os::path;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Default)]
pub struct Files {
    /// Nothing if HEAD is detached.
    pub branch: Option<BString>,
    pub upstream: Upstream,
    pub changed: usize,
    /// Nothing where the work tree is shared.
    pub untracked: Option<usize>,
    /// Changed and untracked files that a setting or a mark keeps out of `git status`.
    pub hidden: usize,
    /// A merge, rebase or the like that was begun and not finished.
    pub operation: Option<&'static str>,
    /// The folders of the submodules that are checked out.
    pub submodules: Vec<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Upstream {
    #[default]
    None,
    Gone,
    Tracked {
        ahead: usize,
        behind: usize,
    },
}

impl Files {
    pub fn read(repo: &GitRepo, reader: Option<&Repository>) -> Result<Self, GitError> {
        let Some(layout) = repo.layout else {
            let is_hub = repo.folder != repo.git_dir;
            return Ok(Self {
                untracked: is_hub.then(|| strays(&repo.folder, repo)),
                ..Self::default()
            });
        };
        let git = repo.git();
        let mut files = match reader.and_then(|reader| Self::prove_settled(reader).ok()) {
            Some(settled) => settled,
            None => Self::ask(&git, layout)?,
        };
        files.operation = operation(repo);
        // In HOME, nearly everything is untracked on purpose.
        if files.untracked == Some(0)
            && !reader.is_some_and(Repository::lists_untracked)
            && repo.folder != path::real(&repo.runner.home)
        {
            let others = "ls-files -z --others --exclude-standard --directory --no-empty-directory";
            files.hidden = git.call(others).paths()?.len();
        }
        let hidden = hidden_entries(&repo.git_dir).or_else(|_| ask_for_hidden(&git))?;
        if !hidden.is_empty() {
            let git = if layout == Layout::Shared { git.at_top()? } else { git };
            for HiddenEntry { path: name, assumed } in hidden {
                let file = git.folder.join(path::from_bytes(&name));
                match assumed {
                    // git does not look into the folder of a submodule that is not checked out.
                    None if !path::is_taken(&file.join(".git")) => {
                        files.hidden += strays(&file, repo)
                    }
                    None => files.submodules.push(file),
                    Some(blob) => files.hidden += usize::from(differs(&git, &file, blob)),
                }
            }
        }
        Ok(files)
    }

    pub fn is_dirty(&self) -> bool {
        self.changed + self.untracked.unwrap_or(0) > 0
    }

    /// An operation may have put changes aside, to bring them back when it ends.
    pub fn is_unsaved(&self) -> bool {
        self.is_dirty() || self.hidden > 0 || self.operation.is_some_and(|it| it != "bisect")
    }

    fn prove_settled(reader: &Repository) -> Result<Self, Doubt> {
        let upstream = match reader.tracking()? {
            Tracking::Nothing => Upstream::None,
            Tracking::Level => Upstream::Tracked { ahead: 0, behind: 0 },
        };
        reader.prove_no_changes()?;
        let untracked = (reader.layout == Layout::WorkTree).then_some(0);
        Ok(Self { branch: reader.refs.head()?.branch, upstream, untracked, ..Self::default() })
    }

    fn ask(git: &Git, layout: Layout) -> Result<Self, GitError> {
        let status = git.call("status --porcelain=v2 --branch --ahead-behind");
        let status =
            status.args((layout == Layout::Shared).then_some("--untracked-files=no")).read()?;
        let mut files =
            Self { untracked: (layout == Layout::WorkTree).then_some(0), ..Self::default() };
        for line in status.lines() {
            match line.splitn_str(4, " ").collect::<Vec<_>>()[..] {
                [b"#", b"branch.head", name] if name != b"(detached)" => {
                    files.branch = Some(name.into())
                }
                [b"#", b"branch.upstream", _] => files.upstream = Upstream::Gone,
                [b"#", b"branch.ab", [b'+', ahead @ ..], [b'-', behind @ ..]] => {
                    files.upstream =
                        Upstream::Tracked { ahead: number(ahead), behind: number(behind) };
                }
                [b"1" | b"2" | b"u", ..] => files.changed += 1,
                [b"?", ..] => *files.untracked.get_or_insert(0) += 1,
                _ => {}
            }
        }
        Ok(files)
    }
}

fn number(digits: &[u8]) -> usize {
    digits.to_str_lossy().parse().unwrap_or_default()
}

/// How many files lie in `folder`, and in no work tree or git dir there.
fn strays(folder: &Path, repo: &GitRepo) -> usize {
    let count = |place: PathBuf| match place.is_dir() && !place.is_symlink() {
        _ if place.ends_with(".git") || place == path::real(&repo.git_dir) => 0,
        true if place.join(".git").exists() => 0,
        true => strays(&place, repo),
        false => 1,
    };
    folder.read_dir().into_iter().flatten().flatten().map(|entry| count(entry.path())).sum()
}

/// A file that is missing has been left out, and is no loss.
fn differs(git: &Git, file: &Path, blob: ObjectId) -> bool {
    let content = file.read_link().map(|to| path::bytes(&to).into()).or_else(|_| fs::read(file));
    let id = content
        .ok()
        .and_then(|it| gix_object::compute_hash(blob.kind(), gix_object::Kind::Blob, &it).ok());
    let filtered = || git.call("hash-object --").arg(path::bytes(file)).line().unwrap_or_default();
    path::is_taken(file) && id != Some(blob) && filtered() != blob.to_string()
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
