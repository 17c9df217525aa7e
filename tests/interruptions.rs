//! Interrupts mr at a random point and runs it again. git alone then says whether the origin gained
//! anything but the intended commit, and whether an edit is gone.

#[path = "support/alone.rs"]
mod alone;
mod support;

use alone::each_alone;
use proptest::prelude::*;
use proptest::sample::select;
use std::os::unix::process::CommandExt;
use support::Sandbox;

/// `trip POINT` interrupts once, if POINT is the chosen one. Hooks, a filter and the config call it.
const SET_UP: &str = r#"
cat >"$T/bin/trip" <<'END'
#!/bin/sh
mv "$T/at-$1" "$T/tripped" 2>/dev/null || exit 0
case $(cat "$T/tripped") in
failure) exit 1 ;;
timeout) exec sleep 60 ;;
kill-mr) kill -KILL "$(cat "$T/pid")"; sleep 0.2; exit 1 ;;
kill-all) kill -KILL "-$(cat "$T/pid")" 0 ;;
terminate) kill -TERM "$(cat "$T/pid")"; exec sleep 60 ;;
esac
END
chmod +x "$T/bin/trip"
mkdir "$T/hooks"
for hook in pre-commit post-commit pre-push pre-receive post-receive post-checkout post-merge reference-transaction; do
    printf '#!/bin/sh\nexec trip %s\n' $hook >"$T/hooks/$hook"
done
chmod +x "$T/hooks/"*
git init -q "$T/work"; git init -q --bare "$T/a.git"
cd "$T/work"; echo base >file; echo data >late; echo 'late filter=trip' >.gitattributes
git add -A; git commit -qm base; git push -q "$T/a.git" main
git config --global core.hooksPath "$T/hooks"
git config --global filter.trip.smudge 'case $PWD in */sub*) trip "smudge-${PWD##*/}" ;; *) trip smudge ;; esac && cat'
git config --global filter.trip.clean cat
git config --global filter.trip.required true
cat >~/.mrconfig <<END
[a]
checkout = trip first
    git clone -q $T/a.git a
    trip middle
    git -C a config finished.yes true
pre_commit = trip before
post_commit = trip after
END
"#;

const CLONING: [&str; 4] = ["first", "smudge", "post-checkout", "middle"];
const COMMITTING: [&str; 7] =
    ["before", "pre-commit", "post-commit", "pre-push", "pre-receive", "post-receive", "after"];

const MOVING: [&str; 6] =
    ["smudge", "smudge-sub", "smudge-sub2", "reference-transaction", "post-merge", "post-checkout"];
const WAYS: [&str; 5] = ["failure", "timeout", "kill-mr", "kill-all", "terminate"];
/// Each command, with the points at which it can be interrupted.
const COMMANDS: [(&str, &[&str]); 9] = [
    ("checkout", &CLONING),
    ("update", &CLONING),
    ("pull", &["smudge", "post-merge"]),
    ("sync", &MOVING),
    ("restore", &MOVING),
    ("commit", &COMMITTING),
    ("retry", &COMMITTING),
    ("offline", &COMMITTING),
    ("online", &COMMITTING),
];

/// The origin gains a commit that changes, adds and removes files on both sides of `late`, moves a
/// submodule and adds another. Their own file is filtered too.
const NEWS: &str = r#"
git config --global protocol.file.allow always
git init -q "$T/part"; cd "$T/part"; echo one >late; echo 'late filter=trip' >.gitattributes; git add -A; git commit -qm one
cd "$T/work"; echo old >early; echo old >gone; echo old >next; git submodule -q add "$T/part" sub; git add -A; git commit -qm more; git push -q ../a.git main
mr -d ~/a checkout; git -C ~/a submodule -q update --init; git -C ~/a config submodule.active .
echo two >"$T/part/late"; git -C "$T/part" commit -qam two; git -C sub pull -q; git submodule -q add "$T/part" sub2
echo new >early; echo new >next; git rm -q gone; mkdir added; echo new >added/file; echo more >>late; git add -A; git commit -qm news; git push -q ../a.git main
printf 'repositories:\n  a: {type: git, url: %s, version: %s}\n' "$T/a.git" "$(git rev-parse HEAD)" >~/frozen
git -C ~/a fetch -q
"#;

#[derive(Clone, Debug)]
struct Scene {
    command: &'static str,
    point: &'static str,
    /// How it is interrupted.
    way: &'static str,
    /// Whether the user edits a file before mr runs again.
    edits: bool,
    parallel: bool,
}

fn scene() -> impl Strategy<Value = Scene> {
    let place =
        select(&COMMANDS[..]).prop_flat_map(|(command, points)| (Just(command), select(points)));
    let way = select(&WAYS[..]);
    (place, way, any::<bool>(), any::<bool>()).prop_map(
        |((command, point), way, edits, parallel)| Scene { command, point, way, edits, parallel },
    )
}

impl Scene {
    fn interrupt(&self, sandbox: &Sandbox, words: &str) {
        let Self { point, way, .. } = self;
        let timeout = if *way == "timeout" { "--timeout 1" } else { "" };
        let jobs = if self.parallel && *way != "kill-all" { "-j2" } else { "" };
        let script = format!(
            r#"echo {way} >"$T/at-{point}"; echo $$ >"$T/pid"; exec mr {timeout} {jobs} {words} >"$T/said" 2>&1"#
        );
        sandbox.command("sh").args(["-c", &script]).process_group(0).status().unwrap();
        sandbox.shell(r#"rm -f "$T"/at-*"#);
    }

    fn edit(&self, sandbox: &Sandbox) -> bool {
        self.edits && sandbox.try_shell("test -d a; echo draft >>a/file").status.success()
    }

    fn play(&self) {
        let sandbox = Sandbox::new();
        let check = |script: &str| {
            let output = sandbox.try_shell(&format!("exec 2>&1; set -x; {script}"));
            let said = std::fs::read_to_string(sandbox.root.join("said")).unwrap_or_default();
            assert!(output.status.success(), "{said}\n{}", String::from_utf8_lossy(&output.stdout));
        };
        sandbox.shell(SET_UP);
        let origin = r#"git -C "$T/a.git""#;
        let edited = match self.command {
            "checkout" | "update" => {
                self.interrupt(&sandbox, self.command);
                let edited = self.edit(&sandbox);
                let is_whole = sandbox.try_shell("mr update").status.success();
                if is_whole {
                    check(
                        "git -C a config finished.yes; grep data a/late; test ! -e .a.mr-checkout",
                    );
                }
                assert!(is_whole, "it did not start again");
                sandbox.try_shell("mr commit -m unintended");
                check(&format!(r#"test "$({origin} log --all --format=%s)" = base"#));
                edited
            }
            "pull" => {
                sandbox.shell(r#"mr checkout; cd "$T/work"; echo more >>late; git commit -qam news; git push -q ../a.git main"#);
                self.interrupt(&sandbox, "update");
                let edited = self.edit(&sandbox);
                sandbox.try_shell("mr update");
                check(&format!(
                    r#"test "$({origin} log --all --format=%s | xargs)" = 'news base'"#
                ));
                edited
            }
            "sync" | "restore" => self.move_files(&sandbox, &check),
            _ => self.commit(&sandbox, &check),
        };
        if edited {
            check("cat a/file .a.mr-kept-*/file | grep draft");
        }
    }

    /// The next run ends at the new commit with no change but the user's edit.
    fn move_files(&self, sandbox: &Sandbox, check: &dyn Fn(&str)) -> bool {
        sandbox.shell(NEWS);
        let words = if self.command == "sync" { "sync" } else { "restore frozen" };
        self.interrupt(sandbox, words);
        // An edit holds a restore that has not begun to move, as it would any other.
        let has_begun = self.command == "sync" || sandbox.home.join("a/.git/mr-move").exists();
        let edited = has_begun && self.edit(sandbox);
        // git leaves these when it is killed while it changes a ref, and says to remove them.
        sandbox.shell("find a/.git -name '*.lock' ! -name index.lock -delete");
        sandbox.try_shell(&format!(r#"mr {words} >>"$T/said" 2>&1"#));
        check(&format!(
            r#"test "$(git -C a status -s)" = '{}'"#,
            if edited { " M file" } else { "" }
        ));
        check(
            r#"test "$(git -C a log -1 --format=%s) $(cat a/sub/late a/sub2/late | xargs)" = 'news two two'"#,
        );
        check(r#"test -z "$(find a/.git -name mr-move)""#);
        edited
    }

    fn commit(&self, sandbox: &Sandbox, check: &dyn Fn(&str)) -> bool {
        sandbox.shell("mr checkout; echo finished >>a/file");
        let edited = match self.command {
            "commit" => {
                self.interrupt(sandbox, "commit -m intended");
                sandbox.try_shell("mr commit -m intended");
                false
            }
            "retry" => {
                if self.edits {
                    sandbox.shell(r#"sed -i 's/^case/echo draft >>~\/a\/file; &/' "$T/bin/trip""#);
                }
                self.interrupt(sandbox, "--retry 1 commit -m intended");
                self.edits
            }
            "offline" => {
                sandbox.shell("mr offline");
                self.interrupt(sandbox, "commit -m intended");
                self.edit(sandbox)
            }
            _ => {
                sandbox.shell(r#"mr offline; mv "$T/a.git" "$T/away"; ! mr commit -m intended; mv "$T/away" "$T/a.git""#);
                self.interrupt(sandbox, "online");
                self.edit(sandbox)
            }
        };
        sandbox.try_shell("mr online; mr online");
        check(
            r#"grep finished a/file; cd "$T/a.git"
            case $(git log --all --format=%s | xargs) in base | 'intended base') ;; *) exit 1 ;; esac
            test "$(git show main:file | grep -c draft)" = 0"#,
        );
        let was_recorded = !["before", "pre-commit"].contains(&self.point);
        let has_survived = matches!(self.way, "failure" | "timeout");
        if self.command == "online" || was_recorded && has_survived && self.command != "commit" {
            check(r#"git -C "$T/a.git" show main:file | grep finished"#);
        }
        edited
    }
}

/// Each point is tried for each command. The ways take turns, so that each is tried too.
#[test]
fn each_interruption_alone_publishes_and_loses_nothing() {
    let places =
        COMMANDS.iter().flat_map(|(command, points)| points.iter().map(move |it| (*command, *it)));
    each_alone(places.zip(WAYS.into_iter().cycle()), |((command, point), way)| {
        Scene { command, point, way, edits: false, parallel: false }.play();
        Ok(())
    });
}

proptest! {
    #![proptest_config(support::seeded(30))]

    #[test]
    fn running_again_publishes_and_loses_nothing(scene in scene()) {
        scene.play();
    }
}
