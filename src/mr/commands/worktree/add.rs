//! `mr worktree add`: looks at every repository first, and undoes what it did if one still fails.

use super::member::{self, Member};
use super::step::{MemberPlan, NewMember, Set};
use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use crate::mr::action::{Problem, Target, tags};
use crate::mr::commands::register;
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{Config, Loader, Reached, Repo, folder_of, section_name};
use crate::mr::error::{Error, Result};
use crate::mr::report::{RepoResult, changes};
use crate::mr::select;
use crate::os::{if_found, path};
use crate::safety::Verdict;
use crate::state_files::worktree_set::{HEADING, UNFINISHED, is_set_config};
use bstr::BString;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const UNFINISHED_SET: &str = "the set is not finished; the same `mr worktree add` goes on with it";

impl Set<'_> {
    pub fn add(&self, loader: &mut Loader) -> Result<ExitCode> {
        let (context, file) = (self.context, self.folder.join(".mrconfig"));
        let old = if_found(fs::read(&file)).map_err(Error::file("read", &file))?;
        if old.as_ref().is_some_and(|text| !is_set_config(text))
            || self.folder == path::real(&context.env.home)
        {
            return Err(Error::invalid(format!(
                "{} has, or is the place for, a config of your own",
                self.folder.display()
            )));
        }
        let trust = loader.trust_of(&file)?;
        let targets = select::chosen(context, &loader.config)?;
        let mut places = Vec::from_iter(targets.iter().map(|it| (self.place_of(loader, it), it)));
        places.sort_by(|first, second| first.0.cmp(&second.0));
        let mut steps = self.driver.map(&places, |(place, target)| self.look(target, place))?;
        let (mut repositories, mut taken) = (HashSet::new(), HashSet::new());
        for (step, (place, _)) in steps.iter_mut().zip(&places) {
            let Ok(MemberPlan::Make(making)) = step else { continue };
            if !repositories.insert(making.common.clone()) {
                *step = Ok(MemberPlan::Skip("it is a work tree of another that is chosen"));
            } else if !taken.insert(place) {
                *step = Err(Problem::Unsafe(format!(
                    "another repository would go to {} too",
                    place.display()
                )));
            }
        }

        if steps.iter().all(Result::is_ok) && !context.options.dry_run {
            self.make_all(&loader.config, &mut steps, &places)?;
        }
        let is_done = steps.iter().all(Result::is_ok);
        let is_member = |step: &Result<MemberPlan, _>| {
            matches!(step, Ok(MemberPlan::Keep | MemberPlan::Make(_)))
        };
        if is_done && !steps.iter().any(is_member) {
            return Err(Error::invalid("none of the chosen repositories is a git checkout"));
        }
        let mut unprepared = Vec::new();
        if is_done && !context.options.dry_run {
            let members = places
                .iter()
                .zip(&steps)
                .filter(|(_, step)| is_member(step))
                .map(|((place, target), _)| (*target, place));
            edit::update(context, &file, |document| self.list(document, &file, members))?;
            register::warn_if_refused(context, &file, trust);
            unprepared = self.driver.map(&places, |(place, target)| self.prepare(target, place))?;
        }
        let reporter = changes::reporter(context);
        for (index, ((place, target), step)) in places.iter().zip(&steps).enumerate() {
            let failure = unprepared.get(index).and_then(|it| it.as_ref().err());
            let (result, reason) = match step {
                _ if let Some(problem) = failure => {
                    (RepoResult::Failed, Some(format!("{problem}; {UNFINISHED_SET}")))
                }
                Err(Problem::Git(error)) => (RepoResult::Refused, Some(error.brief())),
                Err(problem) => (RepoResult::Refused, Some(problem.to_string())),
                Ok(MemberPlan::Skip(why)) => (RepoResult::Skipped, Some(why.to_string())),
                Ok(MemberPlan::Keep) => (RepoResult::Current, None),
                Ok(MemberPlan::Make(_)) if is_done => (RepoResult::Added, None),
                Ok(MemberPlan::Make(_)) => (RepoResult::Unchanged, None),
            };
            let has_one = is_done && is_member(step);
            let fields = [
                ("branch", has_one.then(|| &self.branch[..])),
                ("worktree", has_one.then(|| path::bytes(place))),
            ];
            let start = match step {
                Ok(MemberPlan::Make(making)) if is_done => making.start.as_ref().map(|it| &it.name),
                _ => None,
            };
            let row =
                changes::row(context, "worktree", &target.real, result, &fields, reason.as_slice());
            reporter.add(changes::starting_from(row, context, &target.real, start))?;
        }
        reporter.finish()
    }

    /// Where the repository's work tree goes in the set: at its path from the config that lists it, or
    /// that chains to the one that does.
    fn place_of(&self, loader: &Loader, target: &Target) -> PathBuf {
        let tops = loader.records.iter().filter(|it| !matches!(it.reached, Reached::Chain(_)));
        let tops = tops
            .map(|it| folder_of(&it.path))
            .filter(|top| target.repo.file.folder.starts_with(top));
        let mut top = tops.max().unwrap_or_else(|| target.repo.file.folder.clone());
        // In a workspace that is a repository itself, the others stay inside that one.
        let is_top = |repo: &Repo| repo.path.components().eq(top.components());
        if path::real(&top) != path::real(&self.context.env.home)
            && target.config.repos.iter().any(is_top)
        {
            top.pop();
        }
        let is_plain = |it: &&Path| it.file_name().is_some() && !it.iter().any(|part| part == "..");
        let inside = target.repo.path.strip_prefix(top).ok().filter(is_plain);
        self.folder.join(
            inside
                .or(target.real.file_name().map(Path::new))
                .unwrap_or("root".as_ref())
                .components(),
        )
    }

    fn make_all(
        &self,
        config: &Config,
        steps: &mut [Result<MemberPlan, Problem>],
        places: &[(PathBuf, &Target)],
    ) -> Result<()> {
        let first_new =
            self.folder.ancestors().take_while(|it| !it.exists()).last().map(PathBuf::from);
        let makings = Vec::from_iter(places.iter().zip(&*steps).map(|((place, target), step)| {
            let making =
                if let Ok(MemberPlan::Make(making)) = step { Some(&**making) } else { None };
            (place.clone(), making.map(|making| (*target, making)))
        }));
        let report = |done: &[&(PathBuf, Option<_>)]| {
            let reporter = changes::reporter(self.context);
            for (place, _) in done.iter().filter(|(_, making)| making.is_some()) {
                reporter.add(
                    changes::row(self.context, "worktree", place, RepoResult::Added, &[], &[])
                        .with_hint(UNFINISHED_SET),
                )?;
            }
            reporter.flush()
        };
        let make = |(place, making): &(PathBuf, Option<(&Target, &NewMember)>)| {
            let Some((target, making)) = making else { return Ok(()) };
            // What a failure has left would be in the way of a retry.
            self.make(target, making, place).inspect_err(|_| self.undo(config, making, place))
        };
        let results = self.driver.map_or_report(&makings, make, report)?;
        if results.iter().any(Result::is_err) {
            for (place, making) in
                makings.iter().rev().filter_map(|(place, it)| Some((place, (*it)?.1)))
            {
                self.undo(config, making, place);
                member::prune(place, first_new.as_ref().unwrap_or(place));
            }
        }
        for (step, result) in steps.iter_mut().zip(results) {
            if let Err(error) = result {
                *step = Err(error.into());
            }
        }
        Ok(())
    }

    /// Takes away a work tree that this run has made. A hook may have built something there, so ignored
    /// files go too.
    fn undo(&self, config: &Config, making: &NewMember, place: &Path) {
        let made = Member::at(&self.context.runner, place);
        if let Some(member) = made.filter(|it| path::real(&it.repo.common_dir()) == making.common)
            && let Verdict::Safe(token) = self.judge(config, &member, true)
            && let Ok(trash) = token.into_trash()
        {
            let _ = member.dissolve(&trash);
        }
        making
            .start
            .iter()
            .for_each(|start| member::drop_branch(&making.git, &self.branch, &start.commit));
    }

    fn make(&self, checkout: &Target, making: &NewMember, place: &Path) -> Result<(), GitError> {
        let NewMember { git, start, upstream, push_remote, .. } = making;
        let start = start.as_ref().map(|it| &it.commit);
        if let Some(stale) = &making.stale
            && let Verdict::Safe(token) = self.judge(checkout.config, stale, false)
        {
            stale.dissolve_tree(&token.into_trash().map_err(GitError::file("remove", place))?)?;
        }
        let add = git.call("worktree add -q --lock --reason").arg(UNFINISHED);
        let add = match start {
            None => add.arg("--").arg(path::bytes(place)).arg(&self.branch),
            Some(start) => {
                let add = add.args(["--no-track", "-b"]).arg(&self.branch);
                add.arg("--").arg(path::bytes(place)).arg(start)
            }
        };
        add.remote().read()?;
        let repo = GitRepo::find(&self.context.runner, place)
            .ok_or_else(|| GitError::failed("worktree", "it made nothing"))?;
        // `--track` fails where no refspec names the branch, as in a clone of one.
        upstream.iter().try_for_each(|remote| git.set_upstream(&self.branch, remote))?;
        let config = &checkout.repo.file;
        let config = config.folder.join(config.path.file_name().unwrap_or_default());
        Member::enrol(&repo, &self.branch, start, push_remote.as_ref(), [&checkout.real, &config])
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
            // The repository has been chosen already, so the user's `select` must not leave it out of
            // the set.
            let select = target.config.global("select").map(|_| ("select", &b"all"[..]));
            let tags = Some(("tags", tags.as_bytes())).filter(|_| !tags.is_empty());
            if !listed.contains(&section) {
                document.append(&section, &Vec::from_iter(tags.into_iter().chain(select)))?;
            }
        }
        Ok(())
    }
}
