//! Whatever a repository holds and whatever is in HOME, vcsh leaves every untracked file unchanged.

mod support;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use std::cell::Cell;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use support::{Sandbox, seeded};

/// macOS refuses names that are not UTF-8.
const LEGACY: &[u8] = if cfg!(target_os = "macos") { b"caf\xc3\xa9" } else { b"caf\xe9" };
const NAMES: [&[u8]; 12] = [
    b"a",
    b"a b",
    b"b",
    b"a\nb",
    b"*",
    b"[a]",
    b"-rf",
    b"it's \"x\"",
    b"back\\",
    b":(top)",
    b"end ",
    LEGACY,
];

fn paths(most: usize) -> impl Strategy<Value = Vec<PathBuf>> {
    let path = vec(select(&NAMES[..]), 1..3)
        .prop_map(|names| names.into_iter().map(OsStr::from_bytes).collect());
    vec(path, 1..most)
}

/// Makes those of `names` that nothing is in the way of, and returns them. Every third is a symlink.
fn create(top: &Path, names: &[PathBuf], content: &str) -> Vec<PathBuf> {
    let made = |(index, file): &(usize, PathBuf)| {
        let is_free =
            fs::create_dir_all(file.parent().unwrap()).is_ok() && file.symlink_metadata().is_err();
        is_free
            && if index % 3 == 2 { symlink(content, file) } else { fs::write(file, content) }
                .is_ok()
    };
    names.iter().map(|name| top.join(name)).enumerate().filter(made).map(|(_, file)| file).collect()
}

fn is_mine(file: &PathBuf) -> bool {
    file.read_link().is_ok_and(|target| target == Path::new("mine"))
        || fs::read(file).is_ok_and(|text| text == b"mine")
}

#[test]
fn clone_pull_and_delete_leave_untracked_files_alone() {
    let (stopped, finished) = (Cell::new(0), Cell::new(0));
    let inputs = (paths(4), paths(5), paths(5), paths(5), any::<bool>());
    let check =
        |(before, first, between, second, rebase): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, bool)| {
            let sandbox = Sandbox::new();
            sandbox
                .shell(&format!("git init -q $T/origin; git config --global pull.rebase {rebase}"));
            let publish = |names: &[PathBuf]| {
                let made = create(&sandbox.root.join("origin"), names, "theirs");
                sandbox.shell("cd $T/origin; git add -A; git commit -q --allow-empty -m more");
                Vec::from_iter(made.iter().map(|file| {
                    sandbox.home.join(file.strip_prefix(sandbox.root.join("origin")).unwrap())
                }))
            };
            let mut mine = create(&sandbox.home, &before, "mine");
            let mut theirs = publish(&first);
            let cloned = sandbox.try_shell("vcsh clone $T/origin dots").status;
            prop_assert!(matches!(cloned.code(), Some(0 | 17)) && mine.iter().all(is_mine));

            // With this ignore file, git alone would overwrite anything.
            sandbox.shell("vcsh write-gitignore dots; vcsh dots commit -q --allow-empty -m local");
            mine.extend(create(&sandbox.home, &between, "mine"));
            theirs.extend(publish(&second));
            let pulled = sandbox.try_shell("EDITOR=true vcsh pull").status.success();
            prop_assert!(mine.iter().all(is_mine));
            prop_assert!(
                !pulled
                    || theirs.iter().all(|file| file.symlink_metadata().is_ok() && !is_mine(file))
            );
            if pulled { &finished } else { &stopped }.update(|count| count + 1);

            sandbox.shell("echo 'Yes, do as I say' | vcsh delete dots");
            prop_assert!(mine.iter().all(is_mine));
            prop_assert!(!pulled || theirs.iter().all(|file| file.symlink_metadata().is_err()));
            Ok(())
        };
    TestRunner::new(seeded(40)).run(&inputs, check).unwrap();
    assert!(
        stopped.get() >= 5 && finished.get() >= 5,
        "{stopped:?} pulls stopped and {finished:?} finished"
    );
}
