//! The list of living processes. It comes from `ps`, which macOS, the BSDs and most of Linux have, so
//! that the tests run the code that they all run. `/proc` serves a Linux whose `ps` is missing or small.

use bstr::{BString, ByteSlice};
use rustix::process::Pid;
use std::fs;
use std::process::{Command, Stdio};

pub struct ProcessEntry {
    pub pid: Pid,
    pub parent: Pid,
    /// The environment, split by spaces or NULs. macOS hides that of its own programs, such as `sleep`.
    variables: BString,
}

impl ProcessEntry {
    /// Whether the environment has `assignment`, which must have no space in it.
    pub fn has(&self, assignment: &str) -> bool {
        let mut words = self.variables.split(|byte| b" \0".contains(byte));
        words.any(|word| word == assignment.as_bytes())
    }

    /// Reads `STATE PARENT` from `fields`. Zombies are left out: they cannot be ended any further.
    fn parse<'a>(
        pid: &[u8],
        mut fields: impl Iterator<Item = &'a [u8]>,
        variables: &[u8],
    ) -> Option<Self> {
        let number = |text: &[u8]| Pid::from_raw(text.to_str().ok()?.parse().ok()?);
        fields.next().filter(|state| !state.starts_with(b"Z"))?;
        let parent = number(fields.next()?)?;
        Some(Self { pid: number(pid)?, parent, variables: variables.into() })
    }
}

pub fn table() -> Option<Vec<ProcessEntry>> {
    let is_filled = |table: &Vec<_>| !table.is_empty();
    from_ps().filter(is_filled).or_else(|| from_proc().filter(is_filled))
}

fn from_ps() -> Option<Vec<ProcessEntry>> {
    // Without a dash, `e` adds the environment to the command in every `ps`.
    let words = ["axeww", "-o", "pid=", "-o", "state=", "-o", "ppid=", "-o", "command="];
    let listing = Command::new("ps").args(words).stdin(Stdio::null()).output().ok()?;
    let row = |line: &[u8]| {
        let mut fields = line.fields();
        ProcessEntry::parse(fields.next()?, fields, line)
    };
    listing.status.success().then(|| listing.stdout.lines().filter_map(row).collect())
}

fn from_proc() -> Option<Vec<ProcessEntry>> {
    let row = |entry: fs::DirEntry| {
        let stat = fs::read(entry.path().join("stat")).ok()?;
        let variables = fs::read(entry.path().join("environ")).unwrap_or_default();
        let fields = stat.rsplit_once_str(") ")?.1.fields();
        ProcessEntry::parse(entry.file_name().as_encoded_bytes(), fields, &variables)
    };
    Some(fs::read_dir("/proc").ok()?.flatten().filter_map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn each_listing_shows_a_child_under_its_parent_and_with_its_variables() {
        let mut shell = Command::new("sh");
        shell.args(["-c", "echo; read line"]).env("MARK", "12");
        let mut child = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        // A process that has only just started may not show its environment yet.
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let tables = Vec::from_iter([from_ps(), from_proc()].into_iter().flatten());
        assert!(!tables.is_empty());
        for table in tables {
            let row = table.iter().find(|row| row.pid == Pid::from_child(&child)).unwrap();
            assert_eq!(row.parent, rustix::process::getpid());
            assert!(!cfg!(target_os = "linux") || row.has("MARK=12") && !row.has("MARK=1"));
        }
        child.wait().unwrap();
    }
}
