//! The version control systems: their built-in settings, the names of their metadata folders, and how
//! to tell that a folder is a repository of any of them.

mod detector;
pub mod traits;

pub use detector::Detector;

use crate::os::path;
use std::path::Path;
use std::sync::LazyLock;

/// The settings of each system, in the syntax of `.mrconfig`.
pub const SYSTEMS: &str = include_str!("systems.mrconfig");

/// The names under which the built-in systems keep their own files, from each `SYSTEM_signs` setting.
pub static METADATA: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let lists = SYSTEMS.lines().filter_map(|line| Some(line.split_once("_signs = ")?.1));
    // `HEAD` is the sign of a bare repository, and an ordinary name anywhere else.
    lists.flat_map(|list| list.split(' ')).filter(|name| *name != "HEAD").collect()
});

/// Whether `path` goes through `.git` or its like, where a file can be a hook.
pub fn is_in_metadata(path: &Path) -> bool {
    // The file system may ignore case, but `cvs` is too common a name for a folder to be refused.
    let matches = |part: &[u8], name: &str| {
        part == name.as_bytes() || name != "CVS" && part.eq_ignore_ascii_case(name.as_bytes())
    };
    let is_metadata = |part: &[u8]| METADATA.iter().any(|name| matches(part, name));
    path.iter().map(path::bytes).any(is_metadata)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_system_has_its_metadata_recognised_in_any_case() {
        let names =
            ".git .GIT .hg .svn .bzr _darcs .jj .pijul .sgdrawer .repo CVS _FOSSIL_ .fslckout";
        names
            .split(' ')
            .for_each(|it| assert!(is_in_metadata(&Path::new("a").join(it).join("b")), "{it}"));
        ["HEAD", "cvs", "a.git", ".github"]
            .iter()
            .for_each(|it| assert!(!is_in_metadata(it.as_ref()), "{it}"));
    }
}
