//! Freezes random fleets, and restores them into an empty folder and over a changed one. git says
//! which commits came back, and whether anything was lost.

#[path = "support/alone.rs"]
mod alone;
mod support;

use alone::each_alone;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use support::{Sandbox, seeded};

#[rustfmt::skip]
const FOLDERS: &[&str] = &[
    "a", "a/in side", "1.10", "no", "~", "<<", "-rf", "#x: y", "it's \"é\"", "$(x) `y`", "b\\c", "*",
    "deep/er/[x]", "two\nlines", " \t", "\u{85}\u{2028}",
];
const BRANCHES: &[&str] =
    &["main", "1.10", "null", "heads/x", "a/b", "é#'\"", "$(x);`y`", "v1", "origin/main", "{a},b"];

/// Four commits. The second has files that the last lacks and ignores, and `v1` is a tag too.
const ORIGIN: &str = "git init -q \"$T/origin\"; cd \"$T/origin\"
    save() { echo $1 >file; git add -Af; git commit -qm $1; }
    echo 'built*' >.gitignore; save 0; git tag v1
    mkdir built.d; echo theirs | tee built >built.d/x; save 1
    git rm -qr built built.d; save 2; save 3";

/// What happens to a checkout after the freeze, and whether restore can still succeed whatever the
/// version is. `$B` is its branch.
const CHANGES: &[(&str, bool)] = &[
    ("", true),
    ("rm -rf .git .gitignore file built*", true),
    ("git checkout -q --detach $TIP", true),
    ("git checkout -q -b other $TIP; echo mine >file; git commit -qam mine", true),
    ("[ -z \"$B\" ] || { echo mine >file; git commit -qam mine; }", true),
    ("echo mine >file; git stash -q; echo mine >untracked", true),
    ("git checkout -q --detach $TIP; git branch -qD -- \"$B\" || true", true),
    ("echo mine >file", false),
    ("echo mine >file; git add file", false),
    ("git checkout -q --detach; echo mine >file; git commit -qam mine", false),
    ("git checkout -q --detach $TIP; echo mine >built", false),
    ("git checkout -q --detach $TIP; echo mine >built.d", false),
    ("git checkout -q --detach $TIP; mkdir built; echo mine >built/x", false),
];

#[derive(Clone, Debug)]
struct Repo {
    folder: &'static str,
    /// Nothing for a detached HEAD.
    branch: Option<&'static str>,
    /// How many commits it is behind the last.
    age: usize,
    change: (&'static str, bool),
}

struct Fleet(Sandbox);

impl Fleet {
    fn run(&self, top: &str, repo: &Repo, script: &str) -> String {
        let script = format!("TIP=$(git -C \"$T/origin\" rev-parse main); cd \"$F\"; {script}");
        let mut shell = self.0.command("sh");
        shell.args(["-ec", &script]).env("F", self.folder(top, repo));
        let output = shell.env("B", repo.branch.unwrap_or_default()).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn folder(&self, top: &str, repo: &Repo) -> PathBuf {
        self.0.root.join(top).join(repo.folder)
    }

    fn check_out(&self, repo: &Repo) {
        std::fs::create_dir_all(self.folder("home", repo)).unwrap();
        let script = format!(
            "[ -z \"$B\" ] || git -C \"$T/origin\" update-ref \"refs/heads/$B\" $TIP
            git clone -q \"$T/origin\" .; git checkout -q --detach $TIP~{}
            [ -z \"$B\" ] || git checkout -qB \"$B\"
            mr -c ~/.mrconfig register",
            repo.age
        );
        self.run("home", repo, &script);
    }

    fn head(&self, top: &str, repo: &Repo) -> String {
        self.run(top, repo, "git rev-parse HEAD")
    }

    /// Every branch, stash and commit of the user's, and every file that git does not hold.
    fn work(&self, repo: &Repo) -> (String, BTreeMap<PathBuf, bool>) {
        let script = "[ -d .git ] || exit 0
            git for-each-ref refs/heads refs/stash; git rev-list --all --grep=mine
            git diff HEAD --name-only";
        let mut files = BTreeMap::new();
        for name in ["untracked", "built", "built.d", "built/x"].map(Path::new) {
            let content = std::fs::read(self.folder("home", repo).join(name));
            files.insert(name.into(), content.is_ok_and(|it| it == b"mine\n"));
        }
        (self.run("home", repo, script), files)
    }
}

fn fleets() -> impl Strategy<Value = Vec<Repo>> {
    subsequence(FOLDERS, 2..=4).prop_flat_map(|folders| {
        let repo = |folder| {
            (
                prop::option::weighted(0.8, select(BRANCHES)),
                select(&[0, 1, 2, 2, 3][..]),
                select(CHANGES),
            )
                .prop_map(move |(branch, age, change)| Repo {
                    folder,
                    branch,
                    age,
                    change,
                })
        };
        Vec::from_iter(folders.into_iter().map(repo))
    })
}

fn check(repos: Vec<Repo>) -> Result<(), TestCaseError> {
    let fleet = Fleet(Sandbox::new());
    fleet.0.shell(ORIGIN);
    repos.iter().for_each(|repo| fleet.check_out(repo));
    let frozen = Vec::from_iter(repos.iter().map(|repo| fleet.head("home", repo)));
    fleet.0.shell(
        "mr freeze >\"$T/lock\"; mkdir \"$T/fresh\"; cd \"$T/fresh\"; mr -j2 restore ../lock",
    );
    for (repo, commit) in repos.iter().zip(&frozen) {
        prop_assert_eq!(&fleet.head("fresh", repo), commit);
        let script = "git status -s -uno; b=$(git branch --show-current); printf '%s %s' \"$b\" $(git config \"branch.$b.merge\")";
        let expected = repo.branch.map_or(" ".into(), |name| format!("{name} refs/heads/{name}"));
        prop_assert_eq!(fleet.run("fresh", repo, script), expected);
    }

    // A folder that has lost its repository but holds another is not cloned into.
    let is_emptied_around_another = |repo: &Repo| {
        repo.change.0.starts_with("rm")
            && repos.iter().any(|it| it.folder.starts_with(&format!("{}/", repo.folder)))
    };
    repos.iter().for_each(|repo| _ = fleet.run("home", repo, repo.change.0));
    let before = Vec::from_iter(repos.iter().map(|repo| fleet.work(repo)));
    let output = fleet.0.try_shell("mr -j2 --json restore \"$T/lock\"");
    let rows = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    let rows: Vec<serde_json::Value> = rows.collect::<Result<_, _>>().unwrap();
    let mut all_back = true;
    for ((repo, commit), (records, files)) in repos.iter().zip(&frozen).zip(before) {
        let (records_now, files_now) = fleet.work(repo);
        prop_assert_eq!(files_now, files);
        prop_assert!(
            records.lines().all(|it| records_now.contains(it)),
            "{records}to\n{records_now}"
        );
        let row = rows
            .iter()
            .find(|row| row["repo"].as_str() == fleet.folder("home", repo).to_str())
            .unwrap();
        if row["result"] == "held" {
            prop_assert!(!repo.change.1 || repos.iter().any(is_emptied_around_another), "{row}");
            all_back = false;
        } else {
            prop_assert_eq!(&fleet.head("home", repo), commit, "{}", row);
        }
    }
    prop_assert_eq!(output.status.success(), all_back);
    Ok(())
}

#[test]
fn each_change_alone_is_kept() {
    each_alone(CHANGES, |&change| {
        check(vec![Repo { folder: FOLDERS[0], branch: Some(BRANCHES[0]), age: 2, change }])
    });
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_same_commits_come_back_and_nothing_is_lost(repos in fleets()) {
        check(repos)?;
    }
}
