//! `--dry-run`: each step's command, with the place that set it.

use super::{Ending, header, json};
use crate::mr::action::{Course, Plan, Step, Target};
use crate::mr::context::Context;
use crate::os::path;
use crate::text::shell;
use crate::url;
use bstr::{BString, ByteSlice, ByteVec};
use serde_json::json;

pub fn render(
    context: &Context,
    target: &Target,
    questions: &[Step],
    plan: Plan,
) -> (Vec<u8>, Ending) {
    let (steps, ending, remark) = match plan.course {
        Ok(Course::Run(steps)) => (steps, Ending::Ok, None),
        Ok(Course::Skip) => (Vec::new(), Ending::Skipped, Some("would be skipped".into())),
        Ok(Course::LeftOut(reason)) => {
            (Vec::new(), Ending::Skipped, Some(format!("would be skipped, as {reason}")))
        }
        Err(problem) => {
            let remark = format!("would fail: {problem}");
            (Vec::new(), Ending::Failed(problem), Some(remark))
        }
    };
    let steps = questions.iter().chain(&steps);
    let text = if context.options.json {
        let step = |step: &Step| json!({ "name": step.name, "command": step.code.text().to_str_lossy(), "places": places(step) });
        let steps: Vec<_> = steps.map(step).collect();
        json::line(
            &json!({ "repo": target.repo.path.to_string_lossy(), "action": plan.action, "steps": steps, "remark": remark }),
        )
    } else {
        let remark = remark.map(|remark| format!("{remark}\n")).unwrap_or_default();
        [
            header(context, target, plan.action),
            bstr::concat(steps.map(describe)),
            remark.into(),
            b"\n".into(),
        ]
        .concat()
    };
    (text, ending)
}

pub fn describe(step: &Step) -> BString {
    let mut text = BString::from(format!("{} ({})", step.setting.name(), places(step).join(", ")));
    if !step.parameters.is_empty() {
        text.push_str(
            [b" with ", &shell::join(step.parameters.iter().map(path::bytes))[..]].concat(),
        );
    }
    text.push_str(":\n");
    for line in step.code.text().lines().filter(|line| !line.trim().is_empty()) {
        text.push_str([b"    ", line, b"\n"].concat());
    }
    url::redact(&text)
}

fn places(step: &Step) -> Vec<String> {
    let mut places: Vec<_> = step.setting.history().map(|it| it.place().to_string()).collect();
    places.reverse();
    places
}
