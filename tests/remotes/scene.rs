//! A clone with its origins behind HTTP, and the things that may have happened to them.

use crate::support::Sandbox;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

/// `theirs` runs a command in a colleague's clone, and publishes all that it then has.
const HELPERS: &str = r#"
export GIT_AUTHOR_DATE='2020-01-01T00:00:00Z' GIT_COMMITTER_DATE='2020-01-01T00:00:00Z'
commit() { mkdir -p "$(dirname "$1")"; echo "$2" >>"$1"; git add -f "$1"; git commit -qm "$1 $2"; }
theirs() (cd "$T/live/work"; eval "$1"; git push -qf --prune ../origin.git 'refs/heads/*:refs/heads/*' 'refs/tags/*:refs/tags/*')
origin() { git -C "$T/live/origin.git" "$@"; }
"#;

const SETUP: &str = r#"
mkdir "$T/live"; cd "$T/live"
git init -q --template= --bare origin.git; git init -q --template= work
theirs 'commit .gitignore "*.log"; commit a one; commit d/b one; git branch side; git tag -am release v1'
git clone -q --template= --bare origin.git fork.git
for name in origin fork; do ln -s "live/$name.git" "$T/$name.git"; done
git clone -q --template= "$URL/origin.git" clone
cp -a "$T/live" "$T/start"
cd "$T"; git init -q --template= quiet; git -C quiet commit -q --allow-empty -m quiet
git clone -q --template= --bare quiet quiet.git; rm -rf quiet; git clone -q --template= "$URL/quiet.git"
"#;

const NEWS: &[&str] = &[
    "theirs 'commit a two'",
    "theirs 'commit d/b two'",
    "theirs 'commit new two'",
    "theirs 'commit x.log two'",
    "theirs 'git rm -q a; git commit -qm less'",
    "theirs 'git rm -qr d; commit d flat'",
    "theirs 'git commit -q --amend -m rewritten'",
    "theirs 'git checkout -q side; commit s two; git checkout -q main'",
    "theirs 'git branch topic'",
    "theirs 'git branch -qD side'",
    "theirs 'git branch -m side side/renamed'",
    "theirs 'git tag light'",
    "theirs 'git tag -fam again v1 HEAD^'",
    "theirs 'git tag -d v1'",
    "theirs 'git tag stray $(git commit-tree -m stray HEAD^{tree})'",
    "theirs 'git tag old HEAD^; git tag -am old older HEAD^'",
    "origin update-ref refs/pull/1/head main",
    "origin update-ref refs/heads/HEAD main",
    "origin update-ref -d refs/heads/main",
    "origin symbolic-ref HEAD refs/heads/side",
    "origin config transfer.hideRefs refs/heads/side",
    "git -C $T/live/fork.git branch extra",
    "echo yes >$T/live/origin.git/old",
    "echo fork.git >$T/live/origin.git/moved",
];

const WORK: &[&str] = &[
    "git fetch -q",
    "git pull -q --no-rebase --no-edit",
    "commit mine one",
    "commit a mine",
    "git reset -q --hard HEAD^",
    "echo edit >>a",
    "echo edit >>d/b; git add d/b",
    "echo staged >>a; git add a; git show HEAD:a >a",
    "rm a",
    "echo mine >new",
    "echo two >new",
    "echo mine >x.log",
    "echo mine >d/y.log",
    "echo mine >new; git add -N new",
    "git rm -q --cached a",
    "git update-index --assume-unchanged a; echo hidden >>a",
    "git update-index --skip-worktree a; echo hidden >>a",
    "echo edit >>a; git stash -q",
    "echo x >>a; git stash -q; commit a y; git stash pop; git reset -q --soft HEAD^",
    "git checkout -q side",
    "git branch -q side origin/side",
    "git branch -qt follower main",
    "git checkout -qb topic",
    "git checkout -qb other origin/main",
    "git checkout -q --detach",
    "git update-ref -d $(git symbolic-ref HEAD)",
    "git tag own",
    "git tag -f v1 HEAD^",
    "git tag -d v1",
    "git update-ref -d refs/remotes/origin/side",
    "git update-ref refs/remotes/origin/stale HEAD",
    "git update-ref refs/remotes/origin/main HEAD",
    "git remote set-head origin -d",
    "git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/nowhere",
    "git pack-refs --all",
    "echo 1111111111111111111111111111111111111111 >.git/refs/tags/broken",
    "git rev-parse HEAD >.git/MERGE_HEAD",
    "git rev-parse HEAD >.git/CHERRY_PICK_HEAD",
    "GIT_SEQUENCE_EDITOR='echo break >' git rebase -qi HEAD^",
    "git bisect start",
    ": >.git/index.lock",
    "git fetch -q --depth 1",
    "git clone -q --template= --depth 1 $URL/origin.git copy && rm -rf .git && mv copy/.git .; rm -r copy",
    "git remote add fork $URL/fork.git",
    "git remote add -f fork $URL/fork.git",
    "git remote add -f a-fork $URL/fork.git; git branch -qu a-fork/main",
    "git remote rename origin upstream",
    "mkdir -p .git/hooks; printf '#!/bin/sh\necho hook >>seen' >.git/hooks/reference-transaction; chmod +x .git/hooks/*",
];

/// Each goes after `git config`.
const SETTINGS: &[&str] = &[
    "pull.rebase true",
    "pull.rebase false",
    "pull.rebase merges",
    "pull.rebase nonsense",
    "branch.main.rebase true",
    "rebase.autoStash true",
    "merge.autoStash true",
    "pull.ff only",
    "pull.ff false",
    "pull.ff nonsense",
    "merge.ff false",
    "pull.twohead ours",
    "merge.verifySignatures true",
    "branch.main.mergeOptions --squash",
    "branch.main.mergeOptions '-s ours'",
    "branch.main.mergeOptions --quiet",
    "branch.main.merge refs/heads/side",
    "branch.main.merge refs/heads/nowhere",
    "branch.main.merge refs/tags/v1",
    "--add branch.main.merge refs/heads/side",
    "branch.main.remote .",
    "fetch.prune true",
    "fetch.pruneTags true",
    "fetch.all true",
    "fetch.parallel 2",
    "fetch.parallel -1",
    "status.branch true",
    "remote.origin.followRemoteHEAD never",
    "remote.origin.followRemoteHEAD always",
    "remote.origin.followRemoteHEAD warn",
    "remote.origin.followRemoteHEAD warn-if-not-side",
    "pull.autoStash false",
    "remote.origin.prune true",
    "remote.origin.prune false",
    "remote.origin.pruneTags true",
    "remote.origin.tagOpt --no-tags",
    "remote.origin.tagOpt --tags",
    "remote.origin.skipFetchAll true",
    "remote.origin.mirror true",
    "remote.origin.fetch +refs/heads/main:refs/remotes/origin/main",
    "remote.origin.fetch +refs/heads/side:refs/remotes/origin/side",
    "remote.origin.fetch '+refs/heads/*:refs/heads/*'",
    "--add remote.origin.fetch '+refs/pull/*/head:refs/remotes/origin/pr/*'",
    "--add remote.origin.fetch '+refs/tags/*:refs/tags/*'",
    "--add remote.origin.fetch refs/heads/side:refs/remotes/origin/main",
    "--add remote.origin.fetch ^refs/heads/side",
    "--add remote.origin.url $URL/fork.git",
    "url.$URL/fork.git.insteadOf $URL/origin.git",
    "submodule.recurse true",
    "protocol.version 0",
    "protocol.http.allow never",
];

/// Updates that a user's config may have.
pub const OWN_UPDATES: &[&str] = &[
    "git pull --rebase",
    "git pull --rebase --autostash",
    "git pull --rebase=merges --no-autostash --prune",
    "git pull --no-rebase --no-edit --tags",
    "git pull --ff-only \"$@\"",
    "git pull --all --ff",
    "git pull -q -r --all -p",
    "git fetch",
    "git fetch --prune --quiet --all",
];

/// Scripts to run in the clone, one after another.
pub fn events() -> impl Strategy<Value = Vec<String>> {
    let event = prop_oneof![
        2 => select(NEWS).prop_map(String::from),
        1 => select(NEWS).prop_map(|news| format!("{news}; git pull -q --no-rebase --no-edit")),
        3 => select(WORK).prop_map(String::from),
        3 => select(SETTINGS).prop_map(|setting| format!("git config {setting}")),
    ];
    vec(event, 1..5)
}

/// Each script by itself.
pub fn single_events() -> impl Iterator<Item = Vec<String>> {
    let settings = SETTINGS.iter().map(|setting| format!("git config {setting}"));
    NEWS.iter().chain(WORK).map(|it| it.to_string()).chain(settings).map(|event| vec![event])
}

pub struct Scene {
    pub sandbox: Sandbox,
    server: Child,
    url: String,
}

/// Everything about a clone that its owner could miss.
#[derive(Debug, PartialEq)]
pub struct Snapshot {
    pub refs: String,
    pub index: String,
    pub files: BTreeMap<PathBuf, String>,
}

impl Scene {
    pub fn new() -> Self {
        let sandbox = Sandbox::new();
        let mut server = sandbox.command("python3");
        server.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/git_server.py"));
        server.arg(&sandbox.root).arg("/dev/null").stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = server.spawn().unwrap();
        let url = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let scene = Self { sandbox, server, url };
        scene.sandbox.shell(&scene.script(SETUP));
        scene
    }

    /// Starts afresh. An event that does not fit what came before it may fail.
    pub fn play(&self, events: &[String]) {
        let events = String::from_iter(events.iter().map(|event| format!("({event}) || :\n")));
        let reset = r#"rm -rf "$T/live"; cp -a "$T/start" "$T/live"; cd "$T/live/clone""#;
        self.sandbox.shell(&self.script(&format!("{reset}\n{events}")));
    }

    /// Makes the copies `on` and `off` of the clone, and lists them with these further `settings`.
    pub fn copy(&self, settings: &str) {
        let config = format!("[DEFAULT]\n{settings}\n[on]\n[off]\n");
        fs::write(self.sandbox.home.join(".mrconfig"), config).unwrap();
        self.sandbox.shell(r#"rm -rf on off; cp -a "$T/live/clone" on; cp -a on off"#);
    }

    /// Lists the two copies by importing a file of vcstool's, which gives both this `version`.
    pub fn import(&self, version: &str) {
        let fields = format!("{{type: git, url: '{}/origin.git', version: '{version}'}}", self.url);
        let file = format!("repositories:\n  'on': {fields}\n  'off': {fields}\n");
        fs::write(self.sandbox.home.join("all.repos"), file).unwrap();
        self.sandbox.shell("rm .mrconfig; mr import all.repos >imported; mv imported .mrconfig");
    }

    pub fn mr(&self, copy: &str, words: &[&str]) -> Output {
        let mut mr = self.sandbox.command("mr");
        mr.args(["-d", copy]).args(words);
        self.run_in(copy, mr)
    }

    /// Runs `command` for the copy of that name, with the fast update on or off to match.
    pub fn run_in(&self, copy: &str, mut command: Command) -> Output {
        command.env("MR_FAST_UPDATE", if copy == "on" { "1" } else { "0" });
        command
            .envs(["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"].map(|it| (it, "2021-01-01T00:00:00Z")));
        let mut output = command.output().unwrap();
        output.stdout = text(&output.stdout).replace(&format!("/home/{copy}"), "/home/copy").into();
        output
    }

    /// What git prints in a copy, or nothing if it fails.
    pub fn ask(&self, copy: &str, words: &[&str]) -> Option<String> {
        let output = self.sandbox.command("git").args(["-C", copy]).args(words).output().unwrap();
        output.status.success().then(|| text(&output.stdout))
    }

    pub fn snapshot(&self, copy: &str) -> Snapshot {
        let (top, mut files) = (self.sandbox.home.join(copy), BTreeMap::new());
        for name in ["", ".git/HEAD", ".git/ORIG_HEAD", ".git/config", ".git/shallow"] {
            read_all(&top, Path::new(name), &mut files);
        }
        let refs = self.ask(copy, &["for-each-ref", "--format=%(refname) %(objectname)"]);
        let index = self.ask(copy, &["ls-files", "--stage"]);
        Snapshot { refs: refs.unwrap(), index: index.unwrap(), files }
    }

    fn script(&self, commands: &str) -> String {
        format!("URL={}\n{HELPERS}\n{commands}", self.url)
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

fn read_all(top: &Path, name: &Path, files: &mut BTreeMap<PathBuf, String>) {
    if let Ok(content) = fs::read(top.join(name)) {
        files.insert(name.into(), text(&content));
    }
    let inside = top.join(name).read_dir().into_iter().flatten().flatten();
    for entry in
        inside.filter(|entry| entry.file_name() != ".git" && entry.file_name() != ".repo.d")
    {
        read_all(top, &name.join(entry.file_name()), files);
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}
