//! What mr needs to know of a built-in command besides its shell text. The test holds the two together.

/// The words of each line of a command that only runs git, and so needs no shell. Every line runs,
/// whatever fails. `$@` stands for the parameters.
pub fn plain_git(setting: &str) -> Option<&'static [&'static str]> {
    Some(match setting {
        "git_update" => &["pull $@"],
        "git_fetch" => &["fetch --all --prune --tags $@"],
        // The fast status knows these lines by their order.
        "git_status" => &[
            "status -s $@",
            "--no-pager log --branches --not --remotes --simplify-by-decoration --decorate --oneline",
            "--no-pager stash list",
        ],
        "git_record" => &["commit -a $@"],
        "git_push" => &["push $@"],
        "git_diff" => &["diff $@"],
        "git_log" => &["log $@"],
        "git_bare_log" => &["--git-dir=. log $@"],
        _ => return None,
    })
}

/// The words of mr's that finish a commit which has been recorded, if the command pushes afterwards.
pub fn push_after_commit(setting: &str) -> Option<&'static [&'static str]> {
    match setting.strip_suffix("_commit")? {
        "git" | "vcsh" => Some(&["push", "--all"]),
        "git_set" => Some(&["push"]),
        "hg" | "bzr" | "darcs" | "veracity" | "jj" | "pijul" => Some(&["push"]),
        _ => None,
    }
}

/// Whether the command can succeed although it failed to contact a remote.
pub fn hides_remote_failure(setting: &str) -> bool {
    setting == "bzr_status"
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each setting's name, with its lines.
    fn settings() -> Vec<(&'static str, Vec<&'static str>)> {
        let mut all: Vec<(_, Vec<_>)> = Vec::new();
        for line in crate::vcs::SYSTEMS.lines().filter(|line| !line.starts_with('#')) {
            match (line.strip_prefix('\t'), line.split_once(" = ")) {
                (Some(more), _) => all.last_mut().unwrap().1.push(more),
                (None, Some((name, first))) => all.push((name, vec![first])),
                _ => {}
            }
        }
        all
    }

    #[test]
    fn what_is_declared_is_what_the_shell_text_does() {
        for (name, lines) in settings() {
            if let Some(declared) = plain_git(name) {
                let commands = lines.iter().filter(|line| !line.starts_with("[ -z"));
                let commands =
                    commands.map(|line| line.trim_end_matches(" || mr_failed=$?").replace('"', ""));
                assert!(commands.eq(declared.iter().map(|words| format!("git {words}"))), "{name}");
            }
            let pushes = name.ends_with("_commit") && lines[0].contains(" push");
            let declared = push_after_commit(name).map(|words| words.join(" "));
            assert_eq!(declared.is_some(), pushes, "{name}");
            assert!(declared.is_none_or(|words| lines[0].contains(&words)), "{name}");
        }
    }
}
