//! Random repositories: whenever `remove` or `worktree remove` succeeds, a new clone brings back all that
//! was there, and whenever one refuses, nothing has changed.

#[path = "support/alone.rs"]
mod alone;
mod support;

use alone::each_alone;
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
    cd; git clone -q "$T/top.git" r; echo '[r]' >.mrconfig; : >"$T/precious"
    # precious FILE: write a file that must outlast a removal, even one that lets ignored files go.
    precious() { mkdir -p "$(dirname "$1")"; echo "precious $N" >"$1"; git hash-object "$1" >>"$T/precious"; }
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
    "echo $N >>d/file; git commit -qam $N; git push -q origin HEAD:refs/pull/$N/head",
    "echo $N >>d/file; git stash -q",
    "echo $N >>d/file; git add d/file; git show HEAD:d/file >d/file",
    "git branch b$N $(git commit-tree -p HEAD -m $N 'HEAD^{tree}')",
    "git checkout -q --detach",
    "git tag t$N",
    "git tag -am $N t$N",
    "git tag -am $N a$N; git push -q origin a$N",
    "git push -q --all origin",
    "git gc -q; git commit-graph write --reachable",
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
    "test ! -d .git || precious .git/git-crypt/keys/default",
    "test ! -d .git || precious .git/hooks/pre-commit.local",
    // Other systems, by the files that their tools make, so that the test needs only git.
    "precious data.o/hg/.hg/store/00changelog.i",
    "precious data.o/svn/db/current; echo 5 >data.o/svn/format; mkdir data.o/svn/locks",
    "precious data.o/cvs/module/file,v; mkdir data.o/cvs/CVSROOT",
    "precious data.o/project.fossil",
    // vcsh and git-fake-bare cannot add a file inside another repository, but may have had it first.
    "precious rc$N.o; vcsh init v$N; vcsh v$N update-index --add --cacheinfo 100644,$(git hash-object rc$N.o),${PWD#$HOME/}/rc$N.o",
    "precious bare$N.o; git init -q --bare ~/.cfg$N; echo \"[.cfg$N]\" >>~/.mrconfig
     git --git-dir=$HOME/.cfg$N update-index --add --cacheinfo 100644,$(git hash-object bare$N.o),${PWD#$HOME/}/bare$N.o",
];

const SNAPSHOT: &str = "find . -type f -exec cksum {} + | sort; find . -type d | sort";

/// Lists every commit that a ref holds or a branch records, and the content of every file, into `$T/before`.
const RECORD: &str = r#"
    find "$D" -name .git | while read -r git; do git -C "${git%/.git}" rev-list --all HEAD; git -C "${git%/.git}" rev-parse --tags
        git -C "${git%/.git}" ls-files -s | cut -d' ' -f2
        git -C "${git%/.git}" rev-parse --branches | xargs -rn1 git -C "${git%/.git}" ls-tree | tr '\t' ' ' | cut -d' ' -f3; done >"$T/before"
    find "$D" -name .git -prune -o $IGNORED -type f ! -name .mrconfig -print | git hash-object --stdin-paths >>"$T/before"
    cat "$T/precious" >>"$T/before"
"#;

/// Prints what new clones of the remotes lack, and the `$KEPT` repository too. A clone that is not local
/// brings only what the branches and tags lead to.
const MISSING: &str = r#"
    git init -q --bare "$T/fresh"
    for name in top part; do
        git clone -q --no-local "$T/$name.git" "$T/clone-$name"; echo "$T/clone-$name/.git/objects" >>"$T/fresh/objects/info/alternates"
    done
    test -z "$KEPT" || git -C "$T/fresh" fetch -q "$KEPT" '+refs/*:refs/kept/*'
    git -C "$T/fresh" cat-file --batch-check <"$T/before" | grep missing || :
    test ! -e "$D"
"#;

/// Returns whether the folder was removed.
fn check(is_set: bool, steps: &[&str], ignored: bool) -> Result<bool, TestCaseError> {
    let sandbox = Sandbox::new();
    // A set's commits may stay in the checkout that it was made from.
    let (start, folder, command, kept) = match is_set {
        true => ("mr worktree add set; cd set/r", "set", "worktree remove", "$HOME/r"),
        false => ("cd r", "r", "remove", ""),
    };
    let steps = steps.iter().enumerate().map(|(number, step)| format!("N={number}; {step}\n"));
    let steps = String::from_iter(steps);
    sandbox.shell(&format!("{SET_UP}\n{start}\nset +e\n{steps}:"));
    let (flag, pruned) = if ignored { ("--ignored", "-name *.o -prune -o") } else { ("", "") };
    let read = |script: &str| {
        let output = sandbox
            .try_shell(&format!("set -f; D={folder} IGNORED='{pruned}' KEPT={kept}\n{script}"));
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    read(RECORD);
    let before = read(SNAPSHOT);
    let is_removed = sandbox.try_shell(&format!("mr {command} {flag} {folder}")).status.success();
    match is_removed {
        true => prop_assert_eq!(read(MISSING), "", "{}", steps),
        false => prop_assert_eq!(read(SNAPSHOT), before, "{}", steps),
    }
    Ok(is_removed)
}

#[test]
fn each_step_alone_loses_nothing_from_a_repository() {
    each_alone(STEPS, |step| check(false, &[step], true).map(drop));
}

#[test]
fn each_step_alone_loses_nothing_from_a_set() {
    each_alone(STEPS, |step| check(true, &[step], true).map(drop));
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
