//! `mr tags`: each tag, with the repositories that have it.

use super::command::{Call, Parameters};
use crate::mr::action::name::{is_user_defined, looks_like_command};
use crate::mr::action::{Planner, Processes, tags};
use crate::mr::config::{Config, Setting};
use crate::mr::context::Context;
use crate::mr::error::Result;
use crate::mr::report::json_line;
use crate::mr::select;
use std::collections::BTreeMap;
use std::process::ExitCode;

/// Whether `mr tags` has always meant a command of the user's own.
pub fn is_an_action(context: &Context, config: &Config, name: &str) -> bool {
    let is_list = |setting: Setting| {
        tags::words(setting.own_text()).is_some()
            && !looks_like_command(&context.env, config, setting)
    };
    is_user_defined(config, name)
        || config
            .definitions()
            .any(|setting| setting.name() == "tags" && setting.is_runnable() && !is_list(setting))
}

#[derive(clap::Args)]
pub struct Tags {}

impl Parameters for Tags {
    fn run(self, Call { context, loader, .. }: Call) -> Result<ExitCode> {
        let targets = select::chosen(context, &loader.config)?;
        let planner = Planner::new(context);
        let mut members = BTreeMap::<String, Vec<_>>::new();
        for target in &targets {
            let mut all = tags::listed(target.settings);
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
        Ok(ExitCode::SUCCESS)
    }
}
