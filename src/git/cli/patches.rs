//! Queries about what a patch would change, and about the patches in mail.

use super::{Git, GitError, TreeChange, TreeEntry};
use crate::os::path;
use crate::os::process::Exit;
use bstr::{BString, ByteSlice};
use std::fs;
use std::path::{Path, PathBuf};

impl Git {
    /// What `git apply OPTIONS` would change. An entry has the abbreviated id that the patch gives, or an
    /// empty one. A patch that git cannot read changes nothing.
    pub fn patch_changes(
        &self,
        patch: &[u8],
        options: &[Vec<u8>],
    ) -> Result<Vec<TreeChange>, GitError> {
        let paths = |direction: &[&str]| -> Result<Vec<BString>, GitError> {
            let query = self.call("apply --numstat -z --whitespace=nowarn").args(direction);
            let query = options.iter().fold(query, |query, option| query.arg(option));
            match query.given(patch)?.paths() {
                Err(GitError::Failed { exit: Exit::Code(_), .. }) => Ok(Vec::new()),
                records => Ok(records?.iter().filter_map(path_in_numstat).collect()),
            }
        };
        // In reverse, git lists the old paths, and lists them from last to first.
        let (new_paths, mut old_paths): (Vec<_>, Vec<_>) = (paths(&[])?, paths(&["-R"])?);
        old_paths.reverse();
        let text = [b"\n", patch].concat();
        let mut sections = Vec::from_iter(text.split_str("\ndiff --git ").skip(1));
        if sections.len() != new_paths.len() {
            sections = vec![b""; new_paths.len()];
        }
        let files = sections.into_iter().zip(old_paths.into_iter().zip(new_paths));
        Ok(files.flat_map(|(section, (old, new))| changes_in(section, old, new)).collect())
    }

    /// Splits `mailboxes` into a file for each mail in the empty `folder`, and returns those files.
    pub fn split_mail(
        &self,
        mailboxes: &[PathBuf],
        folder: &Path,
    ) -> Result<Vec<PathBuf>, GitError> {
        let split = self.call("mailsplit -b -d9").arg([b"-o", path::bytes(folder)].concat());
        let count = split.arg("--").args(mailboxes).line()?.to_str_lossy().parse::<usize>();
        let count =
            count.map_err(|_| GitError::failed("mailsplit", "its count is not a number"))?;
        Ok((1..=count).map(|number| folder.join(format!("{number:09}"))).collect())
    }

    /// The decoded patch of the mail in the file `mail`. git leaves it in the file `scratch`.
    pub fn patch_in_mail(&self, mail: &Path, scratch: &Path) -> Result<Vec<u8>, GitError> {
        let text = fs::read(mail).map_err(GitError::file("read", mail))?;
        self.call("mailinfo -n /dev/null").args([scratch]).given(&text)?.read()?;
        fs::read(scratch).map_err(GitError::file("read", scratch))
    }
}

fn path_in_numstat(record: &BString) -> Option<BString> {
    record.splitn_str(3, "\t").nth(2).map(Into::into)
}

/// Reads the header of one file's `section` of a patch. A rename is a removal and an addition.
fn changes_in(section: &[u8], old_path: BString, new_path: BString) -> Vec<TreeChange> {
    let header = || section.lines().take_while(|line| !line.starts_with(b"@@"));
    let field = |name: &str| header().find_map(|line| line.strip_prefix(name.as_bytes()));
    let index = field("index ").unwrap_or_default();
    let (ids, same_mode) = index.split_once_str(" ").unwrap_or((index, b""));
    let (old_id, new_id) = ids.split_once_str("..").unwrap_or_default();
    let (created, deleted) = (field("new file mode "), field("deleted file mode "));
    let entry = |path: &BString, id: &[u8], mode: Option<&[u8]>| {
        Some(TreeEntry {
            mode: mode.unwrap_or(same_mode).into(),
            id: id.into(),
            path: path.clone(),
        })
    };
    let old =
        entry(&old_path, old_id, deleted.or(field("old mode "))).filter(|_| created.is_none());
    let new =
        entry(&new_path, new_id, created.or(field("new mode "))).filter(|_| deleted.is_none());
    if old_path == new_path {
        return vec![TreeChange { path: new_path, old, new }];
    }
    let removal = TreeChange { path: old_path, old, new: None };
    let removal = field("copy from ").is_none().then_some(removal);
    removal.into_iter().chain([TreeChange { path: new_path, old: None, new }]).collect()
}
