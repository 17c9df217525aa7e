//! `mr worktree add`: looks at every repository first, and undoes what it did if one still fails.

use super::member::{self, HEADING, Member, UNFINISHED};
use crate::git::command::{Git, GitError};
use crate::git::loss::{Allowance, Comparison};
use crate::git::recipe::Remotes;
use crate::git::summary::Checkout;
use crate::mr::action::{Planner, Presence, Problem, Processes, Target, tags};
use crate::mr::commands::register;
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{Loader, Reached, folder_of, section_name};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::mr::select;
use crate::os::process::Output;
use crate::os::{if_found, parallel, path};
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

pub struct Set<'a> {
    pub context: &'a Context,
    pub folder: PathBuf,
    pub branch: BString,
    pub from: Option<&'a [u8]>,
}

/// What is to be done for one repository.
enum Step {
    Skip(&'static str),
    Keep,
    Make(Box<Making>),
}

struct Making {
    git: Git,
    common: PathBuf,
    /// What an earlier `add` left unfinished there, or what was deleted by hand.
    stale: Option<Member>,
    /// Where the branch starts, if it has to be made.
    start: Option<BString>,
    /// The remote's branch of that name, to follow.
    upstream: Option<BString>,
    /// Where to push a branch that follows nothing.
    remote: Option<BString>,
}

impl Set<'_> {
    /// Returns whether every repository has its work tree.
    pub fn add(&self, loader: &mut Loader) -> Result<bool> {
        let (context, file) = (self.context, self.folder.join(".mrconfig"));
        let old = if_found(fs::read(&file)).map_err(Error::file("read", &file))?;
        if old.as_ref().is_some_and(|text| !text.starts_with(HEADING.as_bytes()))
            || self.folder == path::real(&context.env.home)
        {
            return Err(Error::invalid(format!(
                "{} has, or is the place for, a config of your own",
                self.folder.display()
            )));
        }
        let trust = loader.trust_of(&file)?;
        let mut targets = select::chosen(context, &loader.config)?;
        targets.sort_by_cached_key(|target| self.place_of(loader, target));
        let places = Vec::from_iter(targets.iter().map(|target| self.place_of(loader, target)));
        let (planner, pairs) = (Planner::new(context), Vec::from_iter(targets.iter().zip(&places)));
        let mut steps = parallel::map(&pairs, |(target, place)| self.look(&planner, target, place));
        let (mut repositories, mut taken) = (HashSet::new(), HashSet::new());
        for (step, place) in steps.iter_mut().zip(&places) {
            let Ok(Step::Make(making)) = step else { continue };
            if !repositories.insert(making.common.clone()) {
                *step = Ok(Step::Skip("it is a work tree of another that is chosen"));
            } else if !taken.insert(place) {
                *step = Err(Problem::Unsafe(format!(
                    "another repository would go to {} too",
                    place.display()
                )));
            }
        }

        let rows = Rows::new(context, "worktree");
        if steps.iter().all(Result::is_ok) && !context.options.dry_run {
            self.make_all(&rows, &mut steps, &places);
        }
        let is_done = steps.iter().all(Result::is_ok);
        let is_member = |step: &Result<Step, _>| matches!(step, Ok(Step::Keep | Step::Make(_)));
        if is_done && !steps.iter().any(is_member) {
            return Err(Error::invalid("none of the chosen repositories is a git checkout"));
        }
        if is_done && !context.options.dry_run {
            let members =
                pairs.iter().zip(&steps).filter(|(_, step)| is_member(step)).map(|(pair, _)| *pair);
            edit::update(context, &file, |document| self.list(document, &file, members))?;
            register::warn_if_refused(context, &file, trust);
        }
        for ((target, place), step) in pairs.iter().zip(&steps) {
            let (result, reason) = match step {
                Err(problem) => ("refused", Some(problem.to_string())),
                Ok(Step::Skip(why)) => ("skipped", Some(why.to_string())),
                Ok(Step::Keep) => ("current", None),
                Ok(Step::Make(_)) => (if is_done { "added" } else { "unchanged" }, None),
            };
            let has_one = is_done && is_member(step);
            let more = json!({ "branch": has_one.then(|| self.branch.to_str_lossy()), "worktree": has_one.then(|| place.to_string_lossy()) });
            rows.print(&target.real, result, more, reason.as_slice())?;
        }
        Ok(is_done)
    }

    /// Its path from the config that lists it, or that chains to the one that does.
    fn place_of(&self, loader: &Loader, target: &Target) -> PathBuf {
        let tops = loader.records.iter().filter(|it| !matches!(it.reached, Reached::Chain(_)));
        let tops = tops
            .map(|it| folder_of(&it.path))
            .filter(|top| target.repo.file.folder.starts_with(top));
        let top = tops.max().unwrap_or_else(|| target.repo.file.folder.clone());
        let is_plain = |it: &&Path| it.file_name().is_some() && !it.iter().any(|part| part == "..");
        let inside = target.repo.path.strip_prefix(top).ok().filter(is_plain);
        self.folder.join(
            inside
                .or(target.real.file_name().map(Path::new))
                .unwrap_or("root".as_ref())
                .components(),
        )
    }

    fn look(&self, planner: &Planner, target: &Target, place: &Path) -> Result<Step, Problem> {
        let (lookup, home) = (planner.lookup(target, Processes::Allowed), &self.context.env.home);
        let refuse = |why: String| Err(Problem::Unsafe(why));
        if lookup.is_excused_from("worktree")? {
            return Ok(Step::Skip("it is set to be skipped"));
        } else if lookup.site().presence() != Presence::Whole {
            return Ok(Step::Skip("it is not checked out"));
        }
        target.repo.file.confine(&target.repo.path)?;
        let is_git =
            lookup.system()?.is_some_and(|it| it.starts_with("git") && it != "git_fake_bare");
        let Some(checkout) = Checkout::find(&target.real, home).filter(|_| is_git) else {
            return Ok(Step::Skip("it is not a git repository"));
        };
        let (git, common) = (checkout.git(), path::real(&checkout.common_folder()));
        let earlier = checkout
            .linked()
            .into_iter()
            .find(|it| Checkout::folder_of(it).as_deref() == Some(place));
        let earlier =
            earlier.and_then(|git_folder| Member::of(Checkout::linked_at(place, git_folder)));
        let stale = match earlier {
            Some(member) if member.is_finished && place.exists() => return Ok(Step::Keep),
            Some(member) if !place.exists() || is_untouched(&member) => Some(member),
            _ if place.read_dir().map_or(path::is_taken(place), |mut it| it.next().is_some()) => {
                return refuse(format!("{} is in the way", place.display()));
            }
            _ if self.folder.starts_with(&target.real)
                && target.real != path::real(home)
                && checkout.layout.is_some() =>
            {
                return refuse(format!("{} is inside it", self.folder.display()));
            }
            _ => None,
        };

        let commit = |name: &[u8]| {
            git.call("rev-parse -q --verify --end-of-options")
                .arg([name, b"^{commit}"].concat())
                .line()
                .ok()
        };
        let (local, remotes) = ([b"refs/heads/", &self.branch[..]].concat(), Remotes::read(&git)?);
        let used_in = git.call("for-each-ref --format=%(worktreepath)").arg(&local).line()?;
        let is_free = used_in.is_empty() || stale.is_some() || path::from_bytes(&used_in) == common;
        if !is_free {
            return refuse(format!("the branch {} is checked out in {used_in}", self.branch));
        }
        let tracking =
            |remote: &[u8], name: &[u8]| BString::from([b"refs/remotes", remote, name].join(&b'/'));
        let mut theirs =
            remotes.main().into_iter().chain(remotes.names()).map(|it| tracking(it, &self.branch));
        let exists = commit(&local).is_some();
        let upstream = theirs.find(|name| !exists && commit(name).is_some());
        let default = || {
            remotes.main().and_then(|it| commit(&tracking(it, b"HEAD"))).or_else(|| commit(b"HEAD"))
        };
        let start = match (&upstream, self.from) {
            _ if exists => None,
            (Some(name), _) => commit(name),
            (None, Some(from)) => commit(from),
            (None, None) => default(),
        };
        if !exists && start.is_none() {
            return refuse(format!(
                "it has no commit {} to start from",
                self.from.unwrap_or(b"at all").as_bstr()
            ));
        }
        let follows = upstream.is_some()
            || exists
                && git
                    .call("config")
                    .arg([b"branch.", &self.branch[..], b".merge"].concat())
                    .read()
                    .is_ok();
        let remote = remotes.main().filter(|_| !follows).map(BString::from);
        Ok(Step::Make(Making { git, common, stale, start, upstream, remote }.into()))
    }

    fn make_all(&self, rows: &Rows, steps: &mut [Result<Step, Problem>], places: &[PathBuf]) {
        let first_new =
            self.folder.ancestors().take_while(|it| !it.exists()).last().map(PathBuf::from);
        let making = |index: usize| {
            if let Ok(Step::Make(making)) = &steps[index] { Some(making) } else { None }
        };
        rows.expect(places.len());
        let make = |index: usize| {
            rows.during(&places[index], || {
                making(index).map_or(Ok(()), |it| self.make(it, &places[index]))
            })
        };
        let results = schedule::map(places.iter().cloned(), self.context.width(), make);
        if results.iter().any(Result::is_err) {
            for (making, place) in
                (0..places.len()).rev().filter_map(|index| Some((making(index)?, &places[index])))
            {
                let made = Member::at(place, &self.context.env.home);
                let _ = made
                    .filter(|it| path::real(&it.checkout.common_folder()) == making.common)
                    .map(|it| it.dissolve());
                making
                    .start
                    .iter()
                    .for_each(|start| member::drop_branch(&making.git, &self.branch, start));
                member::prune(place, first_new.as_ref().unwrap_or(place));
            }
        }
        for (step, result) in steps.iter_mut().zip(results) {
            if let Err(error) = result {
                *step = Err(error.into());
            }
        }
    }

    fn make(&self, making: &Making, place: &Path) -> Result<(), GitError> {
        let Making { git, start, upstream, remote, .. } = making;
        making.stale.iter().try_for_each(Member::dissolve_tree)?;
        let add = git.call("worktree add -q --lock --reason").arg(UNFINISHED);
        let add = match (start, upstream) {
            (None, _) => add.arg("--").arg(path::bytes(place)).arg(&self.branch),
            (Some(start), _) => {
                let add = add
                    .arg(if upstream.is_some() { "--track" } else { "--no-track" })
                    .arg("-b")
                    .arg(&self.branch);
                add.arg("--").arg(path::bytes(place)).arg(upstream.as_ref().unwrap_or(start))
            }
        };
        let mut said = Vec::new();
        let failure = |said: &[u8]| GitError::Failed {
            command: "worktree".into(),
            said: said.trim().to_str_lossy().into(),
        };
        add.check(&self.context.supervisor, Output::Merged(&mut said))
            .map_err(|_| failure(&said))?;
        let checkout = Checkout::find(place, &self.context.env.home)
            .ok_or_else(|| failure(b"it made nothing"))?;
        Member::enrol(
            &checkout,
            &self.branch,
            start.as_ref().map(|it| &it[..]),
            remote.as_ref().map(|it| &it[..]),
        )
    }

    fn list<'t>(
        &self,
        document: &mut Document,
        file: &Path,
        members: impl Iterator<Item = (&'t Target<'t>, &'t PathBuf)>,
    ) -> Result<()> {
        if document.items().next().is_none() {
            *document = Document::new(HEADING.into(), file)?;
        }
        let listed = HashSet::<BString>::from_iter(document.headers().map(BString::from));
        for (target, place) in members {
            let (section, tags) = (
                section_name::for_path(place, &self.folder, place),
                tags::listed(target.settings).join(", "),
            );
            if !listed.contains(&section) {
                document.append(
                    &section,
                    Some(("tags", tags.as_bytes())).filter(|_| !tags.is_empty()).as_slice(),
                )?;
            }
        }
        Ok(())
    }
}

/// Whether every file in a work tree that was never finished is as git would have written it.
fn is_untouched(member: &Member) -> bool {
    let (git, nothing) =
        (member.checkout.git(), Allowance { ignored: false, apart: &[], signs: &[] });
    Comparison::run(&git, nothing).is_ok_and(|it| it.losses.is_empty())
}
