//! Runs tasks side by side, as far as their order and nesting allow, and delivers results in turn.

use crate::os::lock;
use crate::os::supervisor::Supervisor;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

/// A rank and a folder. Tasks come sorted by rank, and one rank finishes before the next starts. A
/// task also waits for the nearest earlier one whose folder holds its own.
pub type Task<'a> = (f64, &'a Path);

/// How long an interruption waits for the results to be printed. Nobody may be reading them.
const TIME_TO_REPORT: Duration = Duration::from_secs(2);

pub enum Delivery<R> {
    /// The task with this index has finished.
    Finished(usize, R),
    /// mr is about to die of a signal, and every result that is ready has been delivered.
    Interrupted,
}

/// If `deliver` fails, no more tasks start, and the children of those that have are ended.
pub fn run<R: Send, E>(
    supervisor: &Supervisor,
    tasks: &[Task],
    width: usize,
    work: impl Fn(usize) -> R + Sync,
    mut deliver: impl FnMut(Delivery<R>) -> Result<(), E>,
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
    // A worker sends the index of each result, and an interruption sends `None`.
    let (results, (sender, news)) = (Mutex::new(BTreeMap::new()), mpsc::channel());
    let worker = || {
        while let Some(index) = take() {
            let result = work(index);
            lock(&results).insert(index, result);
            let _ = sender.send(Some(index));
            if lock(&board).finish(index) {
                changed.notify_all();
            }
        }
    };
    let (hold, interrupter, (reported, report)) =
        (supervisor.hold(), sender.clone(), mpsc::channel::<()>());
    let interruption = supervisor
        .cleanup(move || _ = interrupter.send(None).map(|()| report.recv_timeout(TIME_TO_REPORT)));
    drop(hold);

    let delivered = thread::scope(|scope| {
        let start = |_: &usize| thread::Builder::new().spawn_scoped(scope, worker).is_ok();
        if (0..width.min(tasks.len())).take_while(start).count() == 0 {
            worker();
        }
        let delivered = (0..tasks.len()).try_for_each(|next| {
            loop {
                let ready = lock(&results).remove(&next);
                match ready {
                    Some(result) => break deliver(Delivery::Finished(next, result)),
                    None if matches!(news.recv(), Ok(Some(_))) => {}
                    None => {
                        let ready = std::mem::take(&mut *lock(&results));
                        let ready = ready
                            .into_iter()
                            .map(|(index, result)| Delivery::Finished(index, result));
                        _ = ready.chain([Delivery::Interrupted]).try_for_each(&mut deliver);
                        _ = reported.send(());
                        // After a signal, this never returns.
                        drop(supervisor.hold());
                    }
                }
            }
        });
        if delivered.is_err() {
            *lock(&board) = Board::new(&[]);
            changed.notify_all();
            supervisor.end_children();
        }
        delivered
    });
    interruption.dismiss();
    delivered
}

struct Board<'a> {
    tasks: &'a [Task<'a>],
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
            .map(|(rank, folder)| (rank, Path::new(folder)));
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
