//! Whether a repository holds work that no remote had at the last fetch. This is what `overview` and
//! `:unsaved` show. It leaves out ignored files and tags, so it never allows a deletion.

use super::{Risk, Verdict};
use crate::git::branch::Standing;
use crate::git::inventory::{Inventory, OtherWorkTree, Status};

pub fn unsaved(inventory: &Inventory) -> Verdict<()> {
    let folder = || inventory.folder.clone();
    let mut risks = Vec::new();
    risks.extend(has_unsaved_files(&inventory.status).then(|| Risk::Changed(folder())));
    risks.extend((inventory.stashes > 0).then(|| Risk::Stash(folder())));
    // In a shallow clone, the commit that an upstream has dropped may not count as local.
    let is_rewritten =
        inventory.standings.all().any(|(_, it)| matches!(it, Standing::Rewritten(_)));
    risks.extend((inventory.local_commits > 0 || is_rewritten).then(|| Risk::Unpushed(folder())));
    risks.extend(inventory.undone.vanished.iter().cloned().map(Risk::Vanished));
    risks.extend(unsaved_work_trees(inventory).map(|it| Risk::WorkTree(it.folder.clone())));
    risks.extend(unsaved_submodules(inventory).map(|it| Risk::Changed(it.folder.clone())));
    let doubt = inventory.has_lost_work_tree.then(|| LOST_WORK_TREE.into());
    Verdict::of(risks, Vec::from_iter(doubt), ())
}

/// The same for a system other than git, which reports its `changes` and, if it can, its `unsent` commits.
pub fn unsaved_in_other_system(changes: usize, unsent: Option<usize>) -> Verdict<()> {
    let risk = (changes + unsent.unwrap_or(0) > 0).then_some(Risk::Reported);
    let doubt = unsent.is_none().then(|| "its system cannot tell what has been sent".into());
    Verdict::of(Vec::from_iter(risk), Vec::from_iter(doubt), ())
}

pub(super) const LOST_WORK_TREE: &str = "core.worktree does not say where its files are";

/// An operation counts, because it may have put changes aside to bring them back when it ends.
pub fn has_unsaved_files(status: &Status) -> bool {
    status.is_dirty() || status.hidden > 0 || status.operation.is_some_and(|it| it != "bisect")
}

/// A missing work tree counts if it is locked: people lock one that is on a disk which is not always there.
pub fn unsaved_work_trees(inventory: &Inventory) -> impl Iterator<Item = &OtherWorkTree> {
    let is_unsaved =
        |it: &&OtherWorkTree| it.status.as_ref().map_or(it.is_locked, has_unsaved_files);
    inventory.work_trees.iter().filter(is_unsaved)
}

pub fn unsaved_submodules(inventory: &Inventory) -> impl Iterator<Item = &Inventory> {
    inventory.submodules.iter().filter(|it| !unsaved(it).is_safe())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict_after(change: fn(&mut Inventory)) -> Verdict<()> {
        let mut inventory = Inventory::default();
        change(&mut inventory);
        unsaved(&inventory)
    }

    fn work_tree(status: Option<Status>, is_locked: bool) -> Vec<OtherWorkTree> {
        vec![OtherWorkTree { status, is_locked, ..OtherWorkTree::default() }]
    }

    #[test]
    fn each_kind_of_work_is_at_risk() {
        let changes: [fn(&mut Inventory); 10] = [
            |it| it.undone.vanished = vec!["origin".into()],
            |it| it.status.changed = 1,
            |it| it.status.untracked = Some(1),
            |it| it.status.hidden = 1,
            |it| it.status.operation = Some("rebase"),
            |it| it.stashes = 1,
            |it| it.local_commits = 1,
            |it| it.work_trees = work_tree(None, true),
            |it| it.work_trees = work_tree(Some(Status { changed: 1, ..Status::default() }), false),
            |it| it.submodules = vec![Inventory { stashes: 1, ..Inventory::default() }],
        ];
        for (row, change) in changes.into_iter().enumerate() {
            assert!(
                matches!(verdict_after(change), Verdict::AtRisk(risks) if risks.len() == 1),
                "{row}"
            );
        }
    }

    #[test]
    fn what_holds_no_work_is_safe() {
        let changes: [fn(&mut Inventory); 5] = [
            |_| {},
            |it| it.status.operation = Some("bisect"),
            |it| it.work_trees = work_tree(None, false),
            |it| it.work_trees = work_tree(Some(Status::default()), true),
            |it| it.submodules = vec![Inventory::default()],
        ];
        for (row, change) in changes.into_iter().enumerate() {
            assert!(verdict_after(change).is_safe(), "{row}");
        }
    }

    #[test]
    fn another_system_is_safe_only_if_it_reports_nothing_of_either_kind() {
        let at_risk = || Verdict::AtRisk(vec![Risk::Reported]);
        assert_eq!(unsaved_in_other_system(0, Some(0)), Verdict::Safe(()));
        assert_eq!(
            [(1, None), (0, Some(1)), (1, Some(1))].map(|(a, b)| unsaved_in_other_system(a, b)),
            [at_risk(), at_risk(), at_risk()]
        );
        assert!(matches!(unsaved_in_other_system(0, None), Verdict::Unknown(_)));
    }

    #[test]
    fn a_lost_work_tree_is_unknown() {
        assert!(matches!(verdict_after(|it| it.has_lost_work_tree = true), Verdict::Unknown(_)));
    }
}
