//! Text that crosses a boundary: files as people save them, words for a shell, names on a screen.

pub mod display;
pub mod encoding;
pub mod failure;
pub mod help;
pub mod shell;
pub mod suggest;

/// The number that `text` starts with, so that `5 # first` is 5.
pub fn leading_number(text: &[u8]) -> Option<f64> {
    let text = text.trim_ascii_start();
    let length = text
        .iter()
        .take(40)
        .take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte))
        .count();
    (1..=length).rev().find_map(|end| str::from_utf8(&text[..end]).ok()?.parse().ok())
}

/// Whether `word` is one of `words`, which are parted by spaces.
pub fn is_listed(words: &str, word: impl AsRef<[u8]>) -> bool {
    words.split(' ').any(|known| known.as_bytes() == word.as_ref())
}

/// A short name for `bytes` that is the same in every release.
pub fn digest(bytes: &[u8]) -> String {
    let mut hasher = gix_hash::hasher(gix_hash::Kind::Sha256);
    hasher.update(bytes);
    hasher.try_finalize().map(|id| id.to_hex_with_len(16).to_string()).unwrap_or_default()
}

/// `line` up to a `#` that starts a word.
pub fn without_comment(line: &[u8]) -> &[u8] {
    let starts_comment =
        |&at: &usize| line[at] == b'#' && line[..at].last().is_none_or(u8::is_ascii_whitespace);
    &line[..(0..line.len()).find(starts_comment).unwrap_or(line.len())]
}

/// The first few `names`, with a count of the rest.
pub fn first_few(names: impl ExactSizeIterator<Item: ToString>, most: usize) -> String {
    let more = names.len().saturating_sub(most);
    let shown = Vec::from_iter(names.take(most).map(|name| name.to_string())).join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
