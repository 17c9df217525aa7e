//! The half of the proof that lies in the repository.

use super::command::{Transfer, TransferCommand};
use super::expectation::Expectation;
use super::refspec::{self, Refspec};
use super::settings;
use super::transport::Transport;
use crate::git::branch::RemoteBranch;
use crate::git::cli::Runner;
use crate::git::read::config::{Applies, GitConfig};
use crate::git::read::{Doubt, Installation, OrDoubt, Proof, RepoReader};
use crate::os::environment::Environment;
use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;
use std::path::PathBuf;
use std::sync::OnceLock;

type GitVersion = (u32, u32);

/// Older ones print more, or warn where nothing says how to reconcile branches.
const OLDEST: GitVersion = (2, 34);
/// Older ones name the remote even if there is only one.
const OLDEST_FOR_FETCH: GitVersion = (2, 39);
/// Older ones ignore `fetch.all`.
const KNOWS_FETCH_ALL: GitVersion = (2, 44);
/// Older ones refuse a repository that has `extensions.relativeWorktrees`.
const KNOWS_RELATIVE_WORKTREES: GitVersion = (2, 48);
/// From this version on, a fetch makes the remote's `HEAD` if that is missing.
const MAKES_HEAD: GitVersion = (2, 48);

/// The hooks that a pull may run.
const HOOKS: &str = "post-checkout post-commit post-merge post-rewrite pre-merge-commit pre-rebase \
    reference-transaction";

const DETACHED: &str = "it is not on a branch";
const UNFOLLOWED: &str = "it has no ordinary upstream";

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
    /// As the command and the settings say.
    Of(TransferCommand),
    /// Prunes, and by no refspec but those for remote-tracking branches.
    Tracking,
}

impl<'a> Prover<'a> {
    pub fn new(env: &'a Environment, runner: &'a Runner) -> Self {
        Self { env, runner, version: OnceLock::new() }
    }

    /// What must hold for `transfer` to do nothing.
    pub fn no_op(&self, transfer: &Transfer) -> Result<NoOpProof, Doubt> {
        self.read(transfer, |repository| self.no_op_in(repository, transfer.command))
    }

    pub fn may_run_hook(&self, transfer: &Transfer) -> bool {
        let has_hook = |it: &RepoReader| Ok(HOOKS.split(' ').any(|name| it.may_have_hook(name)));
        self.read(transfer, has_hook).unwrap_or(true)
    }

    /// The user's settings are read anew each time, because an earlier pull may have changed them.
    fn read<T>(
        &self,
        transfer: &Transfer,
        look: impl FnOnce(&RepoReader) -> Result<T, Doubt>,
    ) -> Result<T, Doubt> {
        let installation = Installation::read(self.env)?;
        look(&RepoReader::open(&installation, &transfer.repository, transfer.layout)?)
    }

    fn no_op_in(
        &self,
        repository: &RepoReader,
        command: TransferCommand,
    ) -> Result<NoOpProof, Doubt> {
        let (config, head) = (&repository.config, repository.refs.head()?);
        let branch_setting = |name: &[u8]| match &head.branch {
            Some(branch) => config.texts([b"branch.", &branch[..], b".", name].concat()),
            None => Ok(Vec::new()),
        };
        let remote = match branch_setting(b"remote")?[..] {
            [remote] => remote,
            [] if !command.pulls => b"origin",
            _ if head.branch.is_none() => return Err(Doubt::new(DETACHED)),
            _ => return Err(Doubt::new(UNFOLLOWED)),
        };
        let remotes = self.fetched_remotes(config, command, remote)?;
        let expect = |remote: &&[u8]| self.expect(repository, remote, Manner::Of(command));
        let expectations = remotes.iter().map(expect).collect::<Result<_, _>>()?;
        prove_submodules_rest(repository)?;
        prove_usual_fetch_head(repository, remote)?;

        let mut proof = NoOpProof { expectations, prints: BString::default(), writes: None };
        if remotes.len() > 1 {
            proof.prints.extend(remotes.iter().flat_map(|it| [b"Fetching ", *it, b"\n"].concat()));
        }
        if command.pulls {
            let (branch, commit) = head.branch.as_ref().zip(head.commit).or_doubt(DETACHED)?;
            let [merged] = branch_setting(b"merge")?[..] else {
                return Err(Doubt::new(UNFOLLOWED));
            };
            let position = remotes.iter().position(|it| *it == remote).or_doubt(UNFOLLOWED)?;
            let upstream =
                proof.expectations[position].expect_merged(merged).or_doubt(UNFOLLOWED)?;
            prove_nothing_to_merge(repository, command, branch, commit, upstream)?;
            proof.prints.extend(b"Already up to date.\n");
            proof.writes = new_orig_head(repository, commit);
        }
        if command.quiet {
            proof.prints.clear();
        }
        if !proof.prints.is_empty() {
            settings::prove_english(self.env)?;
        }
        Ok(proof)
    }

    /// The remotes that `command` fetches from: all of them, or else the `usual` one.
    fn fetched_remotes<'c>(
        &self,
        config: &'c GitConfig,
        command: TransferCommand,
        usual: &'c [u8],
    ) -> Result<Vec<&'c [u8]>, Doubt> {
        let is_configured = config.boolean("fetch.all")? == Some(true);
        if command.all || is_configured && self.prove_at_least(KNOWS_FETCH_ALL).is_ok() {
            self.prove_at_least(OLDEST_FOR_FETCH)?;
            return remotes(config);
        }
        Ok(vec![usual])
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
        Doubt::unless(is_fast_update_on(self.env), "MR_FAST_UPDATE is 0")?;
        let config = &repository.config;
        let transport = Transport::to(remote, config, self.env)?;
        settings::prove_fetch_is_plain(config, remote)?;
        repository.prove_ready_to_fetch()?;
        self.prove_at_least(OLDEST)?;
        if config.get("extensions.relativeworktrees")?.is_some() {
            self.prove_at_least(KNOWS_RELATIVE_WORKTREES)?;
        }
        let local = repository.all_refs()?;

        let key = |name: &str| [b"remote.", remote, b".", name.as_bytes()].concat();
        let default_branch = self.default_branch(repository, remote, manner)?;
        let is_on = |name: &str| {
            let own = config.boolean(key(name))?;
            Ok::<_, Doubt>(own.or(config.boolean(format!("fetch.{name}"))?) == Some(true))
        };
        let mut texts = config.texts(key("fetch"))?;
        texts.retain(|text| manner != Manner::Tracking || refspec::only_tracks(text));
        let fetched: Option<Vec<_>> = texts.into_iter().map(Refspec::parse).collect();
        let mut fetched =
            fetched.filter(|all| !all.is_empty()).or_doubt("its refspecs are unusual")?;

        let command = match manner {
            Manner::Of(command) => command,
            Manner::Tracking => TransferCommand { prune: true, ..TransferCommand::default() },
        };
        let prunes_tags = is_on("prunetags")? && manner != Manner::Tracking;
        fetched.extend(prunes_tags.then(Refspec::tags));
        let pruned = if is_on("prune")? || command.prune { fetched.clone() } else { Vec::new() };
        let tag_option = config.text(key("tagopt"))?;
        let fetches_tags = command.tags || tag_option == Some(b"--tags");
        fetched.extend(fetches_tags.then(Refspec::tags));
        let follows_tags = !fetches_tags && tag_option != Some(b"--no-tags");
        Ok(Expectation {
            transport,
            hash: repository.hash,
            fetched,
            pruned,
            follows_tags_into: follows_tags.then(|| repository.object_folder()),
            merged: None,
            default_branch,
            local,
        })
    }

    /// The branch that the remote's HEAD must name for `refs/remotes/REMOTE/HEAD` to need no change.
    /// Returns `None` if neither git nor sync would compare the two.
    fn default_branch(
        &self,
        repository: &RepoReader,
        remote: &[u8],
        manner: Manner,
    ) -> Result<Option<BString>, Doubt> {
        const UNNOTED: &str = "git would note the remote's default branch";
        // Sync maintains that ref with any version of git.
        if manner != Manner::Tracking && self.prove_at_least(MAKES_HEAD).is_err() {
            return Ok(None);
        }
        let setting =
            repository.config.text([b"remote.", remote, b".followremotehead"].concat())?;
        let is_compared = match setting {
            Some(b"never") => return Ok(None),
            None | Some(b"create") => manner == Manner::Tracking,
            Some(b"always" | b"warn") => true,
            Some(other) => {
                Doubt::unless(other.starts_with(b"warn-if-not-"), UNNOTED).map(|()| true)?
            }
        };
        let refs = &repository.refs;
        let noted = refs.target_of(&RemoteBranch::new(remote, "HEAD").tracking_ref());
        let noted = noted.filter(|target| matches!(refs.id_of(target), Ok(Some(_))));
        let noted = noted.and_then(|it| RemoteBranch::tracked_by(remote, it)).or_doubt(UNNOTED)?;
        Ok(is_compared.then(|| noted.remote_ref()))
    }

    fn prove_at_least(&self, wanted: GitVersion) -> Proof {
        let version = self.version.get_or_init(|| self.runner.git("/").version().ok()?);
        Doubt::unless(version.is_some_and(|version| version >= wanted), "git is too old")
    }
}

pub fn is_fast_update_on(env: &Environment) -> bool {
    env.get("MR_FAST_UPDATE").is_none_or(|it| it != "0")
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

/// Proves that the second half of a pull leaves `branch` at `commit`, and says that it is up to date.
fn prove_nothing_to_merge(
    repository: &RepoReader,
    command: TransferCommand,
    branch: &[u8],
    commit: ObjectId,
    upstream: ObjectId,
) -> Proof {
    let config = &repository.config;
    settings::prove_merge_is_plain(config, branch)?;
    repository.prove_ready_to_merge()?;
    if command.rebase.unwrap_or(settings::rebases(config, branch)?) {
        Doubt::unless(upstream == commit, "it would be rebased")?;
        if !command.autostash.unwrap_or(settings::stashes_for_rebase(config)?) {
            repository.prove_nothing_uncommitted()?;
        }
    }
    repository.prove_descends(commit, upstream)
}

fn prove_submodules_rest(repository: &RepoReader) -> Proof {
    let Some(listed) = repository.submodule_settings()? else {
        return Ok(());
    };
    settings::prove_no_recursion(&repository.config).and(settings::prove_no_recursion(&listed))
}

/// Sparing git leaves `FETCH_HEAD` as it is, so a merge of that must not bring in another branch.
fn prove_usual_fetch_head(repository: &RepoReader, remote: &[u8]) -> Proof {
    let text = std::fs::read(repository.git_dir.join("FETCH_HEAD")).unwrap_or_default();
    let key =
        [b"branch.", &repository.refs.head()?.branch.unwrap_or_default()[..], b".merge"].concat();
    let merged = repository.config.text(key)?.and_then(|it| it.strip_prefix(b"refs/heads/"));
    let merged = merged.unwrap_or_default();
    // The guard's pull writes the second form.
    let usual = [
        [b"branch '", merged, b"' of "].concat(),
        [b"remote-tracking branch '", remote, b"/", merged, b"' of "].concat(),
    ];
    let is_usual = |what: &[u8]| usual.iter().any(|start| what.starts_with(start));
    let mut to_merge = text.lines().filter_map(|line| Some(line.split_once_str("\t\t")?.1));
    Doubt::unless(to_merge.all(is_usual), "FETCH_HEAD names another branch")
}

fn new_orig_head(repository: &RepoReader, commit: ObjectId) -> Option<(PathBuf, String)> {
    let (file, text) = (repository.git_dir.join("ORIG_HEAD"), format!("{commit}\n"));
    (!std::fs::read(&file).is_ok_and(|old| old == text.as_bytes())).then_some((file, text))
}
