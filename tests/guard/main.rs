//! Whatever is in HOME and whatever git is asked through vcsh, no untracked file is lost, and
//! hardly anything is refused that git would have done safely. The oracle is plain git, on a copy.

#[path = "../support/alone.rs"]
mod alone;
mod home;
mod scene;
#[path = "../support/mod.rs"]
mod support;

use alone::each_alone;
use home::{Files, Home};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{TestCaseResult, TestRunner};
use scene::{Scene, Step};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Output;
use support::{Sandbox, seeded};

/// How git says that it has stopped for an untracked file.
const OBSTRUCTED: [&str; 9] = [
    "untracked",
    "Untracked",
    "already exists",
    "in the way",
    "Not a directory",
    "Is a directory",
    "Directory not empty",
    "unable to stat newly created",
    "Adding ",
];

/// How git says that a merge has gone wrong in a way that no forecast shows. It then rewrites files that it
/// would have left alone, so the guard backs those up.
const UNFORESEEN: [&str; 2] =
    ["Applying autostash resulted in conflicts", "Merge with strategy ort failed"];

const NEEDLESS: &str = "refused, though git succeeds and loses nothing";

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

/// Those of `files` that are not in `now` as they were.
fn missing<'a>(files: &'a Files, now: &Files) -> Vec<&'a PathBuf> {
    files.iter().filter(|(name, it)| now.get(*name) != Some(it)).map(|(name, _)| name).collect()
}

/// The files of the backup folder that `message` names.
fn named_backup(home: &Home, message: &str) -> Files {
    let folders = home.top.join(".local/state/vcsh").read_dir().into_iter().flatten();
    let mut folders = folders.map(|entry| entry.unwrap().path());
    let named = folders.find(|folder| message.contains(folder.to_str().unwrap()));
    named.map(|folder| home::files_in(&folder)).unwrap_or_default()
}

/// Returns what kind of step it turned out to be.
fn check(sandbox: &Sandbox, scene: &Scene, step: &Step) -> Result<&'static str, TestCaseError> {
    let (home, twin) = (Home::real(sandbox), Home::twin(sandbox));
    let (before, untracked, others) =
        (home.files(), home.untracked(scene), home.tracked_by_others());
    let discards = step.overwrites() || step.words.starts_with("rm -rf");
    let only_staged = if discards { home.only_staged() } else { Files::new() };
    let plain = twin.run(&format!("git {}", step.words));
    let guarded = home.run(&step.through_vcsh());
    let (expected, actual, message) = (twin.files(), home.files(), said(&guarded));
    let story = format!("{step:?}\nbefore: {before:?}\ngit: {}\nvcsh: {message}", said(&plain));

    let backup = named_backup(&home, &message);
    let may_sweep = |name: &Path| step.folder_to_sweep().is_some_and(|it| name.starts_with(it));
    let may_replace = step.overwrites() || UNFORESEEN.iter().any(|it| said(&plain).contains(it));
    for name in missing(&untracked, &actual) {
        let is_backed_up = may_replace && backup.get(name) == untracked.get(name);
        let is_swept = may_sweep(name) && !others.contains(name);
        prop_assert!(is_backed_up || is_swept, "{name:?} is lost by {story}");
    }
    for name in missing(&only_staged, &actual) {
        let has_moved = step.words == "mv -f a b" && name == Path::new("a");
        let is_backed_up = backup.get(name) == only_staged.get(name);
        prop_assert!(has_moved || is_backed_up, "the staged {name:?} is lost by {story}");
    }
    let gone = |now: &Files| {
        let is_displaced =
            |name: &Path| now.keys().any(|it| it.starts_with(name) || name.starts_with(it));
        others.iter().find(|name| before.contains_key(*name) && !is_displaced(name))
    };
    prop_assert_eq!(gone(&actual), None, "another repository's file is removed by {}", story);
    prop_assert!(home.has_its_repositories(), "a repository is lost by {story}");

    let is_lossy = !missing(&untracked, &expected).is_empty()
        || gone(&expected).is_some()
        || !twin.has_its_repositories();
    let is_obstructed = OBSTRUCTED.iter().any(|phrase| said(&plain).contains(phrase));
    if is_lossy {
        let has_backed_up = !backup.is_empty();
        prop_assert!(
            guarded.status.success() || !step.overwrites() || !plain.status.success(),
            "{story}"
        );
        return Ok(if has_backed_up { "backed up" } else { "saved from git" });
    }
    let has_taken_in = || guarded.status.success() && home.untracked(scene).len() < untracked.len();
    let has_not_swept = step.sweeps() && actual == before;
    if !plain.status.success() && (is_obstructed || has_taken_in() || has_not_swept) {
        return Ok(if guarded.status.success() { "taken in" } else { "stopped, as by git" });
    }
    // The guard knows which paths a merge may write, but not how its contents will merge. Nor does it
    // count on git to drop a branch's file, as git does where that file's name is a folder with a staged file.
    let is_uncertain = step.merges() || twin.has_folder_for_committed_file();
    if is_uncertain && message.contains("would overwrite files that the repository does not track")
    {
        prop_assert_eq!(&actual, &before, "a refusal changes files in {}", story);
        if !plain.status.success() {
            return Ok("refused, and git stops too");
        }
        println!("{NEEDLESS}: {story}\n{scene:?}");
        return Ok(NEEDLESS);
    }
    prop_assert!(guarded.status.success() || !plain.status.success(), "false refusal of {story}");
    // Under an excluded name, vcsh cannot tell a file that git has left from the user's, and keeps it.
    let (mut expected, mut expected_state) = (expected, twin.git_state());
    let left_out = before.get_key_value(Path::new(scene::LEFT_OUT)).filter(|_| scene.is_sparse());
    if let Some((name, content)) = left_out.filter(|(name, _)| actual.contains_key(*name))
        && !expected.contains_key(name)
    {
        expected.insert(name.clone(), content.clone());
        // git drops the skip-worktree bit of a name as soon as it sees a file there.
        expected_state = expected_state.replace("S 1", "H 1");
    }
    prop_assert_eq!(&actual, &expected, "{}", story);
    prop_assert_eq!(home.git_state(), expected_state, "{}", story);
    Ok(if actual == before { "no change" } else { "same as git" })
}

#[test]
fn git_takes_no_untracked_file_and_is_seldom_refused_anything_safe() {
    let tally = RefCell::new(BTreeMap::<_, u32>::new());
    let play = |scene: Scene| -> TestCaseResult {
        let sandbox = Sandbox::new();
        scene.build(&sandbox);
        for step in &scene.steps {
            *tally.borrow_mut().entry(check(&sandbox, &scene, step)?).or_default() += 1;
        }
        Ok(())
    };
    let runner = RefCell::new(TestRunner::new(seeded(1)));
    each_alone(scene::all_words(), |words| {
        let mut scene = scene::any_scene().new_tree(&mut runner.borrow_mut()).unwrap().current();
        scene.steps.truncate(1);
        scene.steps[0].words = words;
        play(scene)
    });
    let outcome = TestRunner::new(seeded(40)).run(&scene::any_scene(), play);
    let tally = tally.into_inner();
    println!("{tally:?}");
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let kinds = ["backed up", "same as git", "saved from git"];
    assert!(kinds.iter().all(|kind| tally.contains_key(kind)), "too tame: {tally:?}");
    let needless = tally.get(NEEDLESS).copied().unwrap_or_default();
    assert!(needless <= 1 + tally.values().sum::<u32>() / 200, "too strict: {tally:?}");
}
