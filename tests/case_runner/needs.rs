//! Works out which programs a case needs that are not installed.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A program, and the words by which a case shows that it uses it.
const PROGRAMS: &[Program] = &[
    ("bash", &["bash"]),
    ("busybox", &["busybox"]),
    ("bzr", &["bzr"]),
    ("curl", &["serve", "gitea_server"]),
    ("cvs", &["cvs"]),
    ("darcs", &["darcs"]),
    ("fish", &["fish"]),
    ("fossil", &["fossil"]),
    ("fusermount", &["ignoring_case"]),
    ("git-annex", &["annex"]),
    ("git-subtree", &["subtree"]),
    ("git-svn", &["\"$LIB\"/git-svn"]),
    ("gitea", &["gitea_server"]),
    ("hg", &["hg"]),
    ("iconv", &["iconv"]),
    ("jj", &["jj"]),
    ("man", &["man"]),
    ("openssl", &["openssl", "certificates"]),
    ("perl", &["perl"]),
    ("pijul", &["pijul"]),
    ("ps", &["alive"]),
    (
        "python3",
        &[
            "python3",
            "serve",
            "forge",
            "fields",
            "password_server",
            "online",
            "dotfiles",
            "git_server",
            "gitea_server",
            "ssh_server",
        ],
    ),
    ("script", &["on_terminal"]),
    ("sshd", &["ssh_server"]),
    ("stow", &["\"$LIB\"/stow"]),
    ("svn", &["svnadmin"]),
    ("timeout", &["timeout"]),
    ("tmux", &["terminal"]),
    ("unison", &["unison_checkout"]),
    ("vcs", &["--input", "--exact"]),
    ("zsh", &["in_zsh"]),
];

/// The other version control systems, whose cases are left out of a run with another git.
const OTHER_SYSTEMS: [&str; 10] =
    ["bzr", "cvs", "darcs", "fossil", "git-annex", "git-svn", "hg", "jj", "pijul", "svn"];

/// The system's own programs come first, as they do for the shared cases.
pub fn search_path() -> String {
    format!("/usr/local/bin:/usr/bin:/bin:/usr/sbin:{}", std::env::var("PATH").unwrap_or_default())
}

/// The git that `CASES_GIT` names, to be used in place of the system's.
pub fn chosen_git() -> Option<PathBuf> {
    std::env::var_os("CASES_GIT").map(PathBuf::from)
}

fn git_version() -> Vec<u32> {
    let mut git = Command::new(chosen_git().unwrap_or("git".into()));
    let output = git.arg("version").env("PATH", search_path()).output().unwrap();
    numbers(String::from_utf8(output.stdout).unwrap().split(' ').nth(2).unwrap())
}

fn numbers(version: &str) -> Vec<u32> {
    version.trim().split('.').map_while(|number| number.parse().ok()).collect()
}

pub fn uses_other_system(commands: &[&str]) -> bool {
    let is_other = |(program, _): &(&str, _)| OTHER_SYSTEMS.contains(program);
    !used(&Vec::from_iter(PROGRAMS.iter().copied().filter(is_other)), commands).is_empty()
}

type Program = (&'static str, &'static [&'static str]);

pub struct Absent {
    programs: Vec<Program>,
    git_version: Vec<u32>,
}

impl Absent {
    pub fn find() -> Self {
        let is_absent = |(program, _): &(&str, _)| {
            if *program == "fusermount" && File::options().write(true).open("/dev/fuse").is_err() {
                return true;
            }
            // The cases for git's own extensions use the git in /usr/bin.
            let script = r#"command -v "$0" || test -x "$(/usr/bin/git --exec-path)/$0""#;
            let mut search = Command::new("sh");
            search.args(["-c", script, program]).env("PATH", search_path());
            !search.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success()
        };
        Self {
            programs: PROGRAMS.iter().copied().filter(is_absent).collect(),
            git_version: git_version(),
        }
    }

    pub fn needed_by(&self, commands: &[&str]) -> Vec<String> {
        let versions = commands.iter().filter_map(|line| line.strip_prefix("since_git "));
        let newer =
            versions.filter(|it| numbers(it) > self.git_version).map(|it| format!("git {it}"));
        used(&self.programs, commands).into_iter().map(String::from).chain(newer).collect()
    }
}

/// Those of the `programs` that the `commands` of a case use.
fn used(programs: &[Program], commands: &[&str]) -> Vec<&'static str> {
    let words_of = |line: &&'_ str| {
        Vec::from_iter(line.split([' ', ';', '(', ')', '\'', '|']).map(String::from))
    };
    let (faked, used): (Vec<_>, Vec<_>) =
        commands.iter().map(words_of).partition(|words| words[0] == "fake");
    let (faked, used) = (faked.concat(), used.concat());
    let is_needed = |(program, signs): &&(&str, &[&str])| {
        !faked.iter().any(|word| word == program)
            && used.iter().any(|word| signs.contains(&&**word))
    };
    programs.iter().filter(is_needed).map(|(program, _)| *program).collect()
}
