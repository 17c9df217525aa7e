//! The paths that an untrusted config may name.

use super::Refusal;
use crate::git;
use crate::os::path;
use bstr::ByteSlice;
use std::path::Path;

pub fn confine(path: &Path, folder: &Path) -> Result<(), Refusal> {
    let real = path::real(path);
    if !real
        .strip_prefix(folder)
        .is_ok_and(|inner| !inner.iter().any(|name| is_metadata(path::bytes(name))))
    {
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
            && !is_metadata(name)
    };
    !path.is_empty() && !path.starts_with(b"/") && path.split_str("/").all(plain)
}

fn is_metadata(name: &[u8]) -> bool {
    let folders = [".git", ".hg", ".svn", ".bzr", "_darcs", ".jj", ".pijul", ".sgdrawer", ".repo"];
    name == b"CVS" || folders.iter().any(|folder| name.eq_ignore_ascii_case(folder.as_bytes()))
}
