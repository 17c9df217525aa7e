//! The half of the proof that lies in the repository.

use super::expectation::Expectation;
use super::refspec::{self, Refspec};
use super::settings;
use super::transport::Transport;
use crate::git::cli::Runner;
use crate::git::read::config::{Applies, GitConfig};
use crate::git::read::{Doubt, OrDoubt, Proof, RepoReader};
use crate::os::environment::Environment;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::path::PathBuf;
use std::sync::OnceLock;

type GitVersion = (u32, u32);

/// Older ones print more, or warn where nothing says how to reconcile branches.
const OLDEST: GitVersion = (2, 35);
/// Older ones name the remote even if there is only one.
const OLDEST_FOR_FETCH: GitVersion = (2, 39);
/// From this version on, a fetch makes the remote's `HEAD` if that is missing.
const MAKES_HEAD: GitVersion = (2, 48);

/// All that git would do, if every expectation is met.
pub struct NoOpProof {
    pub expectations: Vec<Expectation>,
    pub prints: BString,
    /// A pull sets `ORIG_HEAD` whether or not it merges. This is the file and its new text.
    pub writes: Option<(PathBuf, String)>,
}

pub struct Prover<'a> {
    env: &'a Environment,
    runner: &'a Runner,
    version: OnceLock<Option<GitVersion>>,
}

/// The options of a fetch.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    AsConfigured,
    PruneAndTags,
    /// Prunes, and by no refspec but those for remote-tracking branches.
    Tracking,
}

impl<'a> Prover<'a> {
    pub fn new(env: &'a Environment, runner: &'a Runner) -> Self {
        Self { env, runner, version: OnceLock::new() }
    }

    /// What must hold for `git pull` to do nothing.
    pub fn pull(&self, repository: &RepoReader) -> Result<NoOpProof, Doubt> {
        const UNFOLLOWED: &str = "it has no ordinary upstream";
        let (config, head) = (&repository.config, repository.refs.head()?);
        let (branch, commit) = head.branch.zip(head.commit).or_doubt("it is not on a branch")?;
        let setting = |name: &[u8]| config.texts([b"branch.", &branch[..], b".", name].concat());
        let (&[remote], &[merged]) = (&setting(b"remote")?[..], &setting(b"merge")?[..]) else {
            return Err(Doubt::new(UNFOLLOWED));
        };
        let mut expectation = self.expect(repository, remote, Manner::AsConfigured)?;
        settings::prove_english(self.env)?;
        settings::prove_merge_is_plain(config, &branch)?;
        prove_submodules_rest(repository)?;
        prove_usual_fetch_head(repository)?;
        repository.prove_ready_to_merge()?;

        let tracking = expectation.fetched.iter().find_map(|it| it.destination_of(merged));
        let upstream = tracking.and_then(|name| *expectation.local.get(&name)?);
        let upstream =
            upstream.filter(|_| merged.starts_with(b"refs/heads/")).or_doubt(UNFOLLOWED)?;
        if settings::rebases(config, &branch)? {
            Doubt::unless(upstream == commit, "it would be rebased")?;
            repository.prove_nothing_uncommitted()?;
        }
        repository.prove_descends(commit, upstream)?;
        expectation.merged = Some(merged.into());
        Ok(NoOpProof {
            expectations: vec![expectation],
            prints: "Already up to date.\n".into(),
            writes: new_orig_head(repository, commit),
        })
    }

    /// What must hold for `git fetch --all --prune --tags` to do nothing.
    pub fn fetch_all(&self, repository: &RepoReader) -> Result<NoOpProof, Doubt> {
        let remotes = remotes(&repository.config)?;
        let expect = |remote: &&[u8]| self.expect(repository, remote, Manner::PruneAndTags);
        let expectations = remotes.iter().map(expect).collect::<Result<_, _>>()?;
        self.prove_at_least(OLDEST_FOR_FETCH)?;
        prove_submodules_rest(repository)?;
        prove_usual_fetch_head(repository)?;
        let mut prints = BString::default();
        if remotes.len() > 1 {
            settings::prove_english(self.env)?;
            prints.extend(remotes.iter().flat_map(|name| [b"Fetching ", *name, b"\n"].concat()));
        }
        Ok(NoOpProof { expectations, prints, writes: None })
    }

    /// What must hold for the fetch of `mr sync` to do nothing.
    pub fn track(&self, repository: &RepoReader, remote: &[u8]) -> Result<Expectation, Doubt> {
        self.expect(repository, remote, Manner::Tracking)
    }

    fn expect(
        &self,
        repository: &RepoReader,
        remote: &[u8],
        manner: Manner,
    ) -> Result<Expectation, Doubt> {
        Doubt::unless(
            self.env.get("MR_FAST_UPDATE").is_none_or(|it| it != "0"),
            "MR_FAST_UPDATE is 0",
        )?;
        let config = &repository.config;
        let transport = Transport::to(remote, config, self.env)?;
        settings::prove_fetch_is_plain(config, remote)?;
        repository.prove_ready_to_fetch()?;
        self.prove_at_least(OLDEST)?;
        let local = repository.all_refs()?;
        let has_head = local.contains_key([b"refs/remotes/", remote, b"/HEAD"].concat().as_bstr());
        let makes_head = !has_head && self.prove_at_least(MAKES_HEAD).is_ok();
        Doubt::unless(!makes_head, "git would note the remote's default branch")?;

        let key = |name: &str| [b"remote.", remote, b".", name.as_bytes()].concat();
        let is_on = |name: &str| {
            let own = config.boolean(key(name))?;
            Ok::<_, Doubt>(own.or(config.boolean(format!("fetch.{name}"))?) == Some(true))
        };
        let mut texts = config.texts(key("fetch"))?;
        texts.retain(|text| manner != Manner::Tracking || refspec::only_tracks(text));
        let fetched: Option<Vec<_>> = texts.into_iter().map(Refspec::parse).collect();
        let mut fetched =
            fetched.filter(|all| !all.is_empty()).or_doubt("its refspecs are unusual")?;

        let prunes = is_on("prune")? || manner != Manner::AsConfigured;
        let prunes_tags = is_on("prunetags")? && manner != Manner::Tracking;
        fetched.extend(prunes_tags.then(Refspec::tags));
        let pruned = if prunes { fetched.clone() } else { Vec::new() };
        // Which tags git follows depends on what they point to, so any that we lack is a doubt.
        let wants_tags = config.text(key("tagopt"))? != Some(b"--no-tags");
        fetched.extend((wants_tags || manner == Manner::PruneAndTags).then(Refspec::tags));
        Ok(Expectation { transport, hash: repository.hash, fetched, pruned, merged: None, local })
    }

    fn prove_at_least(&self, wanted: GitVersion) -> Proof {
        let version = self.version.get_or_init(|| self.runner.git("/").version().ok()?);
        Doubt::unless(version.is_some_and(|version| version >= wanted), "git is too old")
    }
}

/// The names of the remotes, in the order in which the settings first name them.
fn remotes(config: &GitConfig) -> Result<Vec<&[u8]>, Doubt> {
    let mut names = Vec::new();
    for entry in &config.entries {
        match entry.parts() {
            (b"remote", Some(_), _) if entry.applies != Applies::Surely => {
                return Err(entry.doubt());
            }
            (b"remote", Some(name), _) if !names.contains(&name) => names.push(name),
            _ => {}
        }
    }
    Doubt::unless(!names.is_empty(), "it has no remote").map(|()| names)
}

fn prove_submodules_rest(repository: &RepoReader) -> Proof {
    let Some(listed) = repository.submodule_settings()? else {
        return Ok(());
    };
    settings::prove_no_recursion(&repository.config).and(settings::prove_no_recursion(&listed))
}

/// Sparing git leaves `FETCH_HEAD` as it is, so a merge of that must not bring in another branch.
fn prove_usual_fetch_head(repository: &RepoReader) -> Proof {
    let text = std::fs::read(repository.git_dir.join("FETCH_HEAD")).unwrap_or_default();
    let key =
        [b"branch.", &repository.refs.head()?.branch.unwrap_or_default()[..], b".merge"].concat();
    let merged = repository.config.text(key)?.and_then(|it| it.strip_prefix(b"refs/heads/"));
    let usual = [b"branch '", merged.unwrap_or_default(), b"' of "].concat();
    let mut to_merge = text.lines().filter_map(|line| Some(line.split_once_str("\t\t")?.1));
    Doubt::unless(to_merge.all(|what| what.starts_with(&usual)), "FETCH_HEAD names another branch")
}

fn new_orig_head(repository: &RepoReader, commit: ObjectId) -> Option<(PathBuf, String)> {
    let (file, text) = (repository.git_dir.join("ORIG_HEAD"), format!("{commit}\n"));
    (!std::fs::read(&file).is_ok_and(|old| old == text.as_bytes())).then_some((file, text))
}
