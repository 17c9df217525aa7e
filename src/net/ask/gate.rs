//! Manners: how many questions a host gets at once, and when it gets no more.

use crate::git::read::{Doubt, Proof};
use crate::os::lock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, OnceLock};

pub struct Gate {
    /// Callers take a ticket each, and go in by their order: the earliest answer is needed first.
    tickets: AtomicUsize,
    admitted: Mutex<usize>,
    freed: Condvar,
    closed: OnceLock<Doubt>,
}

impl Gate {
    pub fn new(most_at_once: usize) -> Self {
        let (tickets, freed, closed) = Default::default();
        Self { tickets, admitted: most_at_once.into(), freed, closed }
    }

    /// Calls `ask` when there is room, unless the gate has closed by then.
    pub fn admit<T>(&self, ask: impl FnOnce() -> Result<T, Doubt>) -> Result<T, Doubt> {
        let ticket = self.tickets.fetch_add(1, Relaxed);
        drop(self.freed.wait_while(lock(&self.admitted), |admitted| ticket >= *admitted));
        let answer = self.check().and_then(|()| ask());
        *lock(&self.admitted) += 1;
        self.freed.notify_all();
        answer
    }

    pub fn check(&self) -> Proof {
        self.closed.get().cloned().map_or(Ok(()), Err)
    }

    /// Stops questions to this host for the rest of the run.
    pub fn close(&self, reason: impl Into<String>) -> Doubt {
        self.closed.get_or_init(|| Doubt::new(reason.into())).clone()
    }
}
