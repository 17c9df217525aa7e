//! Merges that are made only to see their result.
//!
//! They run in a scratch repository that borrows the objects. So they add nothing to the real one, and
//! no merge driver, attribute or setting of the user's can run or sway them.

use crate::git::cli::{Git, GitError, object_format_of};
use crate::git::repo::GitRepo;
use crate::os::path;
use crate::os::process::Output;
use bstr::{BString, ByteSlice};
use std::path::Path;
use std::{fs, io};

/// The first git with `merge-tree --stdin`.
const MERGES_TREES: (u32, u32) = (2, 39);

/// The question of whether merging `tip` into the commit `onto` gives the `wanted` tree.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub onto: &'a BString,
    pub tip: &'a BString,
    pub wanted: &'a BString,
}

/// The answer to each of the `trials`, or `None` where git could not make the merge.
pub fn run(repo: &GitRepo, trials: &[Trial]) -> Result<Vec<Option<bool>>, GitError> {
    let unknown = || Ok(vec![None; trials.len()]);
    if trials.is_empty() {
        return unknown();
    }
    let Ok(scratch) = tempfile::tempdir() else { return unknown() };
    let git = scratch_repository(repo, scratch.path(), object_format_of(trials[0].tip))?;
    if git.version()? < Some(MERGES_TREES) {
        return Ok(trials.iter().map(|trial| run_in_index(&git, trial).ok()).collect());
    }
    let mut answers = Vec::new();
    while let Some(rest @ [_, ..]) = trials.get(answers.len()..) {
        let input = String::from_iter(rest.iter().map(|it| format!("{} {}\n", it.onto, it.tip)));
        let merge = "merge-tree --stdin --name-only --no-messages";
        let mut output = Vec::new();
        let merge = git.call(merge).given(input.as_bytes())?;
        let exit = merge.run(Output::Apart(&mut output, &mut io::sink()))?;
        // Each result is a status, a tree and any conflicting paths, and ends in an empty field.
        let results = output.split_str("\0\0").filter(|result| !result.is_empty());
        let is_wanted = |result: &[u8], trial: &Trial| {
            result.strip_prefix(b"1\0").is_some_and(|tree| tree == trial.wanted)
        };
        let before = answers.len();
        answers.extend(results.zip(rest).map(|(result, trial)| Some(is_wanted(result, trial))));
        // git stops at a merge that it cannot make, as when a partial clone lacks a file.
        if !exit.succeeded() || answers.len() == before {
            answers.push(None);
        }
    }
    answers.truncate(trials.len());
    Ok(answers)
}

/// The way of an older git: it applies the branch's changes to `onto` in the index, three-way.
fn run_in_index(git: &Git, Trial { onto, tip, wanted }: &Trial) -> Result<bool, GitError> {
    let base = git.call("merge-base").arg(onto).arg(tip).line()?;
    let patch = git.call("diff-tree -p -M --binary --full-index").arg(base).arg(tip).read()?;
    git.call("read-tree").arg(onto).read()?;
    if !patch.is_empty() {
        git.call("apply --cached --3way --whitespace=nowarn").given(&patch)?.read()?;
    }
    Ok(git.call("write-tree").line()? == **wanted)
}

fn scratch_repository(repo: &GitRepo, folder: &Path, object_format: &str) -> Result<Git, GitError> {
    let git = (repo.runner.git(folder).with("GIT_DIR", folder))
        .with("GIT_CONFIG_GLOBAL", "/dev/null")
        .with("GIT_CONFIG_NOSYSTEM", "1")
        .with("GIT_ATTR_NOSYSTEM", "1")
        // git looks there for the user's attributes.
        .with("XDG_CONFIG_HOME", folder)
        .without("GIT_ATTR_SOURCE")
        .without("GIT_CONFIG_COUNT")
        .without("GIT_CONFIG_PARAMETERS");

    git.call("init -q --bare --template= --object-format").arg(object_format).read()?;
    let common = path::real(&repo.common_dir());
    fs::write(folder.join("objects/info/alternates"), path::bytes(&common.join("objects")))?;
    crate::os::if_found(fs::copy(common.join("shallow"), folder.join("shallow")))?;
    Ok(git)
}
