//! Finds the line that says what went wrong, among all that a failed command has printed.

const LABELS: [&str; 6] = ["fatal:", "error:", "abort:", "remote:", "svn: e", "brz: error"];

/// The cause in the standard error of a git that failed. If no line has a label, it is the first.
pub fn in_stderr(stderr: &str) -> Option<String> {
    labelled(stderr).or_else(|| informative_lines(stderr).next()).map(without_label)
}

/// The informative lines of `stderr` that come before the cause.
pub fn before_cause(stderr: &str) -> impl Iterator<Item = &str> {
    let cause = labelled(stderr);
    informative_lines(stderr).take_while(move |line| cause.is_some_and(|it| it != *line))
}

/// The line with the cause in the merged `output` of any command. If no line has a label, it is the last.
pub fn line_in_output(output: &str) -> Option<&str> {
    labelled(output).or_else(|| informative_lines(output).last())
}

/// The first line with the label of an error.
fn labelled(text: &str) -> Option<&str> {
    let lines = Vec::from_iter(informative_lines(text));
    let has_label = |line: &&str| LABELS.iter().any(|label| line.to_lowercase().starts_with(label));
    match lines.iter().position(has_label)? {
        // git says this after ssh has shown the host's banner and then the real cause.
        at @ 1.. if lines[at].contains("Could not read from remote") => Some(lines[at - 1]),
        at => Some(lines[at]),
    }
}

pub fn without_label(line: &str) -> String {
    match line.split_once(": ") {
        Some(("remote" | "ERROR", rest)) => format!("the remote says: {}", rest.trim_start()),
        Some(("fatal" | "error" | "abort", rest)) => rest.into(),
        _ => line.into(),
    }
}

/// Whether `line` is more than a warning, a hint, progress, or the frame that a forge draws round its message.
pub fn is_informative(line: &str) -> bool {
    let text = line.strip_prefix("remote:").unwrap_or(line).trim().to_lowercase();
    let asides = ["warning:", "hint:", "**", "from ", "to ", "updating ", "total "];
    let is_progress = text.ends_with("...") || text.ends_with("done.") || text.contains("% (");
    text.contains(char::is_alphanumeric)
        && !is_progress
        && !asides.iter().any(|it| text.starts_with(it))
}

fn informative_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| is_informative(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn banners_warnings_and_progress_are_passed_over() {
        let cases = [
            (
                "remote: \nremote: =====\nremote: no such project\nfatal: x",
                "the remote says: no such project",
            ),
            (
                "Cloning into 'a'...\nfatal: repository 'a.git' does not exist",
                "repository 'a.git' does not exist",
            ),
            (
                "Warning: added 'h'\r\nStaff only.\nme@h: Permission denied\nfatal: Could not read from remote",
                "me@h: Permission denied",
            ),
        ];
        for (text, wanted) in cases {
            assert_eq!(in_stderr(text).as_deref(), Some(wanted));
            assert_eq!(line_in_output(text).map(without_label).as_deref(), Some(wanted));
        }
        assert_eq!(in_stderr("\n---\n"), None);
    }

    #[test]
    fn a_script_that_labels_nothing_gives_its_cause_last() {
        assert_eq!(
            line_in_output("building\nsh: 1: make: not found\n"),
            Some("sh: 1: make: not found")
        );
    }
}
