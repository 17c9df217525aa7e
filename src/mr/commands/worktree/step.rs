//! What `mr worktree add` has to do in one repository, found out without changing anything.

use super::member::Member;
use crate::git::cli::Git;
use crate::git::clone_command::RemoteSettings;
use crate::git::inventory::Scope;
use crate::git::mirror;
use crate::git::repo::GitRepo;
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
    pub start: Option<BString>,
    /// The remote whose branch of that name it is to follow.
    pub upstream: Option<BString>,
    /// Where to push a branch that follows nothing.
    pub remote: Option<BString>,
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
                return match member.branch.filter(|branch| *branch != self.branch) {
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

        let first_commit = |names: &[BString]| {
            names.iter().find_map(|name| git.commit_id(name).transpose()).transpose()
        };
        let (local, remotes) =
            ([b"refs/heads/", &self.branch[..]].concat(), RemoteSettings::read(&git)?);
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
        let tracking =
            |remote: &[u8], name: &[u8]| BString::from([b"refs/remotes", remote, name].join(&b'/'));
        let exists = git.commit_id(&local)?.is_some();
        let mut upstream = None;
        for remote in remotes.main().into_iter().chain(remotes.names()).filter(|_| !exists) {
            if git.commit_id(tracking(remote, &self.branch))?.is_some() {
                upstream = Some(BString::from(remote));
                break;
            }
        }
        let on_remote = |name: &[u8]| Some(tracking(remotes.main()?, name));
        if self.from.is_some() && (exists || upstream.is_some()) {
            let (branch, folder) = (&self.branch, target.real.display());
            self.context
                .console
                .warn(format_args!("{folder} has a branch {branch}, so --from is not used there"));
        }
        let start = match (&upstream, self.from) {
            _ if exists => None,
            (Some(remote), _) => git.commit_id(tracking(remote, &self.branch))?,
            (None, Some(from)) => {
                first_commit(&Vec::from_iter([from.into()].into_iter().chain(on_remote(from))))?
            }
            (None, None) => {
                // Only a clone notes the default branch.
                let usual = [&b"HEAD"[..], b"main", b"master"].into_iter().filter_map(on_remote);
                first_commit(&Vec::from_iter(usual.chain(["HEAD".into()])))?
            }
        };
        if !exists && start.is_none() {
            return refuse(format!(
                "it has no commit {} to start from",
                self.from.unwrap_or(b"at all").as_bstr()
            ));
        }
        let follows =
            upstream.is_some() || exists && git.branch_setting(&self.branch, "merge")?.is_some();
        let remote = remotes.main().filter(|_| !follows).map(BString::from);
        Ok(MemberPlan::Make(NewMember { git, common, stale, start, upstream, remote }.into()))
    }
}
