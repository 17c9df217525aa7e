//! Writes entries in vcstool's format.

use super::entry::{ManifestEntry, Version};

/// Words that YAML 1.1 takes for something other than text.
const KEYWORDS: [&str; 9] = ["false", "n", "no", "null", "off", "on", "true", "y", "yes"];

pub fn repositories<'a>(entries: impl IntoIterator<Item = &'a ManifestEntry>) -> String {
    let lines: String = entries.into_iter().map(lines).collect();
    if lines.is_empty() { "repositories: {}\n".into() } else { format!("repositories:\n{lines}") }
}

fn lines(entry: &ManifestEntry) -> String {
    let fields = [
        ("type", Some(entry.system.name())),
        ("url", Some(&entry.url)),
        ("version", entry.version.as_ref().map(Version::name)),
        ("branch", entry.branch.as_deref()),
    ];
    let line = |(key, value)| Option::map(value, |it| format!("    {key}: {}\n", scalar(it)));
    format!(
        "  {}:\n{}",
        scalar(&entry.path),
        String::from_iter(fields.into_iter().filter_map(line))
    )
}

/// `text`, in quotes unless every reader takes it for text without them.
fn scalar(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+@:~%".contains(c))
        && !text.ends_with(':')
        && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
    // With only `b` or `e` among its digits, a hash could be a number.
    let is_hash =
        text.chars().all(|c| c.is_ascii_hexdigit()) && text.contains(['a', 'c', 'd', 'f']);
    if is_word || is_hash {
        return text.into();
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        '\0'..' '
        | '\x7f'..='\u{a0}'
        | '\u{2028}'
        | '\u{2029}'
        | '\u{feff}'
        | '\u{fffe}'
        | '\u{ffff}' => {
            format!("\\u{:04x}", u32::from(c))
        }
        _ => c.into(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escape)))
}
