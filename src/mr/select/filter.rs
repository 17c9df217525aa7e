//! Applies `-S` and the `select` setting.

use super::expression::{Condition, Expression, Fault, Term};
use crate::mr::action::name::looks_like_command;
use crate::mr::action::{Lookup, Memo, Planner, Presence, Problem, Processes, Target, tags};
use crate::mr::config::{Config, Setting};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::state::State;
use crate::os::{parallel, path};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

/// Every tag that something in `config` defines.
pub fn known_tags(config: &Config) -> Vec<String> {
    let mut known = BTreeSet::from(["all".to_owned()]);
    for setting in config.definitions() {
        match setting.name().rsplit_once('_') {
            Some((tag, "marker" | "test")) => _ = known.insert(tag.into()),
            None if setting.name() == "tags" => {
                known.extend(tags::words(setting.own_text()).unwrap_or_default())
            }
            _ => {}
        }
    }
    known.into_iter().collect()
}

/// Those of `targets` that are selected.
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
        |setting: &Setting| setting.name() == "tags" && tags::words(setting.own_text()).is_none();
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
    let known = known_tags(config);
    let given = given
        .map(|text| {
            Expression::parse(text, &known).map_err(|fault| fault.at("--select".into(), text))
        })
        .transpose()?;
    let (planner, defaults) = (Planner::new(context), Memo::new());
    let is_selected = |target: &Target| {
        let setting = target
            .settings
            .get("select")
            .or_else(|| config.defaults(&target.repo.file.folder).get("select"));
        let setting = setting.filter(|setting| !setting.text().trim_ascii().is_empty());
        let parse = |setting: Setting| match Expression::parse(&setting.text(), &known) {
            Err(_) if looks_like_command(&context.env, config, setting) => {
                Ok(Expression::Term(Term::Default))
            }
            parsed => parsed,
        };
        let default = setting.map(|setting| (setting, defaults.of(setting, || parse(setting))));
        let mut candidate =
            Candidate { lookup: planner.lookup(target, Processes::Allowed), default, state: None };
        candidate
            .is_in(given.as_ref().unwrap_or(&Expression::Term(Term::Default)), &context.working)
    };
    let verdicts = parallel::map(&targets, is_selected).into_iter().collect::<Result<Vec<_>>>()?;
    Ok(targets
        .into_iter()
        .zip(verdicts)
        .filter_map(|(target, selected)| selected.then_some(target))
        .collect())
}

struct Candidate<'a> {
    lookup: Lookup<'a>,
    default: Option<(Setting<'a>, Arc<Result<Expression, Fault>>)>,
    state: Option<State>,
}

impl Candidate<'_> {
    /// Folders in the expression are relative to `base`.
    fn is_in(&mut self, expression: &Expression, base: &Path) -> Result<bool> {
        let (target, home) = (self.lookup.target, &self.lookup.context.env.home);
        let unreadable = |problem| {
            Error::invalid(format!(
                "cannot tell whether {} is selected: {problem}",
                target.repo.path.display()
            ))
        };
        expression.holds(&mut |term| match term {
            Term::Default => self.is_in_default(),
            Term::Tag(tag) => self.lookup.has_tag(tag).map_err(unreadable),
            Term::Folder(folder) => {
                let folder = path::from_bytes(folder);
                let folder = folder
                    .strip_prefix("~")
                    .map_or_else(|_| base.join(folder), |rest| home.join(rest));
                Ok(target.real.starts_with(path::real(&folder)))
            }
            Term::State(condition) => self.meets(*condition).map_err(unreadable),
        })
    }

    fn is_in_default(&mut self) -> Result<bool> {
        // While it is taken out, a leading operator in the default itself extends `all`.
        let Some((setting, parsed)) = self.default.take() else {
            return Ok(true);
        };
        match &*parsed {
            Ok(expression) => self.is_in(expression, &self.lookup.target.repo.file.folder),
            Err(fault) => Err(fault.clone().at(setting.place().to_string(), &setting.text())),
        }
    }

    fn meets(&mut self, condition: Condition) -> Result<bool, Problem> {
        if condition == Condition::Missing {
            return Ok(self.lookup.site().presence() != Presence::Whole);
        }
        let state = self.state.take().map_or_else(|| State::read(&self.lookup), Ok)?;
        let state = self.state.insert(state);
        let (ahead, behind) = state.distance().unwrap_or_default();
        Ok(match condition {
            Condition::Dirty => state.is_dirty(),
            Condition::Ahead => ahead > 0,
            Condition::Behind => behind > 0,
            Condition::Stashed => state.summary().is_some_and(|git| git.stashes > 0),
            Condition::Missing => false,
        })
    }
}
