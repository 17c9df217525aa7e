//! `mr tags`: each tag, with the repositories that have it.

use super::command::{CommandInput, Parameters};
use crate::mr::action::{Planner, Processes, Request, Target, tags};
use crate::mr::config::Config;
use crate::mr::config::tag_list;
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::report::json_line;
use crate::mr::run::Run;
use crate::mr::select;
use std::collections::BTreeMap;
use std::process::ExitCode;

/// Whether the repositories here know `tags` only as an action of the user's own.
pub fn is_an_action(context: &Context, config: &Config, _: &str) -> bool {
    let (planner, targets) =
        (Planner::new(context), select::around(context, config, &context.working));
    let targets = targets.unwrap_or_default();
    targets.iter().any(|it| has_action(&planner, it)) && !targets.iter().any(has_list)
}

fn has_action(planner: &Planner, target: &Target) -> bool {
    matches!(planner.lookup(target, Processes::Allowed).command("tags"), Ok(Some(_)))
}

fn has_list(target: &Target) -> bool {
    !tags::listed(target.settings).is_empty()
}

#[derive(clap::Args)]
pub struct Tags {}

impl Parameters for Tags {
    fn run(self, CommandInput { context, loader, .. }: CommandInput) -> Result<ExitCode> {
        let targets = select::chosen(context, &loader.config)?;
        let planner = Planner::new(context);
        let (acting, targets): (Vec<_>, Vec<_>) =
            targets.into_iter().partition(|it| has_action(&planner, it) && !has_list(it));
        let mut members = BTreeMap::<String, Vec<_>>::new();
        for target in &targets {
            let mut all = tags::listed(target.settings);
            if let Some(odd) =
                target.settings.get("tags").filter(|it| tag_list(&it.text()).is_none())
            {
                context
                    .console
                    .warn(format_args!("{}: these tags are not plain words", odd.place()));
            }
            let marked = target
                .settings
                .markers()
                .into_iter()
                .filter(|(_, marker)| tags::is_marked(&target.real, *marker));
            all.extend(marked.map(|(tag, _)| tag.to_owned()));
            all.extend(
                planner
                    .lookup(target, Processes::Allowed)
                    .system()
                    .ok()
                    .flatten()
                    .map(String::from),
            );
            all.sort();
            all.dedup();
            all.into_iter().for_each(|tag| members.entry(tag).or_default().push(target));
        }
        for (tag, targets) in members {
            context.console.print(&if context.options.json {
                let repos: Vec<_> =
                    targets.iter().map(|target| target.repo.path.to_string_lossy()).collect();
                json_line(&serde_json::json!({ "tag": tag, "repos": repos }))
            } else {
                let names = targets
                    .iter()
                    .map(|target| context.env.charset().escape(target.name_from(&context.working)));
                format!("{tag}: {}\n", Vec::from_iter(names).join(" ")).into()
            })?;
        }
        if acting.is_empty() {
            return Ok(ExitCode::SUCCESS);
        }
        let run = Run::new(context, &loader.config, "tags")?;
        run.over(&acting, &Request::new("tags", &[]))?;
        run.finish()
    }
}
