//! Applies `-S` and the `select` setting.

use super::expression::{Condition, Expression, Fault, Term};
use super::jobs::jobs;
use crate::git::branch::Standing;
use crate::mr::action::name::looks_like_command;
use crate::mr::action::{Lookup, Memo, Planner, Presence, Problem, Processes, Target};
use crate::mr::config::tag_list;
use crate::mr::config::{Config, Setting};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::state::State;
use crate::os::{parallel, path};
use crate::text::suggest::did_you_mean;
use bstr::ByteSlice;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Every tag that something in `config` defines.
pub fn known_tags(config: &Config) -> Vec<String> {
    let mut known = BTreeSet::from(["all".to_owned()]);
    for setting in config.definitions() {
        match setting.name().rsplit_once('_') {
            Some((tag, "marker" | "test")) => _ = known.insert(tag.into()),
            None if setting.name() == "tags" => {
                known.extend(tag_list(setting.own_text()).unwrap_or_default())
            }
            _ => {}
        }
    }
    known.into_iter().collect()
}

/// The `targets` that are selected.
pub fn narrow<'a>(
    context: &Context,
    config: &'a Config,
    targets: Vec<Target<'a>>,
) -> Result<Vec<Target<'a>>> {
    let given = context.options.select.as_deref().map(path::bytes);
    if given.is_none() && config.global("select").is_none() {
        return Ok(targets);
    }
    let is_malformed =
        |setting: &Setting| setting.name() == "tags" && tag_list(setting.own_text()).is_none();
    for setting in config.definitions().filter(is_malformed) {
        let message = format!(
            "{}: tags must be plain words, without quotes, and not pre or post",
            setting.place()
        );
        if !looks_like_command(&context.env, config, setting) {
            return Err(Error::invalid(message));
        }
        context.console.warn(format_args!("{message}; this is taken for an action"));
    }
    for setting in config
        .definitions()
        .filter(|it| it.name() != "tags" && it.name().eq_ignore_ascii_case("tags"))
    {
        let (place, name) = (setting.place(), setting.name());
        context
            .console
            .warn(format_args!("{place}: `{name}` gives no tags, because letter case matters"));
    }
    let known = known_tags(config);
    let repos = Vec::from_iter(config.repos.iter().map(|repo| &*repo.path));
    let given = given
        .map(|text| {
            Expression::parse(text, &known, &repos)
                .map_err(|fault| fault.at("--select".into(), text))
        })
        .transpose()?;
    if let Some(slip) =
        given.as_ref().and_then(|it| misspelt_folder(it, context, config, &context.working))
    {
        return Err(Error::invalid(format!("--select: {slip}")));
    }
    let (planner, defaults) = (Planner::new(context), Memo::new());
    let is_selected = |target: &Target| {
        let setting = target
            .settings
            .get("select")
            .or_else(|| config.defaults(&target.repo.file.folder).get("select"));
        let setting = setting.filter(|setting| !setting.text().trim_ascii().is_empty());
        let parse = |setting: Setting| match Expression::parse(&setting.text(), &known, &repos) {
            Err(_) if looks_like_command(&context.env, config, setting) => {
                Ok(Expression::Term(Term::Default))
            }
            parsed => parsed.inspect(|expression| {
                if let Some(slip) =
                    misspelt_folder(expression, context, config, &target.repo.file.folder)
                {
                    context.console.warn(format_args!("{}: {slip}", setting.place()));
                }
            }),
        };
        let default = setting.map(|setting| (setting, defaults.of(setting, || parse(setting))));
        let mut candidate =
            Candidate { lookup: planner.lookup(target, Processes::Allowed), default, state: None };
        candidate
            .is_in(given.as_ref().unwrap_or(&Expression::Term(Term::Default)), &context.working)
    };
    let verdicts =
        parallel::map(jobs(context, config).unwrap_or(usize::MAX), &targets, is_selected);
    let mut selected = Vec::new();
    for (target, verdict) in targets.into_iter().zip(verdicts) {
        match verdict {
            Ok(is_selected) => selected.extend(is_selected.then_some(target)),
            Err(Stop::Unreadable(problem)) => {
                selected.push(Target { doubt: Some(problem.to_string()), ..target })
            }
            Err(Stop::Fault(error)) => return Err(error),
        }
    }
    Ok(selected)
}

enum Stop {
    /// The repository stays in the run, only to fail.
    Unreadable(Problem),
    Fault(Error),
}

fn locate(folder: &[u8], context: &Context, base: &Path) -> PathBuf {
    path::real(&base.join(path::with_home(path::from_bytes(folder), &context.env.home)))
}

/// A misspelt folder matches nothing, and so its exception would match everything.
fn misspelt_folder(
    expression: &Expression,
    context: &Context,
    config: &Config,
    base: &Path,
) -> Option<String> {
    let is_known = |folder: &[u8]| {
        let place = locate(folder, context, base);
        let mut listed = config.inside(place.parent().unwrap_or(&place));
        !folder.is_empty() && (place.is_dir() || listed.any(|repo| repo.starts_with(&place)))
    };
    let unknown = expression.folders().into_iter().find(|folder| !is_known(folder))?.to_str_lossy();
    let names = config.inside(base).filter_map(|repo| repo.strip_prefix(base).ok()?.to_str());
    let advice = did_you_mean(&unknown, names).map(|it| format!("; {it}")).unwrap_or_default();
    Some(format!("{{{unknown}}} is neither a folder nor in the config{advice}"))
}

struct Candidate<'a> {
    lookup: Lookup<'a>,
    default: Option<(Setting<'a>, Arc<Result<Expression, Fault>>)>,
    state: Option<State>,
}

impl Candidate<'_> {
    /// Folders in the expression are relative to `base`.
    fn is_in(&mut self, expression: &Expression, base: &Path) -> Result<bool, Stop> {
        let (target, context) = (self.lookup.target, self.lookup.context);
        expression.holds(&mut |term| match term {
            Term::Default => self.is_in_default(),
            Term::Tag(tag) => self.lookup.has_tag(tag).map_err(Stop::Unreadable),
            Term::Name(name) => Ok(target.repo.path.ends_with(name)),
            Term::Folder(folder) => Ok(target.real.starts_with(locate(folder, context, base))),
            Term::State(condition) => self.meets(*condition).map_err(Stop::Unreadable),
        })
    }

    fn is_in_default(&mut self) -> Result<bool, Stop> {
        // While it is taken out, a leading operator in the default itself extends `all`.
        let Some((setting, parsed)) = self.default.take() else {
            return Ok(true);
        };
        match &*parsed {
            Ok(expression) => self.is_in(expression, &self.lookup.target.repo.file.folder),
            Err(fault) => {
                Err(Stop::Fault(fault.clone().at(setting.place().to_string(), &setting.text())))
            }
        }
    }

    fn meets(&mut self, condition: Condition) -> Result<bool, Problem> {
        if condition == Condition::Missing {
            return Ok(self.lookup.repo_context().presence() != Presence::Whole);
        }
        let state = self.state.take().map_or_else(|| State::read(&self.lookup), Ok)?;
        let state = self.state.insert(state);
        let (ahead, behind) = state.distance().unwrap_or_default();
        let standings = state.inventory().map(|git| &git.standings);
        let head_is = |wanted: fn(&Standing) -> bool| standings.is_some_and(|it| wanted(&it.head));
        Ok(match condition {
            Condition::Dirty => state.is_dirty(),
            Condition::Ahead => ahead > 0 && !head_is(Standing::has_nothing_to_push),
            Condition::Behind => behind > 0,
            Condition::Stashed => state.inventory().is_some_and(|git| git.stashes > 0),
            Condition::Unpushed => state.has_commits_to_push(),
            Condition::Merged => standings.is_some_and(|it| it.merged().next().is_some()),
            Condition::Gone => head_is(Standing::is_gone),
            Condition::Detached => head_is(|it| matches!(it, Standing::Detached(_))),
            Condition::Diverged => head_is(|it| matches!(it, Standing::Diverged { .. })),
            // What cannot be judged may be.
            Condition::Unsaved => !state.verdict().is_safe(),
            Condition::Missing => false,
        })
    }
}
