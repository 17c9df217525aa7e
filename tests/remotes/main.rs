//! The fast update against git itself, and sync against its promises, in random states of an origin,
//! a clone and its settings.

#[path = "../support/alone.rs"]
mod alone;
mod dotfiles;
mod scene;
#[path = "../support/mod.rs"]
mod support;

use alone::each_alone;
use dotfiles::SCRIPTS;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{TestCaseResult, TestRunner};
use scene::{OWN_UPDATES, Scene, Snapshot, events, single_events, text};
use std::cell::Cell;
use std::path::Path;
use std::process::Output;
use support::seeded;

/// What a scene's `reference-transaction` hook adds to.
const HOOK_LOG: &str = "seen";

/// Counts the runs that have been compared, and those of them in which git was spared for the clone.
#[derive(Default)]
struct Tally {
    runs: Cell<usize>,
    spared: Cell<usize>,
}

impl Tally {
    /// Has `run` work on each copy, and checks that both come to the same.
    fn compare(&self, scene: &Scene, what: &str, run: impl Fn(&str) -> Output) -> TestCaseResult {
        let [on, off] = ["on", "off"].map(run);
        prop_assert_eq!((text(&on.stdout), on.status), (text(&off.stdout), off.status), "{}", what);
        prop_assert_eq!(scene.snapshot("on"), scene.snapshot("off"), "{}", what);
        prop_assert!(!text(&off.stderr).contains("git is not run"));
        let last = |verdict| text(&on.stderr).rfind(verdict);
        self.runs.update(|count| count + 1);
        self.spared
            .update(|count| count + usize::from(last("git is not run") > last("git is run")));
        if self.runs.get().is_multiple_of(100) {
            println!("{self}");
        }
        Ok(())
    }

    /// The events that are tried alone take the `choices` in turn. Each event has `runs_each` runs.
    fn in_turn<'c>(&self, choices: &[&'c str], runs_each: usize) -> &'c str {
        choices[self.runs.get() / runs_each % choices.len()]
    }

    fn assert_spared_one_in(&self, share: usize) {
        println!("{self}");
        assert!(self.spared.get() * share >= self.runs.get(), "{self}");
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "git was spared in {} of {} runs", self.spared.get(), self.runs.get())
    }
}

#[test]
fn update_and_fetch_do_the_same_with_the_fast_path_on_and_off() {
    let (scene, tally) = (Scene::new(), Tally::default());
    let compare = |(events, own): (Vec<String>, &str)| {
        scene.play(&events);
        let own = format!("update = {own}");
        for (action, settings) in [("update", ""), ("fetch", ""), ("update", &own)] {
            scene.copy(settings);
            let run = |copy: &str| scene.mr(copy, &["-v", action]);
            tally.compare(&scene, &format!("{action} {settings}"), run)?;
        }
        Ok(())
    };
    each_alone(single_events(), |events| compare((events, tally.in_turn(OWN_UPDATES, 3))));
    TestRunner::new(seeded(30)).run(&(events(), select(OWN_UPDATES)), compare).unwrap();
    tally.assert_spared_one_in(5);
}

#[test]
fn vcsh_repositories_fare_the_same_with_the_fast_path_on_and_off() {
    let (scene, tally) = (Scene::new(), Tally::default());
    let compare = |(events, own, scripts): (Vec<String>, &str, &str)| {
        scene.play(&events);
        scene.give_vcsh(scripts);
        let own = own.replace("git", "update = vcsh dots");
        let commands = [
            ("mr", "update", ""),
            ("mr", "fetch", ""),
            ("mr", "update", &own),
            ("vcsh", "pull", ""),
        ];
        for (program, action, settings) in commands {
            scene.copy_for_vcsh(settings);
            let run = |copy: &str| scene.on_dotfiles(copy, program, action);
            tally.compare(&scene, &format!("{program} {action} {settings}"), run)?;
        }
        Ok(())
    };
    let own = || tally.in_turn(OWN_UPDATES, 4);
    each_alone(SCRIPTS, |scripts| compare((Vec::new(), own(), scripts)));
    each_alone(single_events(), |events| compare((events, own(), "")));
    let scripts = prop_oneof![Just(""), select(SCRIPTS)];
    TestRunner::new(seeded(10)).run(&(events(), select(OWN_UPDATES), scripts), compare).unwrap();
    tally.assert_spared_one_in(8);
}

#[test]
fn sync_loses_nothing_and_a_second_changes_nothing() {
    let (scene, moved) = (Scene::new(), Cell::new(0));
    let sync = |copy| {
        let line = scene.mr(copy, &["--json", "sync"]).stdout;
        let fields: serde_json::Value = serde_json::from_slice(&line).unwrap();
        fields["result"].as_str().unwrap().to_owned()
    };
    let news = ["theirs 'commit a new'", "theirs 'commit x.log new; commit new two'", ":"];
    let check = |(mut events, news): (Vec<String>, &str)| {
        events.push(news.into());
        scene.play(&events);
        scene.copy("");
        let (before, head) = (scene.snapshot("on"), scene.ask("on", &["rev-parse", "HEAD", "--"]));
        let result = sync("on");
        let after = scene.snapshot("on");
        check_refs(&scene, &before, &after)?;
        check_files(&scene, head.as_deref().and_then(|it| it.lines().next()), &before, &after)?;
        moved.update(|count| count + u32::from(result == "updated"));

        prop_assert_eq!((&sync("off"), &scene.snapshot("off")), (&result, &after));
        prop_assert_eq!(sync("on"), if result == "updated" { "current" } else { &result });
        // A newer git runs the hook on every fetch.
        let [mut again, mut after] = [scene.snapshot("on"), after];
        _ = [&mut again, &mut after].map(|it| it.files.remove(Path::new(HOOK_LOG)));
        prop_assert_eq!(again, after);
        Ok(())
    };
    each_alone(single_events(), |events| check((events, news[1])));
    TestRunner::new(seeded(25)).run(&(events(), select(news.to_vec())), check).unwrap();
    println!("sync moved a branch in {} runs", moved.get());
    assert!(moved.get() >= 3);
}

/// A branch has moved only forward, and to a commit that was there before. No other ref of the user's has.
fn check_refs(scene: &Scene, before: &Snapshot, after: &Snapshot) -> Result<(), TestCaseError> {
    let gone = |line: &&str| !after.refs.lines().any(|kept| kept == *line);
    for line in before.refs.lines().filter(gone).filter(|it| !it.starts_with("refs/remotes/")) {
        let (name, old) = line.split_once(' ').unwrap();
        prop_assert!(name.starts_with("refs/heads/"), "{} has changed", name);
        let is_forward = scene.ask("on", &["merge-base", "--is-ancestor", old, name]).is_some();
        prop_assert!(is_forward, "{} has lost a commit", name);
        let upstream = format!("{}@{{upstream}}", &name["refs/heads/".len()..]);
        let made = scene.ask("on", &["rev-list", &format!("{upstream}..{name}")]);
        // No refspec may lead to its upstream. Then the origin says where that is.
        let is_theirs = || {
            let listed = scene.ask("on", &["ls-remote", "origin"]).unwrap_or_default();
            scene.ask("on", &["rev-parse", name]).is_some_and(|tip| listed.contains(tip.trim()))
        };
        prop_assert!(made.map_or_else(is_theirs, |it| it.is_empty()), "{} has a new commit", name);
    }
    let head = Path::new(".git/HEAD");
    prop_assert_eq!(&before.files[head], &after.files[head]);
    Ok(())
}

/// What is no longer on disk or in the index was just as the `old` commit has it.
fn check_files(
    scene: &Scene,
    old: Option<&str>,
    before: &Snapshot,
    after: &Snapshot,
) -> Result<(), TestCaseError> {
    let committed = |verb, name: &str| scene.ask("on", &[verb, &format!("{}:{name}", old?)]);
    let is_the_users = |name: &Path| !name.starts_with(".git") && name != Path::new(HOOK_LOG);
    for (name, content) in before.files.iter().filter(|(name, _)| is_the_users(name)) {
        if after.files.get(name) != Some(content) {
            let saved = committed("show", name.to_str().unwrap());
            prop_assert_eq!(saved.as_ref(), Some(content), "{:?} is lost", name);
        }
    }
    for entry in before.index.lines().filter(|entry| !after.index.contains(entry)) {
        let (details, name) = entry.split_once('\t').unwrap();
        let saved = committed("rev-parse", name);
        prop_assert!(saved.is_some_and(|id| details.contains(id.trim())), "{} is unstaged", name);
    }
    Ok(())
}
