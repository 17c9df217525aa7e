//! Finding and ending everything that a child has started.
//!
//! A process group is not enough: a serial command has to stay in ours to share the terminal with a
//! pager further down the user's pipeline.

use bstr::ByteSlice;
use rustix::process::{Pid, Signal, kill_process};
use std::collections::HashSet;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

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

    /// Whether `pid` is this child or was left behind by it. A daemon that has moved to a session of
    /// its own, such as an agent that serves other programs too, is not.
    fn claims(self, pid: Pid) -> bool {
        let (session, group) = session_and_group(pid);
        pid == self.pid
            || [session, group].contains(&self.pid.as_raw_pid())
            || is_beside_us(pid) && self.marks(pid)
    }

    fn marks(self, pid: Pid) -> bool {
        has_variable(pid, &format!("{MARK}={}", mark(self.id)))
    }
}

fn is_beside_us(pid: Pid) -> bool {
    session_and_group(pid).0 == session_and_group(rustix::process::getpid()).0
}

/// Whether the process has `assignment` in its environment, which is known only where there is a
/// `/proc`.
fn has_variable(pid: Pid, assignment: &str) -> bool {
    let variables = fs::read(format!("/proc/{}/environ", pid.as_raw_pid())).unwrap_or_default();
    variables.split_str("\0").any(|variable| variable == assignment.as_bytes())
}

/// Ends what an earlier run, itself killed, left running with `assignment` in its environment.
pub fn end_orphans(assignment: &str) {
    let all = table_from_proc().unwrap_or_default().into_iter().map(|row| row.pid);
    end_all(&[], all.filter(|pid| has_variable(*pid, assignment)).collect(), Signal::TERM);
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
    let Some(table) = table_from_proc().or_else(table_from_ps) else {
        return known.clone();
    };
    let belongs = |pid: &Pid| known.contains(pid) || roots.iter().any(|root| root.claims(*pid));
    let mut members: HashSet<Pid> = table.iter().map(|row| row.pid).filter(belongs).collect();
    while let Some(child) =
        table.iter().find(|row| members.contains(&row.parent) && !members.contains(&row.pid))
    {
        members.insert(child.pid);
    }
    members
}

struct ProcessEntry {
    pid: Pid,
    parent: Pid,
}

impl ProcessEntry {
    /// Reads "STATE PARENT ...". Zombies are left out: they cannot be ended any further.
    fn parse(pid: &str, rest: &str) -> Option<Self> {
        let number = |text: &str| Pid::from_raw(text.parse().ok()?);
        let mut fields = rest.split_whitespace();
        fields.next().filter(|state| !state.starts_with('Z'))?;
        Some(Self { pid: number(pid)?, parent: number(fields.next()?)? })
    }
}

fn table_from_proc() -> Option<Vec<ProcessEntry>> {
    let row = |entry: fs::DirEntry| {
        let stat = fs::read(entry.path().join("stat")).ok()?;
        ProcessEntry::parse(
            entry.file_name().to_str()?,
            stat.rsplit_once_str(") ")?.1.to_str().ok()?,
        )
    };
    let table: Vec<ProcessEntry> = fs::read_dir("/proc").ok()?.flatten().filter_map(row).collect();
    (!table.is_empty()).then_some(table)
}

fn table_from_ps() -> Option<Vec<ProcessEntry>> {
    let columns = ["-A", "-o", "pid=", "-o", "state=", "-o", "ppid="];
    let listing = Command::new("ps").args(columns).stdin(Stdio::null()).output().ok()?;
    let row = |line: &str| {
        line.trim().split_once(' ').and_then(|(pid, rest)| ProcessEntry::parse(pid, rest))
    };
    Some(listing.stdout.to_str_lossy().lines().filter_map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_listing_shows_a_child_under_its_parent() {
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let table = table_from_ps().or_else(table_from_proc).unwrap();
        let row = table.iter().find(|row| row.pid == Pid::from_child(&child)).unwrap();
        assert_eq!(row.parent, rustix::process::getpid());
        child.wait().unwrap();
    }
}
