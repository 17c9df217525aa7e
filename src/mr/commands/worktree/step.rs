//! What `mr worktree add` has to do in one repository, found out without changing anything.

use super::member::Member;
use crate::git::branch::{RemoteBranch, TrackingRefs};
use crate::git::cli::{Git, GitError};
use crate::git::clone_command::RemoteSettings;
use crate::git::inventory::Scope;
use crate::git::repo::GitRepo;
use crate::git::{mirror, set_push};
use crate::mr::action::{Problem, Target, detector};
use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::mr::driver::{Admission, Driver};
use crate::os::path;
use crate::safety::{Allowed, Verdict};
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

pub struct Set<'a> {
    pub context: &'a Context,
    pub driver: &'a Driver<'a>,
    pub folder: PathBuf,
    pub branch: BString,
    pub from: Option<&'a [u8]>,
}

/// What is to be done for one repository.
pub enum MemberPlan {
    Skip(&'static str),
    Keep,
    Make(Box<NewMember>),
}

pub struct NewMember {
    pub git: Git,
    pub common: PathBuf,
    /// What an earlier `add` left unfinished there, or what was deleted by hand.
    pub stale: Option<Member>,
    /// Where the branch starts, if it has to be made.
    pub start: Option<Start>,
    /// The remote whose branch of that name it is to follow.
    pub upstream: Option<BString>,
    /// Where to push a branch that follows nothing.
    pub push_remote: Option<BString>,
}

pub struct Start {
    /// The name by which the commit was found, such as `origin/main`.
    pub name: BString,
    pub commit: BString,
}

impl Set<'_> {
    /// Whether a work tree that an `add` has made may go again.
    pub fn judge(&self, config: &Config, member: &Member, ignored_files: bool) -> Verdict {
        let scope = Scope { apart: &[], detector: &detector(config) };
        let around = self.driver.planner.surroundings(config, &member.repo.folder, &[]);
        member.judge(
            self.context.inspector(),
            scope,
            &around,
            Allowed { ignored_files, missing_files: false },
        )
    }

    pub fn look(&self, target: &Target, place: &Path) -> Result<MemberPlan, Problem> {
        let home = &self.context.env.home;
        let refuse = |why: String| Err(Problem::Unsafe(why));
        let lookup = match self.driver.admit(target)? {
            Admission::Admitted(lookup) => lookup,
            Admission::Skipped => return Ok(MemberPlan::Skip("it is set to be skipped")),
            Admission::Missing | Admission::Unfinished => {
                return Ok(MemberPlan::Skip("it is not checked out"));
            }
        };
        let runner = self.driver.runner(&target.real, Vec::new());
        let is_git =
            lookup.system()?.is_some_and(|it| it.starts_with("git") && it != "git_fake_bare");
        let Some(repo) = GitRepo::find(&runner, &target.real).filter(|_| is_git) else {
            return Ok(MemberPlan::Skip("it is not a git repository"));
        };
        let (git, common) = (repo.git(), path::real(&repo.common_dir()));
        let earlier =
            repo.linked().into_iter().find(|it| GitRepo::folder_of(it).as_deref() == Some(place));
        let earlier = earlier
            .and_then(|git_dir| Member::of(GitRepo::linked_at(&repo.runner, place, git_dir)));
        let stale = match earlier {
            Some(member) if member.is_finished && place.exists() => {
                return match member.mark.branch.filter(|branch| *branch != self.branch) {
                    Some(other) => {
                        refuse(format!("it is in this set already, on the branch {other}"))
                    }
                    None => Ok(MemberPlan::Keep),
                };
            }
            Some(member) if self.judge(target.config, &member, false).is_safe() => Some(member),
            Some(_) if !place.exists() => {
                return refuse(format!(
                    "git still has a work tree at {}, which may hold commits; see `git worktree prune`",
                    place.display()
                ));
            }
            _ if place.read_dir().map_or(path::is_taken(place), |mut it| it.next().is_some()) => {
                return refuse(format!("{} is in the way", place.display()));
            }
            _ if self.folder.starts_with(&target.real)
                && target.real != path::real(home)
                && repo.layout.is_some() =>
            {
                return refuse(format!("{} is inside it", self.folder.display()));
            }
            _ => None,
        };

        if repo.layout.is_none() && !mirror::remotes(&git)?.is_empty() {
            return refuse(
                "it is a mirror, where a fetch or a push would overwrite branches".into(),
            );
        }
        if let Some(used_in) = git.work_tree_with(&self.branch)?
            && stale.is_none()
            && used_in != common
        {
            return refuse(format!(
                "the branch {} is checked out in {}",
                self.branch,
                used_in.display()
            ));
        }
        self.plan_branch(target, git, common, stale).map(|making| MemberPlan::Make(making.into()))
    }

    /// Decides where the branch starts, what it follows and where it is pushed.
    fn plan_branch(
        &self,
        target: &Target,
        git: Git,
        common: PathBuf,
        stale: Option<Member>,
    ) -> Result<NewMember, Problem> {
        let (remotes, refs) = (RemoteSettings::read(&git)?, TrackingRefs::read(&git)?);
        let exists = git.commit_id([b"refs/heads/", &self.branch[..]].concat())?.is_some();
        let namesakes = remotes.main().into_iter().chain(remotes.names());
        let mut namesakes = namesakes.map(|remote| RemoteBranch::new(remote, &self.branch));
        let upstream = namesakes.find(|it| !exists && refs.tip(it).is_some());
        if self.from.is_some() && (exists || upstream.is_some()) {
            let (branch, folder) = (&self.branch, target.real.display());
            self.context
                .console
                .warn(format_args!("{folder} has a branch {branch}, so --from is not used there"));
        }
        let candidates: Vec<BString> = match (&upstream, self.from) {
            _ if exists => Vec::new(),
            (Some(upstream), _) => vec![upstream.tracking_ref()],
            (None, Some(from)) => {
                let on_remote = remotes.main().map(|it| RemoteBranch::new(it, from).tracking_ref());
                [from.into()].into_iter().chain(on_remote).collect()
            }
            (None, None) => {
                let default = default_branch(&git, &remotes, &refs)?.map(|it| it.tracking_ref());
                default.into_iter().chain(["HEAD".into()]).collect()
            }
        };
        let resolve = |name: BString| {
            let commit = git.commit_id(&name).transpose()?;
            let name = name.strip_prefix(b"refs/remotes/").unwrap_or(&name).into();
            Some(commit.map(|commit| Start { name, commit }))
        };
        let start = candidates.into_iter().find_map(resolve).transpose()?;
        if !exists && start.is_none() {
            let wanted = self.from.unwrap_or(b"at all").as_bstr();
            return Err(Problem::Unsafe(format!("it has no commit {wanted} to start from")));
        }
        let push_remote = match upstream.is_some()
            || exists && git.branch_setting(&self.branch, "merge")?.is_some()
        {
            true => None,
            false => {
                set_push::push_remote(&git, &self.branch)?.or(remotes.main().map(BString::from))
            }
        };
        Ok(NewMember {
            git,
            common,
            stale,
            start,
            upstream: upstream.map(|it| it.remote),
            push_remote,
        })
    }
}

/// The default branch of the remote that the work comes from. In a fork, that is the remote which the
/// local default branch follows, whichever branch is checked out.
fn default_branch(
    git: &Git,
    remotes: &RemoteSettings,
    refs: &TrackingRefs,
) -> Result<Option<RemoteBranch>, GitError> {
    let Some(default) = remotes.main().and_then(|it| refs.default_of(it)) else { return Ok(None) };
    let followed = git.branch_setting(&default.name, "remote")?;
    Ok(followed.and_then(|remote| refs.default_of(&remote)).or(Some(default)))
}
