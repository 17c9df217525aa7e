//! Runs tasks side by side, as far as their order and nesting allow, and delivers results in turn.

use crate::os::lock;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::thread;

/// A rank and a folder. Tasks come sorted by rank, and one rank finishes before the next starts. A
/// task also waits for the nearest earlier one whose folder holds its own.
pub type Task = (f64, PathBuf);

/// The result of `work` for each of `folders`, with up to `width` at once, and an outer folder first.
pub fn map<R: Send>(
    folders: impl Iterator<Item = PathBuf>,
    width: usize,
    work: impl Fn(usize) -> R + Sync,
) -> Vec<R> {
    let (tasks, mut results) = (Vec::from_iter(folders.map(|folder| (0.0, folder))), Vec::new());
    let keep = |_, result| {
        results.push(result);
        Ok::<_, std::convert::Infallible>(())
    };
    let Ok(()) = run(&tasks, width, work, keep, || {});
    results
}

/// If `deliver` fails, no more tasks start, and `abort` is called to end those that have.
pub fn run<R: Send, E>(
    tasks: &[Task],
    width: usize,
    work: impl Fn(usize) -> R + Sync,
    mut deliver: impl FnMut(usize, R) -> Result<(), E>,
    abort: impl FnOnce(),
) -> Result<(), E> {
    let (board, changed) = (Mutex::new(Board::new(tasks)), Condvar::new());
    let take = || {
        let idle = |board: &mut Board| board.ready.is_empty() && board.unfinished > 0;
        changed
            .wait_while(lock(&board), idle)
            .unwrap_or_else(PoisonError::into_inner)
            .ready
            .pop_first()
    };
    let (sender, results) = mpsc::channel();
    let worker = |sender: mpsc::Sender<_>| {
        while let Some(index) = take() {
            let _ = sender.send((index, work(index)));
            if lock(&board).finish(index) {
                changed.notify_all();
            }
        }
    };
    thread::scope(|scope| {
        let start = |_: &usize| {
            let sender = sender.clone();
            thread::Builder::new().spawn_scoped(scope, || worker(sender)).is_ok()
        };
        if (0..width.min(tasks.len())).take_while(start).count() == 0 {
            worker(sender.clone());
        }
        drop(sender);

        let (mut waiting, mut next) = (HashMap::new(), 0);
        let delivered = results.iter().try_for_each(|(index, result)| {
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(&next) {
                deliver(next, result)?;
                next += 1;
            }
            Ok(())
        });
        if delivered.is_err() {
            *lock(&board) = Board::new(&[]);
            changed.notify_all();
            abort();
        }
        delivered
    })
}

struct Board<'a> {
    tasks: &'a [Task],
    ready: BTreeSet<usize>,
    /// The tasks that wait for each task.
    inner: HashMap<usize, Vec<usize>>,
    /// How many tasks of the current rank have not finished.
    unfinished: usize,
    /// Where the next rank starts.
    opened: usize,
}

impl<'a> Board<'a> {
    fn new(tasks: &'a [Task]) -> Self {
        let mut board =
            Self { tasks, ready: BTreeSet::new(), inner: HashMap::new(), unfinished: 0, opened: 0 };
        board.open_next_rank();
        board
    }

    fn open_next_rank(&mut self) {
        let rest = &self.tasks[self.opened..];
        let rank = rest.chunk_by(|first, second| first.0 == second.0).next().unwrap_or_default();
        let mut earlier: HashMap<&Path, usize> = HashMap::new();
        for (index, (_, folder)) in (self.opened..).zip(rank) {
            match folder.ancestors().find_map(|outer| earlier.get(outer)) {
                Some(outer) => self.inner.entry(*outer).or_default().push(index),
                None => _ = self.ready.insert(index),
            }
            earlier.insert(folder, index);
        }
        self.unfinished = rank.len();
        self.opened += rank.len();
    }

    /// Returns whether idle workers have a reason to look again.
    fn finish(&mut self, index: usize) -> bool {
        let freed = self.inner.remove(&index);
        self.ready.extend(freed.iter().flatten());
        self.unfinished = self.unfinished.saturating_sub(1);
        let rank_is_over = self.unfinished == 0;
        if rank_is_over {
            self.open_next_rank();
        }
        rank_is_over || freed.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_waits_for_its_rank_and_for_the_folder_around_it() {
        let tasks = [(1.0, "/z"), (2.0, "/a"), (2.0, "/a/b/c"), (2.0, "/ab")]
            .map(|(rank, folder)| (rank, folder.into()));
        let mut board = Board::new(&tasks);
        let mut ready_after = |finished: Option<usize>| {
            finished.map(|index| board.finish(index));
            Vec::from_iter(std::mem::take(&mut board.ready))
        };
        assert_eq!(
            [None, Some(0), Some(3), Some(1)].map(&mut ready_after),
            [vec![0], vec![1, 3], vec![], vec![2]]
        );
    }
}
