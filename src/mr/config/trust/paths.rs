//! The paths that an untrusted config may name.

use super::Refusal;
use crate::git;
use crate::os::path;
use crate::vcs::is_in_metadata;
use bstr::ByteSlice;
use std::path::Path;

pub fn confine(path: &Path, folder: &Path) -> Result<(), Refusal> {
    let real = path::real(path);
    if !real.strip_prefix(folder).is_ok_and(|inner| !is_in_metadata(inner)) {
        return Err(Refusal::Outside(real));
    }
    let embedded = real
        .ancestors()
        .take_while(|outer| outer.starts_with(folder))
        .find(|it| git::read::is_embedded(it));
    embedded.map_or(Ok(()), |git_dir| Err(Refusal::Embedded(git_dir.into())))
}

/// A relative path that no shell would change, no program would take for an option, and that stays
/// out of a repository's own files, where hooks are.
pub fn is_plain_path(path: &[u8]) -> bool {
    let plain = |name: &[u8]| {
        name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.+".contains(byte))
            && !name.starts_with(b"-")
            && name != b".."
            && !is_in_metadata(path::from_bytes(name))
    };
    !path.is_empty() && !path.starts_with(b"/") && path.split_str("/").all(plain)
}
