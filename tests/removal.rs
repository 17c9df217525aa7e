//! Random repositories: whenever `remove` or `worktree remove` succeeds, all that was there can be had
//! again, and whenever one refuses, nothing has changed.

mod support;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;
use support::{Sandbox, seeded};

const SET_UP: &str = r#"
    git config --global protocol.file.allow always
    for name in part top; do
        git init -q "$T/seed-$name"; cd "$T/seed-$name"; mkdir d; echo $name >d/file; echo '*.o' >.gitignore
        git add -A; git commit -qm one; echo 2 >>d/file; git commit -qam two; git tag v1; git branch other HEAD~
        git clone -q --bare . "$T/$name.git"
    done
    cd; git clone -q "$T/top.git" r; echo '[r]' >.mrconfig
"#;

/// Each may fail in some states, which is fine: what counts is the state that it leaves.
const STEPS: &[&str] = &[
    "echo $N >>d/file",
    "echo $N >d/new",
    "echo $N >ignored.o",
    "mkdir -p build.o/x; echo $N >build.o/x/y",
    "mkdir -p empty/inner",
    "echo $N >>d/file; git commit -qam $N",
    "echo $N >>d/file; git commit -qam $N; git push -q origin HEAD",
    "echo $N >>d/file; git stash -q",
    "echo $N >>d/file; git add d/file; git show HEAD:d/file >d/file",
    "git branch b$N $(git commit-tree -p HEAD -m $N 'HEAD^{tree}')",
    "git checkout -q --detach",
    "git tag t$N",
    "git tag -am $N a$N; git push -q origin a$N",
    "git push -q --all origin",
    "git -C $T/top.git update-ref refs/heads/main main~; git -C $T/top.git tag -d v1",
    "git -C $T/top.git update-ref refs/heads/main $(git -C $T/top.git commit-tree -p main -m $N 'main^{tree}')",
    "git -C $T/top.git branch -D other",
    "git init -q nested.o; git -C nested.o commit -q --allow-empty -m $N",
    "git submodule -q add $T/part.git sub; git commit -qm sub; git push -q origin HEAD",
    "git submodule -q add $T/part.git sub; git commit -qm sub; git push -q origin HEAD
     git -C sub checkout -q --detach && git -C sub commit -q --allow-empty -m $N && git commit -qm $N sub &&
     git branch s$N && git push -q origin s$N && git reset -q HEAD~ && git submodule -q update",
    "cd sub",
    "git config submodule.sub.ignore all",
    "git config status.showUntrackedFiles no",
    "git update-index --assume-unchanged d/file",
    "git update-index --skip-worktree d/file",
];

const SNAPSHOT: &str = "find . -type f -exec cksum {} + | sort; find . -type d | sort";

/// Lists every commit that a ref holds or a branch records, and the content of every file, into `$T/before`.
const RECORD: &str = r#"
    find "$D" -name .git | while read -r git; do git -C "${git%/.git}" rev-list --all HEAD; git -C "${git%/.git}" rev-parse --tags
        git -C "${git%/.git}" ls-files -s | cut -d' ' -f2
        git -C "${git%/.git}" rev-parse --branches | xargs -rn1 git -C "${git%/.git}" ls-tree | tr '\t' ' ' | cut -d' ' -f3; done >"$T/before"
    find "$D" -name .git -prune -o $IGNORED -type f ! -name .mrconfig -print | git hash-object --stdin-paths >>"$T/before"
"#;

/// Prints what new clones of `$SOURCES` lack.
const MISSING: &str = r#"
    git init -q --bare "$T/fresh"; n=0
    for source in $SOURCES; do n=$((n + 1)); git -C "$T/fresh" fetch -q "$source" "+refs/*:refs/$n/*"; done
    git -C "$T/fresh" cat-file --batch-check <"$T/before" | grep missing || :
    test ! -e "$D"
"#;

fn check(is_set: bool, steps: &[&str], ignored: bool) -> Result<bool, TestCaseError> {
    let sandbox = Sandbox::new();
    let (start, folder, command) = match is_set {
        true => ("mr worktree add set; cd set/r", "set", "worktree remove"),
        false => ("cd r", "r", "remove"),
    };
    let steps = steps.iter().enumerate().map(|(number, step)| format!("N={number}; {step}\n"));
    sandbox.shell(&format!("{SET_UP}\n{start}\nset +e\n{}:", String::from_iter(steps)));
    let (flag, pruned) = if ignored { ("--ignored", "-name *.o -prune -o") } else { ("", "") };
    // A set's commits may stay in the checkout, and so may what its remote has lost.
    let sources = if is_set { "$T/top.git $T/part.git $HOME/r" } else { "$T/top.git $T/part.git" };
    let read = |script: &str| {
        let output = sandbox.try_shell(&format!(
            "set -f; D={folder} IGNORED='{pruned}' SOURCES=\"{sources}\"\n{script}"
        ));
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    read(RECORD);
    let before = read(SNAPSHOT);
    let is_removed = sandbox.try_shell(&format!("mr {command} {flag} {folder}")).status.success();
    match is_removed {
        true => prop_assert_eq!(read(MISSING), ""),
        false => prop_assert_eq!(read(SNAPSHOT), before),
    }
    Ok(is_removed)
}

#[test]
fn a_removal_loses_nothing_and_a_refusal_changes_nothing() {
    let outcomes = [Cell::new(0), Cell::new(0)];
    let inputs = (any::<bool>(), vec(select(STEPS), 0..5), any::<bool>());
    let run = proptest::test_runner::TestRunner::new(seeded(30)).run(
        &inputs,
        |(is_set, steps, ignored)| {
            check(is_set, &steps, ignored)
                .map(|is_removed| outcomes[usize::from(is_removed)].update(|it| it + 1))
        },
    );
    run.unwrap();
    let [refused, removed] = outcomes.map(Cell::into_inner);
    println!("{removed} removed, {refused} refused");
    assert!(removed * 5 > refused && refused * 5 > removed);
}
