//! `mr worktree add`: looks at every repository first, and undoes what it did if one still fails.

use super::member::{self, Member};
use super::step::{Making, Set, Step};
use crate::git::cli::GitError;
use crate::git::repo::GitRepo;
use crate::mr::action::{Planner, Problem, Target, tags};
use crate::mr::commands::register;
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{Loader, Reached, Repo, folder_of, section_name};
use crate::mr::context::SEVERAL;
use crate::mr::error::{Error, Result};
use crate::mr::report::rows::Rows;
use crate::mr::run::schedule;
use crate::mr::select;
use crate::os::{if_found, parallel, path};
use crate::safety::Verdict;
use crate::state_files::worktree_set::{HEADING, UNFINISHED, is_set_config};
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

/// Judges a work tree, with or without letting its ignored files go.
type Judge<'a> = &'a (dyn Fn(&Member, bool) -> Verdict + Sync);

impl Set<'_> {
    /// Returns whether every repository has its work tree.
    pub fn add(&self, loader: &mut Loader) -> Result<bool> {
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
            self.make_all(
                &rows,
                &|member, ignored| self.judge(&planner, &loader.config, member, ignored),
                &mut steps,
                &places,
            );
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
        rows: &Rows,
        judge: Judge,
        steps: &mut [Result<Step, Problem>],
        places: &[PathBuf],
    ) {
        let first_new =
            self.folder.ancestors().take_while(|it| !it.exists()).last().map(PathBuf::from);
        let making = |index: usize| {
            if let Ok(Step::Make(making)) = &steps[index] { Some(making) } else { None }
        };
        rows.expect(places.len());
        let make = |index: usize| {
            rows.during(&places[index], || {
                making(index).map_or(Ok(()), |it| self.make(it, judge, &places[index]))
            })
        };
        let results = schedule::map(places.iter().cloned(), self.context.width(SEVERAL), make);
        if results.iter().any(Result::is_err) {
            for (making, place) in
                (0..places.len()).rev().filter_map(|index| Some((making(index)?, &places[index])))
            {
                let made = Member::at(&self.context.runner, place);
                // A hook may have built something there, so ignored files go too.
                if let Some(member) =
                    made.filter(|it| path::real(&it.repo.common_dir()) == making.common)
                    && let Verdict::Safe(token) = judge(&member, true)
                    && let Ok(trash) = token.into_trash()
                {
                    let _ = member.dissolve(&trash);
                }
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

    fn make(&self, making: &Making, judge: Judge, place: &Path) -> Result<(), GitError> {
        let Making { git, start, upstream, remote, .. } = making;
        if let Some(stale) = &making.stale
            && let Verdict::Safe(token) = judge(stale, false)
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
        Member::enrol(
            &repo,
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
            // It has been chosen already, so the user's `select` must not leave it out of the set.
            let select = target.config.global("select").map(|_| ("select", &b"all"[..]));
            let tags = Some(("tags", tags.as_bytes())).filter(|_| !tags.is_empty());
            if !listed.contains(&section) {
                document.append(&section, &Vec::from_iter(tags.into_iter().chain(select)))?;
            }
        }
        Ok(())
    }
}
