//! Walks the table of commands, and holds each one that visits repositories to the same options. A new
//! command fails here until it is put in one of the two lists.

#[allow(dead_code, reason = "these tests are not random")]
mod support;

use support::Sandbox;

/// Each command that visits repositories: what to do first, and the words that make it start git in the
/// clones `a` and `b`.
const VISITING: &[(&str, &str)] = &[
    ("rm -rf a b", "checkout"),
    ("", "update"),
    ("", "sync"),
    ("", "status"),
    ("", "overview"),
    ("echo x >>a/file; echo x >>b/file", "commit -m x"),
    ("echo x >>a/file; echo x >>b/file", "record -m x"),
    ("", "fetch"),
    ("", "push"),
    ("", "diff"),
    ("", "log"),
    ("", "grep x"),
    ("touch a/litter", "clean -f"),
    ("", "run git tag new"),
    ("echo '[DEFAULT]\npre_list = git version' | cat - .mrconfig >new; mv new .mrconfig", "list"),
    ("", "remove a b"),
    ("", "worktree add set"),
    ("mr worktree add set", "worktree list"),
    ("mr worktree add set", "worktree remove set"),
    ("", "freeze"),
    ("mr freeze >frozen; git -C a checkout -q HEAD~; rm -rf b", "restore frozen"),
    ("mkdir new; cp .mrconfig new/source", "-t bootstrap new/source new"),
];

/// These work on configs and logs, or on the one repository that they are given.
const OTHERS: &str =
    "clone config discover help import offline online register remember tags unregister where";

const SET_UP: &str = r#"
    for name in a b; do
        git init -q "$T/$name"; cd "$T/$name"; echo 1 >file; git add file; git commit -qm 1; echo 2 >file; git commit -qam 2
        git clone -q --bare . "$T/$name.git"; cd; git clone -q "$T/$name.git"
        printf '[%s]\ncheckout = git clone %s\n' $name "$T/$name.git" >>.mrconfig
    done
"#;

/// A git that notes it if another is running at the same time, and that can be made to hang.
const WATCHED_GIT: &str = r#"
    real=$(command -v git)
    cat >"$T/bin/git" <<END
#!/bin/sh
test ! -e "$T/hang" || exec sleep 60
mkdir "$T/running" 2>/dev/null || touch "$T/overlapped"
touch "$T/started"; sleep 0.01; "$real" "\$@"; status=\$?
rmdir "$T/running" 2>/dev/null; exit \$status
END
    chmod +x "$T/bin/git"
"#;

fn prepared(first: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("{SET_UP}\n{first}\n{WATCHED_GIT}"));
    sandbox
}

/// Returns whether mr succeeded, and its standard output. git is never spared, so that it can be watched.
fn mr(sandbox: &Sandbox, words: &str) -> (bool, String) {
    let output = sandbox.try_shell(&format!("MR_FAST_STATUS=0 mr {words}"));
    (output.status.success(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn every_command_is_in_one_of_the_lists() {
    let (_, help) = mr(&Sandbox::new(), "--internal complete ''");
    let aliases = ["ci", "co", "ls"];
    let mut commands = Vec::from_iter(help.lines().filter(|name| !aliases.contains(name)));
    let visiting = VISITING.iter().filter_map(|(_, words)| words.split(' ').find(|it| *it != "-t"));
    let mut listed = Vec::from_iter(visiting.chain(OTHERS.split(' ')));
    for names in [&mut commands, &mut listed] {
        names.sort();
        names.dedup();
    }
    assert_eq!(commands, listed);
}

#[test]
fn one_job_runs_one_git_at_a_time_and_json_has_a_line_for_each_repository() {
    for (first, words) in VISITING {
        for (setting, option) in [("8", "-j1"), ("1", "")] {
            let sandbox = prepared(first);
            sandbox.shell(&format!("printf '[DEFAULT]\\njobs = {setting}\\n' >>.mrconfig"));
            let (succeeded, json) = mr(&sandbox, &format!("{option} --json {words}"));
            let has = |name| sandbox.root.join(name).exists();
            assert!(succeeded && has("started") && !has("overlapped"), "{option} {words}");
            let repo =
                |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["repo"].is_string();
            assert_eq!(Vec::from_iter(json.lines().map(repo)), [true; 2], "{words}: {json}");
        }
    }
}

#[test]
fn a_git_that_hangs_is_ended_and_is_a_failure() {
    for (first, words) in VISITING {
        let sandbox = prepared(first);
        sandbox.shell(r#"touch "$T/hang""#);
        let (succeeded, _) = mr(&sandbox, &format!("--timeout 0.1 {words}"));
        // The watched git would have succeeded after a minute.
        assert!(!succeeded, "{words}");
    }
}

#[test]
fn a_dry_run_changes_nothing() {
    let snapshot = |sandbox: &Sandbox| {
        let files = r#"find . "$T"/?.git -type f -exec cksum {} + | sort; find . -type d | sort"#;
        String::from_utf8(sandbox.try_shell(files).stdout).unwrap()
    };
    for (first, words) in VISITING {
        let sandbox = prepared(first);
        let before = snapshot(&sandbox);
        assert!(mr(&sandbox, &format!("--dry-run {words}")).0, "{words}");
        assert_eq!(snapshot(&sandbox), before, "{words}");
    }
}

/// The work trees of a set are found by their folder, and `bootstrap` reads another config.
#[test]
fn a_skipped_repository_is_left_alone() {
    for (first, words) in
        VISITING.iter().filter(|it| !it.1.contains("remove set") && !it.1.contains("bootstrap"))
    {
        let sandbox = prepared(first);
        sandbox.shell("sed -i.old '/^checkout/a\\\nskip = true' .mrconfig; rm .mrconfig.old");
        let (_, json) = mr(&sandbox, &format!("--json {words}"));
        assert!(json.lines().all(|line| line.contains("\"skipped\"")), "{words}: {json}");
    }
}
