//! Imports generated mani files, runs their task, and compares what ran where with a model of mani.

mod support;

use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use support::{Sandbox, seeded};

type Env = BTreeMap<&'static str, &'static str>;
type Tags = BTreeSet<&'static str>;

const NAMES: [&str; 3] = ["p0", "p1", "p2"];
const TAGS: &[&str] = &["web", "@x/y", "old"];

#[derive(Clone, Debug)]
enum Expression {
    Tag(&'static str),
    Not(Box<Self>),
    /// Written without brackets, as `a && b || c`.
    Sum(Vec<Vec<Self>>),
}

#[derive(Clone, Debug)]
struct Step {
    env: Env,
    is_call: bool,
    fails: bool,
}

#[derive(Clone, Debug)]
struct File {
    env: Env,
    projects: Vec<(Env, Tags)>,
    task_env: Env,
    steps: Vec<Step>,
    ignore_errors: bool,
    target: (Tags, Tags, Option<Expression>),
    /// The name that the target has, unless it is inline.
    target_name: Option<&'static str>,
}

impl Expression {
    fn text(&self) -> String {
        let product = |all: &Vec<Self>| Vec::from_iter(all.iter().map(Self::text)).join(" && ");
        match self {
            Self::Tag(tag) => tag.to_string(),
            Self::Not(inner) => format!("!{}", inner.text()),
            Self::Sum(all) => format!("({})", Vec::from_iter(all.iter().map(product)).join("||")),
        }
    }

    fn holds(&self, tags: &Tags) -> bool {
        match self {
            Self::Tag(tag) => tags.contains(tag),
            Self::Not(inner) => !inner.holds(tags),
            Self::Sum(all) => all.iter().any(|product| product.iter().all(|it| it.holds(tags))),
        }
    }
}

impl File {
    /// JSON is YAML too.
    fn text(&self) -> String {
        let (names, tags, expression) = &self.target;
        let expression = expression.as_ref().map(Expression::text);
        let target = json!({"projects": names, "tags": tags, "tags_expr": expression});
        let mut file = json!({"env": self.env, "tasks": {"go": {"env": self.task_env}}});
        for (name, (env, tags)) in NAMES.iter().zip(&self.projects) {
            file["projects"][name] = json!({"env": env, "tags": tags});
        }
        let mut commands = Vec::new();
        for (n, step) in self.steps.iter().enumerate() {
            let status = u8::from(step.fails);
            let cmd = format!(
                "false\n[[ x ]] && printf '%s\\n' \"${{PWD##*/}} {n} $A $B\" >>~/log\n  exit {status}\n"
            );
            // The called task's own variables never win, so it gets those of the file.
            let env = Value::from_iter(self.env.keys().map(|name| (*name, "called")));
            file["tasks"][format!("step{n}")] = json!({"cmd": cmd, "env": env});
            let how = if step.is_call { ("task", format!("step{n}")) } else { ("cmd", cmd) };
            commands.push(json!({how.0: how.1, "env": step.env}));
        }
        file["tasks"]["go"]["commands"] = commands.into();
        file["tasks"]["go"]["spec"] = json!({"ignore_errors": self.ignore_errors});
        match self.target_name {
            None => file["tasks"]["go"]["target"] = target,
            Some("default") => file["targets"]["default"] = target,
            Some(name) => {
                file["targets"][name] = target;
                file["tasks"]["go"]["target"] = name.into();
            }
        }
        format!("{file:#}")
    }

    fn expected_log(&self) -> String {
        let (names, wanted, expression) = &self.target;
        let mut log = String::new();
        for (name, (env, tags)) in NAMES.iter().zip(&self.projects) {
            let is_named = names.is_empty() || names.contains(name);
            if !is_named || !wanted.is_subset(tags) || expression.iter().any(|it| !it.holds(tags)) {
                continue;
            }
            for (n, step) in self.steps.iter().enumerate() {
                let layers = [env, &step.env, &self.task_env, &self.env];
                let value = |name| *layers.iter().find_map(|it| it.get(name)).unwrap_or(&"");
                log += &format!("{name} {n} {} {}\n", value("A"), value("B"));
                if step.fails && !self.ignore_errors {
                    break;
                }
            }
        }
        log
    }
}

fn files() -> impl Strategy<Value = File> {
    let values = &["1", "two words", "it's", "$HOME", "`x`", "a\n\n# b", "\\", ""][..];
    let env = || btree_map(select(&["A", "B"][..]), select(values), 0..=2);
    let expression = select(TAGS).prop_map(Expression::Tag).prop_recursive(2, 6, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|it| Expression::Not(it.into())),
            vec(vec(inner, 1..3), 1..3).prop_map(Expression::Sum),
        ]
    });
    let step = (env(), any::<bool>(), prop::bool::weighted(0.3));
    (
        (env(), env(), vec((env(), btree_set(select(TAGS), 0..=3)), NAMES.len())),
        vec(step.prop_map(|(env, is_call, fails)| Step { env, is_call, fails }), 1..4),
        any::<bool>(),
        (
            btree_set(select(&NAMES[..]), 0..=2),
            btree_set(select(TAGS), 0..=1),
            prop::option::of(expression),
        ),
        prop::option::of(select(&["default", "named"][..])),
    )
        .prop_map(|((env, task_env, projects), steps, ignore_errors, target, target_name)| {
            File { env, projects, task_env, steps, ignore_errors, target, target_name }
        })
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn a_task_runs_where_and_as_it_does_in_mani(file in files()) {
        let sandbox = Sandbox::new();
        std::fs::write(sandbox.home.join("mani.yaml"), file.text()).unwrap();
        sandbox.shell("mkdir p0 p1 p2; touch log; mr import . >.mrconfig; mr go || true");
        let log = std::fs::read_to_string(sandbox.home.join("log")).unwrap();
        prop_assert_eq!(log, file.expected_log(), "{}", file.text());
    }
}
