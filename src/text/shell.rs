//! Writing bytes so that a POSIX shell reads them back as one literal word.

use bstr::{BString, ByteSlice};

/// `word` in single quotes. Unlike `shell_words::quote` it takes bytes, and it always quotes, which
/// is the form that `.mrlog` and registered checkouts have.
pub fn quote(word: impl AsRef<[u8]>) -> BString {
    [b"'", &word.as_ref().replace("'", r"'\''")[..], b"'"].concat().into()
}

/// The quoted words, with a space between them.
pub fn join(words: impl IntoIterator<Item = impl AsRef<[u8]>>) -> BString {
    bstr::join(" ", words.into_iter().map(quote)).into()
}

/// Whether `byte` can be part of the name of a variable, a function or a setting.
pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Splits `text` after its leading run of name bytes.
pub fn split_name(text: &[u8]) -> (&str, &[u8]) {
    let (name, rest) = text.split_at(text.iter().take_while(|&&byte| is_name_byte(byte)).count());
    (name.to_str().unwrap_or_default(), rest)
}

/// Whether `name` can name a shell variable or function.
pub fn is_identifier(name: &str) -> bool {
    name.bytes().all(is_name_byte) && name.starts_with(|first: char| !first.is_ascii_digit())
}

/// `name` as the user would type it: in quotes only if it needs them.
pub fn word(name: &[u8]) -> BString {
    let is_plain = |byte: &u8| is_name_byte(*byte) || b"./-".contains(byte);
    if name.iter().all(is_plain) { name.into() } else { quote(name) }
}
