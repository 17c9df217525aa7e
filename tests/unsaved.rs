//! Random repositories against fresh clones of their remotes: what mr calls saved must all be in those,
//! and what it registers must come back.

#[path = "support/alone.rs"]
mod alone;
mod support;

use alone::each_alone;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use support::{Sandbox, seeded};

const ORIGINS: &str = r#"
    git config --global protocol.file.allow always
    for name in part top; do
        git init -q "$T/seed-$name"; cd "$T/seed-$name"; echo $name >file; echo '*.o' >.gitignore
        git add -A; git commit -qm one; echo 2 >>file; git commit -qam two; git tag v1; git branch other HEAD~
        git tag aside "$(git commit-tree -m aside 'HEAD^{tree}')"
        git clone -q --bare . "$T/$name.git"
    done
    git init -q --bare "$T/spare.git"; cd
"#;

/// Each makes `r`, and leaves the shell where work is done.
const LAYOUTS: [&str; 7] = [
    r#"git clone -q "$T/top.git" r; cd r"#,
    r#"git clone -q "$T/top.git" r; cd r; git submodule -q add "$T/part.git" sub; git commit -qm sub; git push -q"#,
    r#"git clone -q -o up -b other "$T/top.git" r; cd r"#,
    r#"git clone -q --bare "$T/top.git" r; git -C r worktree add -q ../w main; cd w"#,
    r#"git clone -q --bare "$T/top.git" r/.bare; echo 'gitdir: ./.bare' >r/.git; git -C r worktree add -q main main; cd r/main"#,
    r#"git clone -q --bare "$T/top.git" r/.git; git -C r config remote.origin.fetch '+refs/heads/*:refs/remotes/origin/*'
       git -C r fetch -q; git -C r worktree add -q ../w main; cd w"#,
    r#"git clone -q "$T/top.git" w; git -C w worktree add -q ../r other; cd r"#,
];

/// Each may fail in some states, which is fine: what counts is the state that it leaves.
const STEPS: &[&str] = &[
    "echo $N >>file",
    "echo $N >new",
    "echo $N >ignored.o",
    "echo $N >>file; git commit -qam $N",
    "echo $N >>file; git commit -qam $N; git push -q origin HEAD",
    "echo $N >>file; git stash -q",
    "git branch b$N $(git commit-tree -p HEAD -m $N 'HEAD^{tree}')",
    "git checkout -qb t$N --track main",
    "git checkout -q --detach",
    "git checkout -q aside",
    "git checkout -q --detach $(git commit-tree -m $N 'HEAD^{tree}'); git tag t$N",
    "git checkout -q main",
    "git tag main",
    "git push -q --all origin",
    "git fetch -q --all --prune --tags",
    "git gc -q",
    "git remote add spare $T/spare.git; git push -q --all spare",
    "git config --remove-section remote.spare",
    "git remote set-url --add origin $T/spare.git",
    "git remote set-url --push origin $T/spare.git",
    "git push -q origin --delete other",
    "git worktree add -q --detach ~/linked$N; cd ~/linked$N",
    "git worktree add -q -b w$N ~/linked$N; cd ~/linked$N",
    "cd sub",
    "cd sub; echo $N >>file; git commit -qam $N; cd ..; git commit -qam $N; git push -q",
    "git submodule -q deinit -f sub",
    "git config submodule.sub.ignore all",
    "git config status.showUntrackedFiles no",
    "git update-index --assume-unchanged file",
    "git update-index --skip-worktree file; git update-index --split-index",
];

/// Prints each commit or file that mirrors of the remotes lack. It finds the work trees by searching.
const ORACLE: &str = r#"
    find . -name HEAD ! -path '*/logs/*' ! -path '*/refs/*' | while read -r head; do
        g="git --git-dir=${head%/HEAD} --work-tree=/"
        rm -rf "$T/fresh"; git init -q --bare "$T/fresh"; n=0
        for url in $($g config --get-regexp '^remote\..*url$' | cut -d' ' -f2); do
            n=$((n + 1)); git -C "$T/fresh" fetch -q "$url" "+refs/*:refs/$n/*"
        done
        for id in $($g rev-parse HEAD; $g for-each-ref --format='%(objectname)' refs/heads refs/stash); do
            git -C "$T/fresh" cat-file -e "$id" 2>/dev/null || echo "commit $id of $head"
        done
    done
    find . -type f \( -name file -o -name new \) | while read -r file; do
        git -C "${file%/*}" cat-file blob "HEAD:${file##*/}" 2>/dev/null | cmp -s - "$file" || echo "$file"
    done
"#;

const DESCRIBE: &str = r#"cd r; git config --local --get-regexp '^remote\..*url$' | sed s/remote.up/remote.origin/ | sort
    git rev-parse --is-bare-repository; ls -d .git .bare 2>/dev/null || :"#;

fn build(layout: &str, steps: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let steps = steps.iter().enumerate().map(|(number, step)| format!("N={number}; {step}\n"));
    sandbox.shell(&format!("{ORIGINS}\n{layout}\nset +e\n{}:", String::from_iter(steps)));
    sandbox
}

fn read(sandbox: &Sandbox, script: &str) -> String {
    let output = sandbox.try_shell(script);
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn check_unsaved(layout: &str, steps: &[&str]) -> Result<(), TestCaseError> {
    let sandbox = build(layout, steps);
    let is_unsaved =
        !read(&sandbox, "echo '[r]' >.mrconfig; mr --json -S :unsaved list").is_empty();
    let (missing, overview) = (read(&sandbox, ORACLE), read(&sandbox, "mr overview"));
    prop_assert!(
        missing.is_empty() || is_unsaved && !overview.contains("1 ok"),
        "{}{}",
        overview,
        missing
    );
    // A false alarm is allowed only where the steps have hidden what the remote has.
    let is_plain = !layout.contains("submodule")
        && steps
            .iter()
            .all(|it| !["gc", "push", "fetch", "sub"].iter().any(|word| it.contains(word)));
    prop_assert!(!(is_unsaved && missing.is_empty() && is_plain), "{}", overview);
    Ok(())
}

#[test]
fn each_step_alone_is_judged_as_a_fresh_clone_would() {
    each_alone(STEPS, |step| check_unsaved(LAYOUTS[0], &[step]));
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn what_is_not_unsaved_is_in_a_fresh_clone(layout in select(&LAYOUTS[..]), steps in vec(select(STEPS), 0..6)) {
        check_unsaved(layout, &steps)?;
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn what_is_registered_comes_back(layout in select(&LAYOUTS[..]), steps in vec(select(STEPS), 0..5)) {
        let sandbox = build(layout, &steps);
        // Only a branch that its remote has can come back.
        let branch = r#"git -C r branch --show-current"#;
        let is_there = format!(r#"b=$({branch}); test "$(git -C r config "branch.$b.remote")" != .
            git -C r rev-parse '@{{u}}'; git -C "$T/top.git" rev-parse "refs/heads/$b""#);
        let is_there = sandbox.try_shell(&is_there).status.success();
        prop_assume!(is_there || !layout.contains("../r"));
        // Nor can git bring back a submodule's commit that was never pushed.
        prop_assume!(!layout.contains("submodule") || !steps.iter().any(|it| it.starts_with("cd sub;")));
        let describe = || read(&sandbox, DESCRIBE) + &if is_there { read(&sandbox, branch) } else { String::new() };
        let before = describe();
        let main = if layout.contains("../r") { "mr register w;" } else { "" };
        read(&sandbox, &format!("{main} mr register r; rm -rf r w linked*; mr checkout"));
        prop_assert_eq!(before, describe());
    }
}
