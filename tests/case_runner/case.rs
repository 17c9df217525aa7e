//! One transcript: shell commands, with the output and the status that each must give.

use super::{needs, project};
use rustix::process::{Pid, Signal, kill_process_group};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// Only a guard against hanging. No case measures speed.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct Case {
    pub title: String,
    lines: Vec<String>,
}

fn is_expectation(line: &str) -> bool {
    let is_status = line.strip_prefix("? ").is_some_and(|status| status.parse::<u8>().is_ok());
    line == "|" || line == "!" || line.starts_with("| ") || is_status
}

impl Case {
    pub fn all_in(text: &str) -> Vec<Self> {
        let case = |block: &str| {
            let mut lines = block.trim_end_matches('\n').split('\n').map(String::from);
            Self { title: lines.next().unwrap(), lines: lines.collect() }
        };
        format!("\n{text}").split("\n== ").skip(1).map(case).collect()
    }

    pub fn commands(&self) -> Vec<&str> {
        self.lines.iter().map(String::as_str).filter(|line| !is_expectation(line)).collect()
    }

    pub fn check(&self) -> Result<(), String> {
        if !self.commands().iter().any(|line| line.starts_with("$ ")) {
            return Err("the case observes no command".into());
        }
        let temp = folder();
        let root = temp.path().canonicalize().unwrap();
        self.run(&root);

        let (mut actual, mut said) = (Vec::new(), read(&root.join("log")));
        for (number, line) in self.commands().into_iter().enumerate() {
            actual.push(line.to_owned());
            if line.starts_with("$ ") {
                actual.extend(observed(&root, number));
                said += &read(&root.join(format!("out/{number}.2")));
            }
        }
        let Some(first) = (0..actual.len().max(self.lines.len()))
            .find(|&at| actual.get(at) != self.lines.get(at))
        else {
            return Ok(());
        };
        let command = actual[..first].iter().rposition(|line| line.starts_with("$ ")).unwrap_or(0);
        let [expected, actual] = [&self.lines, &actual].map(|lines| lines[command..].join("\n"));
        Err(format!(
            "expected:\n{expected}\n\nactual:\n{actual}\n\nset-up output and standard error:\n{said}"
        ))
    }

    fn run(&self, root: &Path) {
        for folder in ["home", "bin", "chosen", "out"] {
            fs::create_dir(root.join(folder)).unwrap();
        }
        let [project, mr, vcsh] = project();
        symlink(mr, root.join("bin/mr")).unwrap();
        symlink(vcsh, root.join("bin/vcsh")).unwrap();
        // It has a folder of its own, because some cases write a `git` into `bin`.
        if let Some(git) = needs::chosen_git() {
            symlink(git, root.join("chosen/git")).unwrap();
        }
        let mut script = ". \"$PROJECT/tests/cases/prelude.sh\"\n".to_owned();
        for (number, line) in self.commands().into_iter().enumerate() {
            script += &match line.strip_prefix("$ ") {
                Some(command) => format!(
                    "set +e; ( {command}\n) >\"$OUT/{number}.1\" 2>\"$OUT/{number}.2\"; echo $? >\"$OUT/{number}.s\"; set -e\n"
                ),
                None => format!("{line}\n"),
            };
        }
        fs::write(root.join("case.sh"), script).unwrap();

        let log = File::create(root.join("log")).unwrap();
        let mut shell = Command::new("sh");
        shell.arg(root.join("case.sh")).current_dir(root.join("home")).env_clear();
        shell.envs([("T", root), ("OUT", &root.join("out")), ("HOME", &root.join("home"))]);
        shell.env("PROJECT", &project).env("LIB", project.join("lib"));
        shell.env("PATH", format!("{0}/bin:{0}/chosen:{1}", root.display(), needs::search_path()));
        shell.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        let mut shell = shell.process_group(0).spawn().unwrap();

        let (group, (finished, waiting)) = (Pid::from_child(&shell), mpsc::channel::<()>());
        std::thread::spawn(move || {
            if waiting.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
                kill_process_group(group, Signal::KILL).unwrap();
            }
        });
        shell.wait().unwrap();
        drop(finished);
    }
}

/// A new folder for a case. Cases search output that has its path in it, so the random part of the
/// name is made of letters that spell no word, and does not come right after a slash.
fn folder() -> tempfile::TempDir {
    let random = RandomState::new().hash_one(());
    let letters = (0..16).map(|place| ['K', 'Q', 'V', 'Z'][(random >> (2 * place)) as usize % 4]);
    let name = format!("case{}", String::from_iter(letters));
    tempfile::Builder::new().prefix(&name).rand_bytes(0).tempdir().unwrap()
}

/// What the command on this line did, in the form of expectations.
fn observed(root: &Path, number: usize) -> Vec<String> {
    let [output, errors, status] =
        ["1", "2", "s"].map(|kind| read(&root.join(format!("out/{number}.{kind}"))));
    if status.is_empty() {
        return vec!["(not reached: the set-up failed or time ran out)".into()];
    }
    let output = output.replace(root.to_str().unwrap(), "/T");
    let row = |row: &str| match row.strip_suffix('\n') {
        Some("") => "|".into(),
        Some(text) => format!("| {text}"),
        None => format!("| {row}(no newline)"),
    };
    let complaint = (!errors.is_empty()).then(|| "!".into());
    let failure = (status != "0\n").then(|| format!("? {}", status.trim()));
    output.split_inclusive('\n').map(row).chain(complaint).chain(failure).collect()
}

/// A file's text, with `\xNN` for each byte that is not UTF-8.
fn read(file: &Path) -> String {
    let bytes = fs::read(file).unwrap_or_default();
    bytes
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}
