//! A list of fields, each of which ends in a zero byte, because no path can hold one.

use bstr::BString;

pub fn join_fields(fields: impl IntoIterator<Item: AsRef<[u8]>>) -> Vec<u8> {
    bstr::concat(fields.into_iter().map(|field| [field.as_ref(), b"\0"].concat()))
}

/// A field that was cut off is left out.
pub fn split_fields(text: &[u8]) -> impl Iterator<Item = BString> {
    let fields = text.split_inclusive(|byte| *byte == 0);
    fields.filter_map(|field| field.strip_suffix(b"\0")).map(BString::from)
}
