//! The fast update against git itself, and sync against its promises, in random states of an origin,
//! a clone and its settings.

#[path = "../support/alone.rs"]
mod alone;
mod dotfiles;
mod scene;
#[path = "../support/mod.rs"]
mod support;
mod sync;

use alone::each_alone;
use dotfiles::SCRIPTS;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{TestCaseResult, TestRunner};
use scene::{OWN_UPDATES, Scene, events, single_events, text};
use std::cell::Cell;
use std::process::Output;
use support::seeded;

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
    // About one run in three is spared, but only one in five with a git before 2.39.
    tally.assert_spared_one_in(7);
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
