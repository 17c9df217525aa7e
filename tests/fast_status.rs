//! The fast status against git itself: after any sequence of operations, `mr status` must print the
//! same with it on and off, and `mr overview` must count the same.

mod support;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use std::cell::Cell;
use support::{Sandbox, seeded};

/// How the repository is made. An older git may not know the last, and then makes a plain one.
const FORMATS: [&str; 6] = ["", "", "", "", "--object-format=sha256", "--ref-format=reftable"];

const SETUP: &str = r#"
    git init -q $FORMAT r 2>/dev/null || git init -q r
    cd r; mkdir -p d/e other
    for f in a b.o d/c d/e/f other/g 'sp ace' é; do echo "$f" >"$f"; done
    echo '*.o' >.gitignore; ln -s a link; chmod +x d/c
    git add -fA; git commit -qm one; echo 2 >>a; git commit -qam two
    git clone -q --bare . ../origin.git; git remote add origin "$HOME/origin.git"; git fetch -q; git branch -qu origin/main
    printf '[r]\n[tree]\nskip = lazy\n' >~/.mrconfig; : >~/env
"#;

/// Makes every file older than the index, as in a repository at rest.
const SETTLE: &str =
    "git ls-files -z | xargs -0 touch -ch -t 202001010000; git update-index -q --refresh";
const TIDY: &str =
    "git add -A; git commit -qm tidy || :; git push -q --all -f origin; git stash clear";

/// Each may fail in some states, which is fine: what counts is the state that it leaves.
const OPERATIONS: &[&str] = &[
    // Files.
    "echo more >>d/e/f",
    "t=$(mktemp $T/t.XXXX); touch -r a $t; tr a-z b-za <a >$t.new; cat $t.new >a; touch -r $t a",
    "touch a",
    "rm a",
    "rm -r other",
    "chmod +x a",
    "chmod -x d/c",
    "rm a; ln -s d a",
    "rm a; mkdir a",
    "rm link; ln -s b.o link",
    "mv other $T/moved$$; ln -s $T/moved$$ other",
    "echo x >new",
    "echo x >d/e/new.o",
    "mkdir -p empty/inner",
    "mkdir -p junk/deep; echo x >junk/deep/x.o",
    "mkdir -p junk/deep; echo x >junk/deep/x",
    "echo x >NEW.O",
    "git init -q nested",
    "git init -q d",
    // The index.
    "echo x >>a; git add a",
    "echo x >>a; git add a; git show HEAD:a >a",
    "echo x >>d/c; git add d/c; git reset -q --hard",
    "echo x >later; git add -N later",
    "git rm -q --cached b.o",
    "git update-index --chmod=+x a",
    "git update-index --assume-unchanged a",
    "git update-index --skip-worktree .gitignore; rm .gitignore",
    "git update-index --index-version 4",
    "git update-index --split-index",
    "git update-index --untracked-cache",
    "git sparse-checkout set d",
    "git sparse-checkout set --sparse-index d",
    "git checkout -qb side; echo 1 >a; git commit -qam 1; git checkout -q main; echo 2 >a; git commit -qam 2; git merge side",
    // Ignores.
    "echo '!new.o' >d/.gitignore; git add d/.gitignore",
    "echo '*' >d/e/.gitignore",
    "echo junk/ >>.git/info/exclude",
    "echo other >>.git/info/exclude; echo x >other/new",
    "mkdir -p ~/.config/git; echo new >~/.config/git/ignore",
    "echo /new >~/mine; git config --global core.excludesFile '~/mine'",
    "git config core.excludesFile /dev/null",
    "git config core.ignoreCase true",
    "git config core.ignoreCase true; echo '[Jj]UNK/' >>.git/info/exclude; echo '[A-Na-n]ew' >>.git/info/exclude",
    "git config core.ignoreCase true; printf '%s\\n' '[J]unk/' '\\New' >>.git/info/exclude",
    "git config core.precomposeUnicode true; mkdir -p ü; echo x >ü/é.o",
    // History.
    "git commit -q --allow-empty -m local",
    "git reset -q --hard HEAD~",
    "git branch old HEAD~",
    "git checkout -q --detach",
    "git checkout -q --orphan fresh",
    "git branch loose $(git commit-tree -m x HEAD^{tree})",
    "git update-ref -d refs/remotes/origin/main",
    "git replace --graft HEAD",
    "echo x >>a; git stash -q",
    "git pack-refs --all",
    "git gc -q",
    "head -c 200000 /dev/urandom >big; git add big; git commit -qm big; git push -q; git gc -q",
    "git branch a/b/deep $(git commit-tree -m x HEAD^{tree}); git pack-refs --all",
    "git pack-refs --all; git commit -q --allow-empty -m newer",
    "echo x >>a; git stash -q; git pack-refs --all",
    "git branch hidden $(git commit-tree -m x HEAD^{tree}); mv .git/refs/heads $T/heads$$; ln -s $T/heads$$ .git/refs/heads",
    "git rev-parse HEAD >'.git/refs/heads/bad name'",
    "git remote set-head origin main",
    "mv .git/objects $T/objects$$; mkdir -p .git/objects/info; echo $T/objects$$ >.git/objects/info/alternates",
    "git worktree add -q ../tree",
    "git -c protocol.file.allow=always submodule -q add ~/origin.git sub; git commit -qm sub; git push -q",
    "echo x >sub/new",
    "git -C sub checkout -q HEAD~",
    // Settings.
    "git config status.branch true",
    "git config status.showUntrackedFiles no",
    "git config --global status.showUntrackedFiles all",
    "git config status.showStash true",
    "git config status.short banana",
    "git config log.showSignature true",
    "git config log.date banana",
    "git config log.date format:%Y; git config log.graphColors 'bold red,blue'; git config log.excludeDecoration refs/x",
    "echo 'export GIT_BRANCH=x GIT_CEILING_DIRECTORIES=$HOME GIT_NO_REPLACE_OBJECTS=1' >~/env",
    "git clone -q --bare . ../hub.git; git -C ../hub.git worktree add -q ../tree",
    "git config core.fileMode false",
    "git config core.autocrlf true",
    "git config core.bare true",
    "mkdir -p $T/elsewhere; git config core.worktree $T/elsewhere",
    "printf '[status]\\nbranch\\n' >~/extra; git config --global includeIf.gitdir:r/.path extra",
    "printf '[user]\\nname = W\\n' >~/work; git config --global includeIf.gitdir:r/.path work",
    "printf '[status]\\nshowUntrackedFiles = no\\n' >~/never; git config --global includeIf.gitdir:no/.path never",
    "git config extensions.worktreeConfig true; git config --worktree status.branch true",
    "echo 'export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=Status.Branch GIT_CONFIG_VALUE_0=true' >~/env",
    "echo \"export GIT_CONFIG_PARAMETERS=\\\"'status.branch=true'\\\"\" >~/env",
    "echo 'export GIT_CONFIG_GLOBAL=$HOME/extra' >~/env",
    "git config filter.up.clean 'tr a-z A-Z'; echo 'a filter=up' >.git/info/attributes",
    "printf 'x\\r\\n' >dos; git add dos; git commit -qm dos; echo 'dos text' >.git/info/attributes",
    "chown 54321 .",
    "git config --global safe.directory '*'",
    "echo garbage >.git/index",
    "git pack-refs --all; rm -r .git/refs",
    "rm -f .git/objects/$(git rev-parse HEAD^{tree} | sed 's,..,&/,')",
];

#[derive(Default)]
struct Share {
    clean: Cell<u32>,
    proved: Cell<u32>,
}

impl Share {
    /// Runs with the probe first, because git may then rewrite the index.
    fn compare(&self, sandbox: &Sandbox) -> Result<(), TestCaseError> {
        let run = |fast: u8, words: &str| {
            sandbox.try_shell(&format!(
                ". ./env; GIT_OPTIONAL_LOCKS=0 MR_FAST_STATUS={fast} mr {words}"
            ))
        };
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut outputs = ["-m status", "--json overview"]
            .map(|words| (run(1, words), run(0, words)))
            .into_iter();
        let is_clean = outputs.as_slice()[0].1.stdout.is_empty();
        outputs.try_for_each(|(on, off)| {
            prop_assert_eq!(
                (text(&on.stdout), text(&on.stderr), on.status),
                (text(&off.stdout), text(&off.stderr), off.status)
            );
            Ok(())
        })?;
        if is_clean {
            self.clean.update(|count| count + 1);
            let is_proved = text(&run(1, "-v -d r status").stderr).contains("git is not run");
            self.proved.update(|count| count + u32::from(is_proved));
        }
        Ok(())
    }

    fn assert_at_least(&self, percent: u32) {
        let (proved, clean) = (self.proved.get(), self.clean.get());
        println!("the probe decided {proved} of {clean} clean states");
        assert!(
            clean >= 10 && proved * 100 >= clean * percent,
            "the probe decided only {proved} of {clean} clean states"
        );
    }

    fn follow(&self, format: &str, operations: &[&str]) -> Result<(), TestCaseError> {
        let sandbox = Sandbox::new();
        sandbox.shell(&format!("FORMAT={format}\n{SETUP}"));
        operations.iter().try_for_each(|operation| {
            sandbox.try_shell(&format!("cd r; {operation}"));
            self.compare(&sandbox)
        })
    }
}

#[test]
fn each_operation_alone_gives_the_same_output() {
    let share = Share::default();
    for (index, operation) in OPERATIONS.iter().enumerate() {
        // Every other one starts from files that are as new as the index.
        let script =
            if index % 2 == 0 { format!("{SETTLE}; {operation}") } else { operation.to_string() };
        share.follow("", &[&script]).unwrap_or_else(|error| panic!("after {script}: {error}"));
    }
    share.assert_at_least(50);
}

#[test]
fn random_sequences_give_the_same_output() {
    let share = Share::default();
    let operation = prop_oneof![6 => select(OPERATIONS), 1 => Just(SETTLE), 2 => Just(TIDY)];
    let inputs = (select(&FORMATS[..]), vec(operation, 1..9));
    TestRunner::new(seeded(50))
        .run(&inputs, |(format, operations)| share.follow(format, &operations))
        .unwrap();
    share.assert_at_least(25);
}

#[test]
fn random_ignore_patterns_hide_the_same_files() {
    let (share, sandbox) = (Share::default(), Sandbox::new());
    sandbox.shell(&format!("FORMAT=\n{SETUP}\n{SETTLE}"));
    let piece = select(
        &[
            "*",
            "*",
            "**",
            "/",
            "/",
            "d",
            "e",
            "x",
            "X",
            "?",
            "[a-x]",
            "[!d]",
            "[[:upper:]]",
            "\\",
            " ",
            ".",
            "[",
            "\r",
        ][..],
    );
    let pattern = (select(&["", "!"][..]), vec(piece, 1..5))
        .prop_map(|(sign, pieces)| format!("{sign}{}\n", pieces.concat()));
    let name = select(&["x", "X", "x ", "d/x", "d/e/x", "d/e/.x", "x.d/e", "e/d/x", "["][..]);
    // Starting from "ignore it" makes a misread `!` pattern show as a wrong "clean".
    let inputs = (select(&["", "*\n!*/\n"][..]), vec(pattern, 1..4), name, any::<bool>());
    let check = |(start, patterns, name, fold): (&str, Vec<String>, &str, bool)| {
        std::fs::write(
            sandbox.home.join("r/.git/info/exclude"),
            format!("{start}{}", patterns.concat()),
        )
        .unwrap();
        sandbox.shell(&format!("cd r; git clean -qdfx; git config core.ignoreCase {fold}; mkdir -p \"$(dirname '{name}')\"; : >'{name}'"));
        share.compare(&sandbox)
    };
    TestRunner::new(seeded(80)).run(&inputs, check).unwrap();
    share.assert_at_least(50);
}
