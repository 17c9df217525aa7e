//! Works out which programs a case needs that are not installed.

use std::process::{Command, Stdio};

/// A program, and the words by which a case shows that it uses it.
const PROGRAMS: &[(&str, &[&str])] = &[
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

/// The system's own programs come first, as they do for the shared cases.
pub fn search_path() -> String {
    format!("/usr/local/bin:/usr/bin:/bin:/usr/sbin:{}", std::env::var("PATH").unwrap_or_default())
}

pub struct Absent(Vec<(&'static str, &'static [&'static str])>);

impl Absent {
    pub fn find() -> Self {
        let is_absent = |(program, _): &(&str, _)| {
            // The cases for git's own extensions use the git in /usr/bin.
            let script = r#"command -v "$0" || test -x "$(/usr/bin/git --exec-path)/$0""#;
            let mut search = Command::new("sh");
            search.args(["-c", script, program]).env("PATH", search_path());
            !search.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success()
        };
        Self(PROGRAMS.iter().copied().filter(is_absent).collect())
    }

    pub fn needed_by(&self, commands: &[&str]) -> Vec<&'static str> {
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
        self.0.iter().filter(is_needed).map(|(program, _)| *program).collect()
    }
}
