//! Sync against its promises: it loses nothing, and a second sync changes nothing.

use crate::alone::each_alone;
use crate::scene::{Scene, Snapshot, events, single_events};
use crate::support::seeded;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use std::cell::Cell;
use std::path::Path;

/// What a scene's `reference-transaction` hook adds to.
const HOOK_LOG: &str = "seen";
const NEWS: [&str; 3] = ["theirs 'commit a new'", "theirs 'commit x.log new; commit new two'", ":"];

#[test]
fn sync_loses_nothing_and_a_second_changes_nothing() {
    let (scene, moved) = (Scene::new(), Cell::new(0));
    let check = |(mut events, news): (Vec<String>, &str)| {
        events.push(news.into());
        scene.play(&events);
        scene.copy("");
        let result = check_sync(&scene)?;
        moved.update(|count| count + u32::from(result == "updated"));
        Ok(())
    };
    each_alone(single_events(), |events| check((events, NEWS[1])));
    TestRunner::new(seeded(25)).run(&(events(), select(&NEWS)), check).unwrap();
    println!("sync moved a branch in {} runs", moved.get());
    assert!(moved.get() >= 3);
}

#[test]
fn a_workspace_imported_from_vcstool_gets_the_same_promises() {
    let scene = Scene::new();
    scene.play(&[]);
    scene.copy("");
    let commit = scene.ask("on", &["rev-parse", "HEAD^"]).unwrap();
    let versions = ["main", "v1", commit.trim()];
    let check = |version: &str, is_at_version: bool, events: Vec<String>, news: &str| {
        let start = is_at_version.then(|| format!("git checkout -q {version}"));
        scene.play(&Vec::from_iter(start.into_iter().chain(events).chain([news.into()])));
        scene.copy("");
        scene.import(version);
        let result = check_sync(&scene)?;
        prop_assert_ne!(&result, "ran");
        Ok(result)
    };
    let plainly = |version: &&str| check(version, true, Vec::new(), NEWS[1]).unwrap();
    assert_eq!(Vec::from_iter(versions.iter().map(plainly)), ["updated", "current", "current"]);

    let scenes = (0..versions.len(), any::<bool>(), events(), select(&NEWS));
    let run = |(version, is_at_version, events, news): (usize, _, _, _)| {
        check(versions[version], is_at_version, events, news).map(drop)
    };
    TestRunner::new(seeded(20)).run(&scenes, run).unwrap();
}

/// Syncs both copies, checks what that has done, and returns the result that sync has reported.
fn check_sync(scene: &Scene) -> Result<String, TestCaseError> {
    let sync = |copy| {
        let line = scene.mr(copy, &["--json", "sync"]).stdout;
        let fields: serde_json::Value = serde_json::from_slice(&line).unwrap();
        fields["result"].as_str().unwrap().to_owned()
    };
    let (before, head) = (scene.snapshot("on"), scene.ask("on", &["rev-parse", "HEAD", "--"]));
    let result = sync("on");
    let after = scene.snapshot("on");
    check_refs(scene, &before, &after)?;
    check_files(scene, head.as_deref().and_then(|it| it.lines().next()), &before, &after)?;

    let plain_result = sync("off");
    // Only a question shows that the default branch has changed to one that was fetched before.
    let default = |copy| scene.ask(copy, &["symbolic-ref", "refs/remotes/origin/HEAD"]);
    if default("off").is_some() && default("off") != default("on") {
        scene.ask("off", &["remote", "set-head", "origin", "--auto"]);
    }
    prop_assert_eq!((&plain_result, &scene.snapshot("off")), (&result, &after));
    prop_assert_eq!(sync("on"), if result == "updated" { "current" } else { &result });
    // A newer git runs the hook on every fetch.
    let [mut again, mut after] = [scene.snapshot("on"), after];
    _ = [&mut again, &mut after].map(|it| it.files.remove(Path::new(HOOK_LOG)));
    prop_assert_eq!(again, after);
    Ok(result)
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
