//! The one place that handles signals. The supervisor knows every running child and everything that
//! must be undone, so that an interrupted program leaves no process, file or terminal mode behind.

use super::process_tree::{self, Root};
use super::terminal::Modes;
use super::witness::Witness;
use super::{lock, signal};
use rustix::process::Signal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use std::collections::BTreeMap;
use std::io;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard};
use std::thread;

/// Costs nothing until something needs it: the signal thread starts with the first child or cleanup.
#[derive(Clone, Default)]
pub struct Supervisor(Arc<SupervisorState>);

type Undo = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct SupervisorState {
    /// Read-locked by whatever must not be cut in half, write-locked to stop the program.
    gate: RwLock<()>,
    signalled: Arc<AtomicBool>,
    /// Ctrl-C has been pressed, or SIGINT sent.
    interrupted: Arc<AtomicBool>,
    /// How many children have the terminal, and so decide what Ctrl-C means.
    in_front: AtomicUsize,
    /// Started when the first child gets the terminal.
    witness: Mutex<Option<Witness>>,
    closed: AtomicBool,
    /// Set once signals are being watched, to the terminal's modes at that moment.
    modes: OnceLock<Option<Modes>>,
    next_id: AtomicUsize,
    children: Mutex<Vec<Root>>,
    cleanups: Mutex<BTreeMap<usize, Undo>>,
}

impl Supervisor {
    /// Delays an interruption until the guard is dropped. After one, it never returns, so nothing
    /// more is started or reported while the program tidies up. Guards must not nest.
    pub fn hold(&self) -> RwLockReadGuard<'_, ()> {
        self.0.modes.get_or_init(|| {
            // Without the watcher, signals keep their default effect, which is still safe.
            let _ = self.watch_signals();
            Modes::save()
        });
        while self.0.signalled.load(SeqCst)
            || self.0.interrupted.load(SeqCst) && self.0.in_front.load(SeqCst) == 0
        {
            thread::park();
        }
        self.0.gate.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `undo` when the result is dropped or the program is interrupted. Call it under the same
    /// `hold` as the step that it undoes.
    pub fn cleanup(&self, undo: impl FnOnce() + Send + 'static) -> Cleanup {
        let id = self.0.next_id.fetch_add(1, SeqCst);
        lock(&self.0.cleanups).insert(id, Box::new(undo));
        Cleanup { supervisor: self.clone(), id }
    }

    /// Ends every running child with its descendants, and refuses to start any more.
    pub fn end_children(&self) {
        let _exclusive = self.0.gate.write();
        self.0.closed.store(true, SeqCst);
        let children = lock(&self.0.children).clone();
        self.end(&children, Signal::TERM);
    }

    /// Leaves Ctrl-C to the child that `wait` is for, which may be an editor or a pager. If the child
    /// fails after one, it was meant to stop everything.
    pub(super) fn lend_terminal<T>(
        &self,
        wait: impl FnOnce() -> T,
        succeeded: fn(&T) -> bool,
    ) -> T {
        let mut witness = lock(&self.0.witness);
        *witness = witness.take().or_else(Witness::start);
        drop(witness);
        self.0.in_front.fetch_add(1, SeqCst);
        let result = wait();
        if succeeded(&result) {
            self.0.interrupted.store(false, SeqCst);
        }
        self.0.in_front.fetch_sub(1, SeqCst);
        if self.0.interrupted.load(SeqCst) {
            self.die_of(SIGINT);
        }
        result
    }

    pub fn has_terminal(&self) -> bool {
        let _hold = self.hold();
        self.0.modes.get().is_some_and(Option::is_some)
    }

    pub(super) fn spawn(&self, command: &mut Command) -> io::Result<(Child, Root)> {
        let _hold = self.hold();
        if self.0.closed.load(SeqCst) {
            return Err(io::Error::other("the run has ended"));
        }
        let (child, root) = Root::spawn(command, self.0.next_id.fetch_add(1, SeqCst))?;
        lock(&self.0.children).push(root);
        Ok((child, root))
    }

    pub(super) fn forget(&self, root: Root) {
        let _hold = self.hold();
        lock(&self.0.children).retain(|child| *child != root);
    }

    pub(super) fn end(&self, roots: &[Root], first: Signal) {
        process_tree::end(roots, first);
        // Restoring the modes after any job would turn the echo on in the middle of another job's
        // password.
        let may_have_changed = roots.iter().any(|root| root.shares_terminal);
        if let Some(Some(modes)) = self.0.modes.get().filter(|_| may_have_changed) {
            modes.restore();
        }
    }

    fn watch_signals(&self) -> io::Result<()> {
        let mut signals = Signals::new([0; 0])?;
        let handle = signals.handle();
        let supervisor = self.clone();
        thread::Builder::new()
            .spawn(move || supervisor.die_of(supervisor.next_fatal(&mut signals)))?;
        for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
            if !signal::is_ignored(signal) {
                let flag = if signal == SIGINT { &self.0.interrupted } else { &self.0.signalled };
                // The flag comes first, so that it is set by the time the thread looks.
                signal_hook::flag::register(signal, flag.clone())?;
                handle.add_signal(signal)?;
            }
        }
        Ok(())
    }

    /// Waits for a signal that ends the program, which is any but a Ctrl-C that is left to a child.
    fn next_fatal(&self, signals: &mut Signals) -> i32 {
        let SupervisorState { in_front, interrupted, witness, .. } = &*self.0;
        while let Some(signal) = signals.forever().next() {
            if signal != SIGINT {
                return signal;
            }
            let old = std::mem::replace(&mut *lock(witness), Witness::start());
            // The new witness cannot have seen a second Ctrl-C that came before it started.
            if let Some(other) = signals.pending().find(|signal| *signal != SIGINT) {
                return other;
            }
            let is_from_keyboard = old.is_none_or(Witness::saw_interrupt);
            if !is_from_keyboard || in_front.load(SeqCst) == 0 && interrupted.load(SeqCst) {
                break;
            }
        }
        SIGINT
    }

    fn die_of(&self, signal: i32) {
        self.0.signalled.store(true, SeqCst);
        let _exclusive = self.0.gate.write();
        let children = lock(&self.0.children).clone();
        self.end(&children, Signal::from_named_raw(signal).unwrap_or(Signal::TERM));
        let cleanups = std::mem::take(&mut *lock(&self.0.cleanups));
        cleanups.into_values().rev().for_each(|undo| undo());
        // Dying of the signal, rather than exiting, tells a calling shell to stop as well.
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

/// Something to undo, at the latest when this is dropped.
pub struct Cleanup {
    supervisor: Supervisor,
    id: usize,
}

impl Cleanup {
    /// Does `step`, which cannot be interrupted. If it succeeds, there is nothing left to undo.
    pub fn replace_with(self, step: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let _hold = self.supervisor.hold();
        step()?;
        self.take();
        Ok(())
    }

    pub fn dismiss(self) {
        self.take();
    }

    fn take(&self) -> Option<Undo> {
        lock(&self.supervisor.0.cleanups).remove(&self.id)
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        let _hold = self.supervisor.hold();
        if let Some(undo) = self.take() {
            undo();
        }
    }
}
