//! Finds out, with no forge, whether the work of a branch has landed in a default branch.
//!
//! It has if the branch is an ancestor of the default branch. It also has if the default branch's
//! first-parent line has a commit that is exactly what merging the branch would have made: into that
//! commit's parent for a squash, or into its nth ancestor for a rebase of n commits. Patch ids would be
//! quicker to compare, but they also accept a later commit that only changes indentation. That commit must
//! be newer than the one at which the default branch gained the last commit that the two have in common.
//!
//! A merge does not see changes that cancel out, so a branch that was rebased and then reverted one of
//! its commits would look like a squash of the rest. Where the default branch has copies of a branch's
//! commits, only the copy of its last one is therefore tried.

use super::defaults::RemoteBranch;
use super::standing::Merge;
use super::trial_merge::{self, Trial};
use crate::git::cli::{Git, GitError};
use crate::git::repo::GitRepo;
use crate::state_files::merged_cache::{self, Judgement};
use bstr::{BString, ByteSlice};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// How far back the default branch is searched.
const LONGEST_LINE: &str = "--max-count=10000";
/// Which of a branch's trials are made together, likeliest first. Most merges are found in the first
/// round, and the last one bounds the cost of a branch that was never merged.
const ROUNDS: [Range<usize>; 2] = [0..2, 2..24];

/// Whether what is found out about merged branches is written down for the next run.
#[derive(Clone, Copy, PartialEq)]
pub enum Caching {
    ReadAndWrite,
    ReadOnly,
}

/// The merge of each of `tips` that has landed in one of the `defaults`.
pub fn find(
    repo: &GitRepo,
    tips: &[&BString],
    defaults: &[(RemoteBranch, &BString)],
    caching: Caching,
) -> Result<HashMap<BString, Merge>, GitError> {
    let mut merges = HashMap::new();
    if tips.is_empty() {
        return Ok(merges);
    }
    let (earlier, mut judgements) = (merged_cache::read(&repo.common_dir()), Vec::new());
    for (branch, default) in defaults {
        let mut open = Vec::from_iter(tips.iter().copied().filter(|it| !merges.contains_key(*it)));
        open.sort();
        open.dedup();
        for judgement in judge(repo, &open, default, &earlier)? {
            if let Some(commit) = judgement.merged_as.clone() {
                merges.insert(judgement.tip.clone(), Merge { commit, into: branch.clone() });
            }
            judgements.push(judgement);
        }
    }
    if caching == Caching::ReadAndWrite && judgements != earlier {
        // Without the cache, the next run only takes longer.
        _ = merged_cache::write(&repo.runner.supervisor, &repo.common_dir(), &judgements);
    }
    Ok(merges)
}

/// A tip for which git could not make every trial gets no judgement, unless it was found to be merged.
fn judge(
    repo: &GitRepo,
    tips: &[&BString],
    default: &BString,
    earlier: &[Judgement],
) -> Result<Vec<Judgement>, GitError> {
    let earlier_of = |tip: &BString| Vec::from_iter(earlier.iter().filter(|it| it.tip == *tip));
    let standing =
        |tip: &&BString| earlier_of(tip).into_iter().find(|it| it.default == *default).cloned();
    if let Some(all) = tips.iter().map(standing).collect() {
        return Ok(all);
    }
    let git = repo.git().with("GIT_NO_REPLACE_OBJECTS", "1").with("GIT_NO_LAZY_FETCH", "1");
    let history = History::read(&git, tips, default)?;
    let mut searches =
        Vec::from_iter(tips.iter().map(|tip| history.search_for(tip, earlier_of(tip))));
    for round in ROUNDS {
        let mut trials = Vec::new();
        for (index, search) in searches.iter().enumerate().filter(|(_, it)| it.found.is_none()) {
            let share = search.trials.iter().take(round.end).skip(round.start);
            trials.extend(share.map(|(commit, trial)| (index, *commit, *trial)));
        }
        let outcomes = trial_merge::run(repo, &Vec::from_iter(trials.iter().map(|it| it.2)))?;
        for ((index, commit, _), outcome) in trials.into_iter().zip(outcomes) {
            match outcome {
                Some(true) => _ = searches[index].found.get_or_insert(commit),
                Some(false) => {}
                None => searches[index].is_incomplete = true,
            }
        }
    }
    let decided =
        tips.iter().zip(searches).filter(|(_, it)| it.found.is_some() || !it.is_incomplete);
    let judgement = |(tip, search): (&&BString, Search)| Judgement {
        tip: (*tip).clone(),
        default: default.clone(),
        merged_as: search.found.cloned(),
    };
    Ok(decided.map(judgement).collect())
}

/// A commit with what it changes.
struct Changeset {
    id: BString,
    tree: BString,
    time: u64,
    parents: Vec<BString>,
    /// The author date and the subject, which a rebase keeps.
    authorship: BString,
    /// Each path in which it differs from its first parent, with the new blob.
    changes: Vec<(BString, BString)>,
}

impl Changeset {
    fn is_copy_of(&self, other: &Self) -> bool {
        self.authorship == other.authorship
            && self.changes.iter().map(|it| &it.0).eq(other.changes.iter().map(|it| &it.0))
    }
}

struct History {
    /// The default branch's first-parent line, newest first.
    line: Vec<Changeset>,
    /// The place of each commit in the `line`.
    places: HashMap<BString, usize>,
    /// For a commit that is not in the `line`, the place of the merge that brought it in.
    merge_places: HashMap<BString, usize>,
    /// The commits of the branches that the default branch does not have.
    own: HashMap<BString, Changeset>,
}

#[derive(Default)]
struct Search<'a> {
    found: Option<&'a BString>,
    /// Each commit that may be the merge, with the trial that would show it.
    trials: Vec<(&'a BString, Trial<'a>)>,
    is_incomplete: bool,
}

impl History {
    fn read(git: &Git, tips: &[&BString], default: &BString) -> Result<Self, GitError> {
        let mut range = Vec::from_iter(tips.iter().map(|tip| tip.to_string()));
        range.push(format!("^{default}"));
        let own = commits(git, &[], &range)?;
        let own = HashMap::from_iter(own.into_iter().map(|commit| (commit.id.clone(), commit)));

        // No branch can have landed in a commit that is older than all the points where they left.
        let forks = own.values().flat_map(|it: &Changeset| &it.parents);
        let forks = HashSet::<_>::from_iter(forks.filter(|id| !own.contains_key(*id)));
        let (mut line, mut merge_places) = (Vec::new(), HashMap::new());
        if !forks.is_empty() {
            let base = git.call("merge-base --octopus");
            let base = forks.iter().fold(base, |call, id| call.arg(id)).answer()?;
            let older = base.map(|base| format!("^{base}^@"));
            let range = Vec::from_iter(older.into_iter().chain([default.to_string()]));
            line = commits(git, &["--first-parent", LONGEST_LINE], &range)?;
            if line.iter().filter(|it| forks.contains(&it.id)).count() < forks.len() {
                merge_places = places_of_merges(git, &line, &range)?;
            }
        }
        let places = line.iter().enumerate().map(|(place, it)| (it.id.clone(), place)).collect();
        Ok(Self { line, places, merge_places, own })
    }

    /// Commits that an `earlier` judgement of `tip` has covered are not tried again.
    fn search_for<'a>(&'a self, tip: &'a BString, earlier: Vec<&'a Judgement>) -> Search<'a> {
        let Some(newest) = self.own.get(tip) else {
            return Search { found: Some(tip), ..Search::default() };
        };
        let mut end = self.line.len();
        for judgement in earlier {
            match (self.places.get(&judgement.default), &judgement.merged_as) {
                (Some(_), Some(commit)) => {
                    return Search { found: Some(commit), ..Search::default() };
                }
                (Some(&place), None) => end = end.min(place),
                (None, _) => {}
            }
        }

        let (mut blobs, mut work, mut is_related) = (HashMap::new(), Vec::new(), false);
        let (mut pending, mut seen) = (vec![tip], HashSet::from([tip]));
        while let Some(id) = pending.pop() {
            let Some(commit) = self.own.get(id) else {
                is_related = true;
                let place = self.places.get(id).or(self.merge_places.get(id));
                end = place.map_or(end, |&place| end.min(place));
                continue;
            };
            if commit.parents.len() == 1 && !commit.changes.is_empty() {
                work.push(commit);
                for (path, blob) in &commit.changes {
                    blobs.entry(path).or_insert(blob);
                }
            }
            pending.extend(commit.parents.iter().rev().filter(|parent| seen.insert(*parent)));
        }

        let is_within =
            |commit: &Changeset| commit.changes.iter().all(|it| blobs.contains_key(&it.0));
        let may_be_merge = |commit: &Changeset| is_related && !commit.changes.is_empty();
        let mut places = Vec::from_iter((0..end).rev().filter(|&at| may_be_merge(&self.line[at])));
        places.retain(|&place| is_within(&self.line[place]));
        let is_copy = |place: &usize| work.iter().any(|own| self.line[*place].is_copy_of(own));
        let copies = Vec::from_iter((0..self.line.len()).filter(is_copy));
        places.retain(|place| {
            copies.iter().all(|copy| copy == place) || self.line[*place].is_copy_of(work[0])
        });
        // The likeliest commit leaves files just as the branch has them, and was made after the branch.
        places.sort_by_cached_key(|&place| {
            let commit = &self.line[place];
            let is_alike = commit.changes.iter().any(|(path, blob)| blobs[path] == blob);
            (!is_alike, commit.time < newest.time)
        });
        let mut trials = Vec::new();
        for place in places {
            let landed = &self.line[place];
            for count in [Some(1), Some(work.len()).filter(|it| *it > 1)].into_iter().flatten() {
                let Some([run @ .., onto]) = self.line.get(place..=place + count) else { continue };
                if onto.tree != landed.tree && run.iter().all(is_within) {
                    trials.push((&landed.id, Trial { onto: &onto.id, tip, wanted: &landed.tree }));
                }
            }
        }
        Search { trials, ..Search::default() }
    }
}

/// For each commit of the `range`, the place of the oldest commit in the `line` that has it.
fn places_of_merges(
    git: &Git,
    line: &[Changeset],
    range: &[String],
) -> Result<HashMap<BString, usize>, GitError> {
    let list = git.call("rev-list --parents").args(range).read()?;
    let mut parents =
        HashMap::<_, _>::from_iter(list.lines().filter_map(|it| it.split_once_str(" ")));
    let mut places = HashMap::new();
    for (place, commit) in line.iter().enumerate().rev() {
        let mut pending = vec![commit.id.as_slice()];
        while let Some(id) = pending.pop() {
            places.entry(id.into()).or_insert(place);
            pending.extend(parents.remove(id).unwrap_or_default().fields());
        }
    }
    Ok(places)
}

/// The commits that `git rev-list` gives with these `options` for the `range`.
fn commits(git: &Git, options: &[&str], range: &[String]) -> Result<Vec<Changeset>, GitError> {
    let list = git.call("rev-list --stdin --format=%H:%T:%ct:%P:%at%s").args(options);
    let list = list.given((range.join("\n") + "\n").as_bytes())?.read()?;
    let parse = |line: &[u8]| match Vec::from_iter(line.splitn_str(5, ":"))[..] {
        [id, tree, time, parents, authorship] => Some(Changeset {
            id: id.into(),
            tree: tree.into(),
            time: time.to_str_lossy().parse().unwrap_or_default(),
            parents: parents.fields().map(BString::from).collect(),
            authorship: authorship.into(),
            changes: Vec::new(),
        }),
        _ => None,
    };
    let mut commits = Vec::from_iter(list.lines().filter_map(parse));

    let pair = |it: &Changeset| Some(format!("{} {}\n", it.id, it.parents.first()?));
    let pairs = String::from_iter(commits.iter().filter_map(pair));
    let diff = git.call("diff-tree --stdin -r -z --no-renames --ignore-submodules=none");
    // A partial clone may lack trees. No commit then has known changes, and so none is tried.
    let mut records = diff.given(pairs.as_bytes())?.paths().unwrap_or_default().into_iter();
    let mut index = 0;
    while let Some(record) = records.next() {
        // A record is a commit's id, or `:MODE MODE BLOB BLOB STATUS` with the path in the next one.
        if let Some(blob) = record.fields().nth(3) {
            commits[index].changes.extend(records.next().map(|path| (path, blob.into())));
        } else if let Some(step) = commits[index..].iter().position(|it| it.id == record) {
            index += step;
        }
    }
    Ok(commits)
}
