//! Lists of patterns in the syntax of `.gitignore`.

use bstr::ByteSlice;
use gix_glob::Pattern;
use gix_glob::pattern::Case;
use gix_glob::wildmatch::Mode;

pub struct Patterns {
    patterns: Vec<Pattern>,
    /// How much of a path is the folder that the patterns are relative to.
    depth: usize,
}

impl Patterns {
    pub fn parse(text: &[u8], depth: usize) -> Self {
        Self {
            patterns: gix_ignore::parse(text, false).map(|(pattern, ..)| pattern).collect(),
            depth,
        }
    }

    /// Whether git and gix read `text` alike. They differ on odd encodings and blanks, and on a `**`
    /// that touches other characters.
    pub fn are_ordinary(text: &[u8]) -> bool {
        let text = crate::text::encoding::without_mark(text);
        let ordinary = |line: &[u8]| {
            let pattern = line.strip_prefix(b"!").unwrap_or(line);
            let odd_stars = |part: &[u8]| part != b"**" && part.contains_str("**");
            let blank_name =
                !pattern.trim_end_with(|c| c == ' ').is_empty() && pattern.trim().is_empty();
            line.starts_with(b"#")
                || !(blank_name || pattern.contains(&b'/') && pattern.split_str("/").any(odd_stars))
        };
        let stray_return = text.ends_with(b"\r");
        !stray_return
            && !text.contains(&0)
            && text.first().is_none_or(u8::is_ascii)
            && text.lines().all(ordinary)
    }

    /// Whether the last pattern that matches `path` selects it or, with `!`, excepts it.
    pub fn verdict(&self, path: &[u8], is_folder: bool, case: Case) -> Option<bool> {
        let path = path[self.depth..].as_bstr();
        let name_start = path.rfind_byte(b'/').map(|slash| slash + 1);
        let matches = |pattern: &&Pattern| {
            pattern.matches_repo_relative_path(
                path,
                name_start,
                Some(is_folder),
                case,
                Mode::NO_MATCH_SLASH_LITERAL,
            )
        };
        self.patterns.iter().rfind(matches).map(|pattern| !pattern.is_negative())
    }
}
