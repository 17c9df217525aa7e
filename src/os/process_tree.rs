//! Finding and ending everything that a child has started.
//!
//! A process group is not enough: a serial command has to stay in ours to share the terminal with a
//! pager further down the user's pipeline.

use super::process_table::{ProcessEntry, table};
use rustix::process::{Pid, Signal, kill_process};
use std::collections::HashSet;
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{io, thread};

/// Descendants inherit this variable, which identifies them after their parent has died.
const MARK: &str = "_MR_JOB";

/// A child, standing for itself and all that it starts.
#[derive(Clone, Copy, PartialEq)]
pub struct Root {
    pid: Pid,
    id: usize,
    /// The child is in our session, and so can change the terminal's modes.
    pub shares_terminal: bool,
}

impl Root {
    pub fn spawn(command: &mut Command, id: usize) -> io::Result<(Child, Self)> {
        let child = command.env(MARK, mark(id)).spawn()?;
        let pid = Pid::from_child(&child);
        Ok((child, Self { pid, id, shares_terminal: is_beside_us(pid) }))
    }

    /// Whether `process` is this child or was left behind by it. A daemon that has moved to a session of
    /// its own, such as an agent that serves other programs too, is not.
    fn claims(self, process: &ProcessEntry) -> bool {
        let (session, group) = session_and_group(process.pid);
        process.pid == self.pid
            || [session, group].contains(&self.pid.as_raw_pid())
            || is_beside_us(process.pid) && process.has(&format!("{MARK}={}", mark(self.id)))
    }
}

fn is_beside_us(pid: Pid) -> bool {
    session_and_group(pid).0 == session_and_group(rustix::process::getpid()).0
}

/// Ends what an earlier run, itself killed, left running with `assignment` in its environment.
pub fn end_orphans(assignment: &str) {
    let orphans = table().into_iter().flatten().filter(|process| process.has(assignment));
    end_all(&[], orphans.map(|process| process.pid).collect(), Signal::TERM);
}

/// Not through rustix, which assumes that neither is ever zero. They are for kernel threads.
#[allow(unsafe_code)]
fn session_and_group(pid: Pid) -> (i32, i32) {
    // SAFETY: these calls take and return plain numbers.
    unsafe { (libc::getsid(pid.as_raw_pid()), libc::getpgid(pid.as_raw_pid())) }
}

fn mark(id: usize) -> String {
    format!("{}.{id}", std::process::id())
}

/// Sends `first`, then SIGTERM, then SIGKILL to whatever is still alive, pausing so that programs
/// can remove their lock files.
pub fn end(roots: &[Root], first: Signal) {
    end_all(roots, roots.iter().map(|root| root.pid).collect(), first);
}

fn end_all(roots: &[Root], mut alive: HashSet<Pid>, first: Signal) {
    if alive.is_empty() {
        return;
    }
    let mut refresh = || {
        alive = members(roots, &alive);
        alive.clone()
    };
    let escalation = [(first, 300), (Signal::TERM, 1500), (Signal::KILL, 100), (Signal::KILL, 0)];
    for (signal, patience) in escalation {
        // Parents first, so that a shell cannot go on to its next command.
        let mut targets = Vec::from_iter(refresh());
        targets.sort_by_key(|pid| (roots.iter().all(|root| root.pid != *pid), pid.as_raw_pid()));
        for pid in targets {
            let _ = kill_process(pid, signal);
            let _ = kill_process(pid, Signal::CONT);
        }
        let deadline = Instant::now() + Duration::from_millis(patience);
        while Instant::now() < deadline {
            if refresh().is_empty() {
                return;
            }
            thread::sleep(Duration::from_millis(10));
        }
    }
}

/// The living processes that are `known` or claimed by a root, with their descendants.
fn members(roots: &[Root], known: &HashSet<Pid>) -> HashSet<Pid> {
    let Some(table) = table() else {
        return known.clone();
    };
    let belongs =
        |row: &&ProcessEntry| known.contains(&row.pid) || roots.iter().any(|root| root.claims(row));
    let mut members: HashSet<Pid> = table.iter().filter(belongs).map(|row| row.pid).collect();
    while let Some(child) =
        table.iter().find(|row| members.contains(&row.parent) && !members.contains(&row.pid))
    {
        members.insert(child.pid);
    }
    members
}
