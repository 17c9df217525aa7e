//! Finds the line that says what went wrong, among all that a failed command has printed.

/// The cause in a command's `output`, without git's label for it. Returns `None` if no line says anything.
pub fn cause(output: &str) -> Option<String> {
    let lines = Vec::from_iter(
        output.split(['\n', '\r']).map(str::trim).filter(|line| says_something(line)),
    );
    // What comes before the first error is often progress, but ssh and forges give the cause there.
    let is_progress = |line: &&&str| {
        line.ends_with("...")
            || line.ends_with(", done.")
            || line.contains("% (")
            || ["From ", "To ", "Updating "].iter().any(|start| line.starts_with(start))
    };
    let line = lines.iter().find(|line| !is_progress(line)).or(lines.last())?;
    Some(match line.split_once(": ") {
        Some(("remote" | "ERROR", rest)) => format!("the remote says: {}", rest.trim_start()),
        Some(("fatal" | "error" | "abort", rest)) => rest.into(),
        _ => (*line).into(),
    })
}

/// Leaves out warnings, hints, and the empty lines and rules that a forge draws round its message.
fn says_something(line: &str) -> bool {
    let text = line.strip_prefix("remote:").unwrap_or(line).to_lowercase();
    let is_aside =
        ["warning:", "hint:", "**"].iter().any(|label| text.trim_start().starts_with(label));
    text.contains(char::is_alphanumeric) && !is_aside
}

#[cfg(test)]
mod tests {
    use super::cause;

    #[test]
    fn banners_warnings_and_progress_are_passed_over() {
        let cases = [
            (
                "remote: \nremote: =====\nremote: ERROR: no such project\nfatal: x",
                "the remote says: ERROR: no such project",
            ),
            (
                "Cloning into 'a'...\nfatal: repository 'a.git' does not exist",
                "repository 'a.git' does not exist",
            ),
            (
                "Warning: Permanently added 'h'\r\nme@h: Permission denied\nfatal: x",
                "me@h: Permission denied",
            ),
            ("Cloning into 'a'...\n", "Cloning into 'a'..."),
        ];
        for (output, wanted) in cases {
            assert_eq!(cause(output).as_deref(), Some(wanted));
        }
        assert_eq!(cause("\n---\n"), None);
    }
}
