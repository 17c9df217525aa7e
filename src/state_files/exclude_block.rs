//! The block of patterns that vcsh writes from `VCSH_EXCLUDE`, beside any that the user or a hook has
//! written in the same file.

use bstr::ByteSlice;

/// In the git dir.
pub const FILE: &str = "info/sparse-checkout";

/// The lines around the block, in this version and in version 1.
const MARKS: [(&str, &str); 2] = [
    ("# BEGIN VCSH_EXCLUDE\n", "# END VCSH_EXCLUDE\n"),
    ("# vcsh writes these from VCSH_EXCLUDE:\n", "# End of VCSH_EXCLUDE.\n"),
];

/// Returns the other lines of `text`, and the patterns of our block if it has one.
pub fn split(text: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let found = MARKS.iter().find_map(|(begin, end)| Some((text.split_once_str(begin)?, end)));
    let Some(((before, rest), end)) = found else {
        return (bstr::concat(text.lines().map(|line| [line, b"\n"].concat())), None);
    };
    let (block, after) = rest.split_once_str(end).unwrap_or((rest, b""));
    ([before, &split(after).0].concat(), Some(block))
}

/// The file with the `other` lines and then a block of `patterns`.
pub fn join(other: &[u8], patterns: &[u8]) -> Vec<u8> {
    let (begin, end) = MARKS[0];
    [other, begin.as_bytes(), patterns, end.as_bytes()].concat()
}
