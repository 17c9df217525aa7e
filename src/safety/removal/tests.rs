//! Tables of facts, each with the verdict that it must get.

use super::*;
use crate::git::inventory::OtherWorkTree;

struct Facts {
    inventory: Inventory,
    around: Surroundings,
    linked: LinkedFacts,
    allowed: Allowed,
}

impl Facts {
    /// A fresh clone in `/r`, after one `change`.
    fn after(change: fn(&mut Self)) -> Self {
        let remotes = Some(RemoteFacts { git_dir: "/r/.git".into(), ..RemoteFacts::default() });
        let inventory = Inventory {
            folder: "/r".into(),
            findings: Some(Vec::new()),
            remotes,
            ..Inventory::default()
        };
        let (around, linked, allowed) = Default::default();
        let mut facts = Self { inventory, around, linked, allowed };
        change(&mut facts);
        facts
    }

    fn remotes(&mut self) -> &mut RemoteFacts {
        self.inventory.remotes.as_mut().unwrap()
    }

    fn find(&mut self, difference: Difference) -> &mut Self {
        self.inventory.findings = Some(vec![Finding { path: "/r/f".into(), difference }]);
        self
    }

    fn link(&mut self, is_missing: bool) {
        self.inventory.work_trees.push(OtherWorkTree {
            folder: "/w".into(),
            is_missing,
            ..OtherWorkTree::default()
        });
    }

    fn of_repository(&self) -> Verdict {
        repository(&self.inventory, &self.around, self.allowed)
    }

    fn of_work_tree(&self) -> Verdict {
        linked_work_tree(&self.inventory, self.linked, &self.around, self.allowed)
    }
}

type Change = fn(&mut Facts);

fn safe() -> Verdict {
    Verdict::Safe(Deletable::new("/r".as_ref()))
}

#[test]
fn what_is_in_the_folder_is_at_risk_in_a_repository_and_in_a_work_tree() {
    let (top, file) = (|| PathBuf::from("/r"), || PathBuf::from("/r/f"));
    let rows: [(Change, Risk); 14] = [
        (|it| _ = it.find(Difference::Changed), Risk::Changed(file())),
        (|it| it.find(Difference::Changed).inventory.status.changed = 1, Risk::Changed(file())),
        (|it| it.find(Difference::Changed).allowed.missing_files = true, Risk::Changed(file())),
        (|it| it.find(Difference::Untracked).allowed.ignored_files = true, Risk::Untracked(file())),
        (|it| _ = it.find(Difference::Ignored), Risk::Ignored(file())),
        (|it| it.find(Difference::Repository).allowed.ignored_files = true, Risk::Nested(file())),
        (|it| _ = it.find(Difference::Mounted), Risk::Mounted(file())),
        (|it| it.inventory.status.changed = 1, Risk::Changed(top())),
        (|it| it.inventory.status.operation = Some("bisect"), Risk::Operation(top(), "bisect")),
        (|it| it.around.holds_home = true, Risk::HoldsHome),
        (|it| it.around.holds_config = true, Risk::HoldsConfig),
        (|it| it.around.listed.push("/r/f".into()), Risk::Listed(file())),
        (|it| it.around.dotfiles.push("/r/f".into()), Risk::Dotfile(file())),
        (
            |it| {
                it.inventory.submodules.push(Facts::after(|it| it.inventory.stashes = 1).inventory)
            },
            Risk::Stash(top()),
        ),
    ];
    for (change, risk) in rows {
        assert_eq!(Facts::after(change).of_repository(), Verdict::AtRisk(vec![risk.clone()]));
        assert_eq!(Facts::after(change).of_work_tree(), Verdict::AtRisk(vec![risk]));
    }
}

#[test]
fn what_is_in_the_git_dir_is_at_risk_only_in_a_repository() {
    let top = || PathBuf::from("/r");
    let rows: [(Change, Risk); 8] = [
        (
            |it| {
                it.remotes().local_remotes.push(("o".into(), "/r/.git/x".into()));
                it.remotes().foreign_files.push("/r/.git/x".into());
            },
            Risk::OwnRemote("o".into()),
        ),
        (|it| it.inventory.stashes = 1, Risk::Stash(top())),
        (|it| it.link(false), Risk::WorkTree("/w".into())),
        (|it| it.link(true), Risk::MissingWorkTree("/w".into())),
        (
            |it| it.remotes().unpublished.push("HEAD".into()),
            Risk::Unpublished(top(), "HEAD".into()),
        ),
        (
            |it| it.remotes().local_remotes.push(("o".into(), "/r/x".into())),
            Risk::OwnRemote("o".into()),
        ),
        (
            |it| it.remotes().foreign_files.push("/r/.git/key".into()),
            Risk::InGitDir("/r/.git/key".into()),
        ),
        (
            |it| it.remotes().foreign_files = vec!["/r/.git/lfs/a".into(), "/r/.git/lfs/b".into()],
            Risk::Extension("/r/.git".into(), "lfs"),
        ),
    ];
    for (change, risk) in rows {
        assert_eq!(Facts::after(change).of_repository(), Verdict::AtRisk(vec![risk]));
        assert_eq!(Facts::after(change).of_work_tree(), safe());
    }
}

#[test]
fn a_linked_work_tree_has_risks_of_its_own() {
    let rows: [(Change, Risk); 4] = [
        (|it| it.linked.is_locked = true, Risk::Locked),
        (|it| it.linked.is_copy = true, Risk::Copy),
        (|it| it.linked.has_detached_commit = true, Risk::DetachedCommit),
        (|it| it.around.dependents.push("/d".into()), Risk::Needed("/d".into())),
    ];
    for (change, risk) in rows {
        assert_eq!(Facts::after(change).of_work_tree(), Verdict::AtRisk(vec![risk]));
    }
}

#[test]
fn a_shallow_clone_is_named_only_when_something_seems_unpublished() {
    let facts = Facts::after(|it| {
        (it.remotes().is_shallow, it.remotes().unpublished) = (true, vec!["HEAD".into()])
    });
    let risks = vec![Risk::Unpublished("/r".into(), "HEAD".into()), Risk::Shallow("/r".into())];
    assert_eq!(facts.of_repository(), Verdict::AtRisk(risks));
}

#[test]
fn what_was_not_read_or_did_not_answer_is_unknown() {
    let rows: [Change; 5] = [
        |it| it.inventory.findings = None,
        |it| it.inventory.remotes = None,
        |it| it.inventory.has_lost_work_tree = true,
        |it| it.around.doubts.push("git failed".into()),
        |it| {
            it.remotes().unpublished.push("HEAD".into());
            it.remotes().unreachable.push(("origin".into(), "no route".into()));
        },
    ];
    for (row, change) in rows.into_iter().enumerate() {
        assert!(matches!(Facts::after(change).of_repository(), Verdict::Unknown(_)), "{row}");
    }
}

#[test]
fn what_a_clone_brings_back_or_is_allowed_to_go_is_safe() {
    let rows: [Change; 7] = [
        |_| {},
        |it| it.find(Difference::Ignored).allowed.ignored_files = true,
        |it| (it.inventory.status.changed, it.allowed.missing_files) = (1, true),
        |it| it.remotes().is_shallow = true,
        |it| it.remotes().unreachable.push(("second".into(), "no route".into())),
        |it| it.remotes().local_remotes.push(("origin".into(), "/r.git".into())),
        |it| it.inventory.submodules.push(Facts::after(|_| {}).inventory),
    ];
    for (row, change) in rows.into_iter().enumerate() {
        assert_eq!(Facts::after(change).of_repository(), safe(), "{row}");
    }
}

#[test]
fn a_killed_clone_goes_only_if_it_surely_has_no_commit() {
    let verdict = |has_commits| empty_clone("/r".as_ref(), has_commits);
    assert_eq!(verdict(Some(false)), safe());
    assert!(matches!(
        (verdict(Some(true)), verdict(None)),
        (Verdict::AtRisk(_), Verdict::Unknown(_))
    ));
}

#[test]
fn only_the_whole_phrase_is_consent() {
    let is_consent = |answer| confirmed("/r".as_ref(), answer).is_some();
    assert_eq!(["Yes, do as I say\n", "Yes", ""].map(is_consent), [true, false, false]);
}
