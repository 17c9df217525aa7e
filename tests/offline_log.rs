//! Any parameters reach the action intact by way of `~/.mrlog`.

mod support;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use support::{Sandbox, seeded};

fn parameter() -> impl Strategy<Value = Vec<u8>> {
    let awkward =
        ["'", "\"", "\\", "\n", "\r\n", "\nmr ", "$(x)", "`", "#", " ", "-j", "*", "\\\n"];
    let piece =
        prop_oneof![3 => select(awkward.to_vec()).prop_map(Vec::from), 1 => vec(1..=255_u8, 1..3)];
    vec(piece, 0..5).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn parameters_survive_remember_and_a_failure_offline(remembered in vec(parameter(), 0..4), failed in vec(parameter(), 1..4)) {
        let sandbox = Sandbox::new();
        let config = "[it's]\ngo = test -e ~/net; for word; do printf '%s\\000' \"$word\"; done >>~/got\n";
        fs::write(sandbox.home.join(".mrconfig"), config).unwrap();
        fs::create_dir(sandbox.home.join("it's")).unwrap();
        let succeeds = |words: &[&str], parameters: &[Vec<u8>]| {
            let mut mr = sandbox.command("mr");
            mr.args(words).args(parameters.iter().map(|word| OsStr::from_bytes(word)));
            mr.output().unwrap().status.success()
        };
        prop_assert!(succeeds(&["remember", "go"], &remembered) && !succeeds(&["go"], &failed) && !succeeds(&["online"], &[]));
        sandbox.shell("touch net; mr online; test ! -e .mrlog");

        let expected: Vec<u8> = remembered.iter().chain(&failed).flat_map(|word| word.iter().copied().chain([0])).collect();
        prop_assert_eq!(fs::read(sandbox.home.join("got")).unwrap(), expected);
    }
}
