//! Random histories of which the test knows, from how it made them, which branches have landed.
//! `mr sync --prune` must keep every other branch, and must not call a branch current that lacks commits.

#[path = "support/dice.rs"]
mod dice;
mod support;

use dice::{Dice, dice};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use std::cell::Cell;
use support::{Sandbox, seeded};

/// `forge` runs git in the origin, where main is checked out. `noise` is somebody else's commit there.
const START: &str = r#"
    forge() { GIT_COMMITTER_NAME=Forge git -C "$T/forge" "$@"; }
    edit() { sed "$2" "$1" >"$T/edited"; cat "$T/edited" >"$1"; }
    noise() { edit "$T/forge/f" '60s/$/+/'; forge commit -qam noise; }
    git init -q "$T/forge"; seq 60 >"$T/forge/f"
    for b in 1 2 3; do seq "${b}00" "${b}20" >"$T/forge/own$b"; done
    forge add -A; forge commit -qm start
    git clone -q "$T/forge" r; echo '[r]' >.mrconfig; cd r
"#;

/// Commit `$n` of branch `$b`. Each one changes something that no other does.
const COMMITS: [&str; 4] = [
    r#"edit f "$((b * 15 + n * 4 - 15))s/^/mine /""#,
    r#"echo "new $b $n" >"new$b-$n""#,
    r#"mv "own$b"* "own$b-$n""#,
    r#"echo "more $n" >>"$(ls "own$b"*)""#,
];

/// What the forge does with the pushed branch, and whether all its work has landed then.
const FATES: [(&str, bool); 9] = [
    ("forge merge -q --no-ff -m merge t$b", true),
    ("forge merge -q --squash t$b; forge commit -qm squash", true),
    ("forge cherry-pick ..t$b", true),
    ("noise; forge merge -q --squash t$b; forge commit -qm squash; noise", true),
    (": closed without a merge", false),
    ("[ $n = 1 ] || forge cherry-pick ..t$b~", false),
    (r#"[ $n = 1 ] || { forge merge -q --squash t$b~; forge commit -qm "most of it"; }"#, false),
    (r#"edit "$T/forge/f" "$((b * 15 - 11))s/^/theirs /"; forge commit -qam rival"#, false),
    // mr sees the merge, and then the forge takes it back.
    (
        "forge merge -q --squash t$b; forge commit -qm squash; forge branch -qD t$b
        mr sync; forge reset -q --hard HEAD~; forge branch t$b",
        false,
    ),
];

/// What happens after that, and whether work that had landed is still all that the branch has.
const SEQUELS: [(&str, bool); 9] = [
    (":", true),
    (":", true),
    ("noise", true),
    (r#"forge read-tree -u --reset "$before"; forge commit -q --allow-empty -m revert"#, true),
    (r#"echo later >"later$b"; git add -A; git commit -qm later"#, false),
    (r#"edit f "$((b * 15 - 11))s/^/  /"; git commit -qam indent"#, false),
    ("git revert --no-edit HEAD", false),
    (
        "last=$(git rev-parse HEAD); git fetch -q
        git merge -q --no-edit -X ours origin/main || git merge --abort
        git revert --no-edit $last",
        false,
    ),
    (
        r#"git revert --no-edit "HEAD~$((n - 1))" || { git reset -q --hard; git revert --no-edit HEAD; }"#,
        false,
    ),
];

const LAST_EVENTS: [&str; 6] = [
    ":",
    "noise",
    "noise; git fetch -q . +origin/main:main; mr sync; forge commit -q --amend -m forced",
    "noise; mr sync; forge reset -q --hard HEAD~",
    "forge branch -m main trunk; noise",
    "git fetch -q --prune; noise",
];

const CHECKOUTS: [&str; 6] = [
    "git switch -q main",
    "git switch -q t1",
    "git switch -q --detach main",
    "git switch -q main; git branch --unset-upstream",
    "git switch -q main; git commit -q --allow-empty -m mine",
    "git switch -q t1; echo uncommitted >>f",
];

/// Returns the script, and whether the work of each branch has landed. That is left open for a branch
/// that has reverted the one commit which the forge did not take.
fn history(dice: &mut Dice) -> (String, Vec<Option<bool>>) {
    let (mut script, mut landed) = (vec![START.to_owned()], Vec::new());
    for branch in 1..=1 + dice.below(3) {
        script
            .push(format!("b={branch}; git fetch -q; git switch -q --no-track -c t$b origin/main"));
        for number in 1..=1 + dice.below(3) {
            let commit = dice.pick(&COMMITS);
            script.push(format!("n={number}; {commit}; git add -A; git commit -qm $b.$n"));
        }
        let ((fate, lands), (sequel, is_whole)) = (dice.pick(&FATES), dice.pick(&SEQUELS));
        script.push(format!("git push -qu origin t$b; before=$(forge rev-parse HEAD)\n{fate}"));
        script.push(format!("forge branch -qD t$b; {sequel}"));
        let is_open = fate.contains("t$b~") && sequel.contains("git revert");
        landed.push((!is_open).then_some(lands && is_whole));
    }
    if dice.one_in(4) {
        script.push("mr sync".into());
    }
    script.extend([dice.pick(&LAST_EVENTS), dice.pick(&CHECKOUTS)].map(String::from));
    (script.join("\n"), landed)
}

fn read(sandbox: &Sandbox, script: &str) -> String {
    let output = sandbox.try_shell(script);
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Returns how many branches had landed and could be deleted, and how many of those were.
fn check(mut dice: Dice) -> Result<(usize, usize), TestCaseError> {
    let ((script, landed), sandbox) = (history(&mut dice), Sandbox::new());
    sandbox.shell(&script);
    let row = read(&sandbox, "mr --json sync --prune");
    let left = read(&sandbox, "git -C r for-each-ref '--format=%(refname:short)' refs/heads");
    let (mut deletable, mut deleted) = (0, 0);
    for (index, has_landed) in landed.into_iter().enumerate() {
        let Some(has_landed) = has_landed else { continue };
        let name = format!("t{}", index + 1);
        let is_left = left.lines().any(|it| it == name);
        let has_changes = name == "t1" && script.ends_with("uncommitted >>f");
        prop_assert!(is_left || has_landed && !has_changes, "{name} is lost\n{script}\n{row}");
        deletable += usize::from(has_landed && !has_changes);
        deleted += usize::from(!is_left);
    }
    if row.contains(r#""result":"current""#) {
        let lacks_nothing = r#"git -C r merge-base --is-ancestor \
            "$(git -C "$T/forge" rev-parse HEAD)" HEAD"#;
        // The forge has only its default branch left, and so HEAD can be current only on that.
        let is_renamed = script.contains("trunk") && script.contains("--unset-upstream");
        prop_assert!(
            is_renamed || sandbox.try_shell(lacks_nothing).status.success(),
            "{script}\n{row}"
        );
    }
    Ok((deletable, deleted))
}

#[test]
fn pruning_keeps_all_work_that_has_not_landed() {
    let totals = Cell::new((0, 0));
    let count =
        |(deletable, deleted)| totals.update(|(all, found)| (all + deletable, found + deleted));
    TestRunner::new(seeded(30)).run(&dice(40), |dice| check(dice).map(count)).unwrap();
    let (deletable, deleted) = totals.get();
    println!("{deleted} of {deletable} merged branches were found");
    assert!(deleted * 10 >= deletable * 9, "{deleted} of {deletable}");
}
