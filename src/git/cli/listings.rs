//! Queries that list the files of a commit or of the index.

use super::{Git, GitError};
use bstr::{BString, ByteSlice};

/// What a tree or the index has at one path.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TreeEntry {
    pub mode: BString,
    pub id: BString,
    /// From the top of the work tree.
    pub path: BString,
}

/// One path that differs between two commits.
pub struct TreeChange {
    pub path: BString,
    pub old: Option<TreeEntry>,
    pub new: Option<TreeEntry>,
}

impl TreeEntry {
    pub fn is_submodule(&self) -> bool {
        self.mode == "160000"
    }

    /// The entry as `git update-index --index-info` reads it.
    pub fn index_info(&self) -> Vec<u8> {
        [&self.mode[..], b" ", &self.id, b"\t", &self.path].concat()
    }
}

impl Git {
    /// The files and submodules of HEAD. There are none before the first commit.
    pub fn head_entries(&self) -> Result<Vec<TreeEntry>, GitError> {
        let Some(head) = self.object_id("HEAD")? else {
            return Ok(Vec::new());
        };
        let records =
            self.call("--no-replace-objects ls-tree -r -z --full-tree").arg(head).paths()?;
        let entry = |([mode, _, id], path): ([BString; 3], _)| TreeEntry { mode, id, path };
        Ok(records.iter().filter_map(split).map(entry).collect())
    }

    /// The entries of the index. A path with a conflict comes once for each side.
    pub fn index_entries(&self) -> Result<Vec<TreeEntry>, GitError> {
        let records = self.call("ls-files -z --stage --full-name :/").paths()?;
        let entry = |([mode, id, _], path): ([BString; 3], _)| TreeEntry { mode, id, path };
        Ok(records.iter().filter_map(split).map(entry).collect())
    }

    /// The paths that have a conflict which is not marked as resolved.
    pub fn unmerged_paths(&self) -> Result<Vec<BString>, GitError> {
        let records = self.call("ls-files -z --unmerged --full-name :/").paths()?;
        let mut paths = Vec::from_iter(records.iter().filter_map(split).map(|(_, path)| path));
        paths.dedup();
        Ok(paths)
    }

    /// Gives each of `paths` the entry in the index that HEAD has for it, or none.
    pub fn unstage(&self, paths: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<(), GitError> {
        self.call("--literal-pathspecs reset -q --pathspec-from-file=- --pathspec-file-nul")
            .feed(paths)
    }

    /// What differs between the commit `from`, or an empty tree, and the commit `to`.
    pub fn changes(&self, from: Option<&[u8]>, to: &[u8]) -> Result<Vec<TreeChange>, GitError> {
        let from = from.map_or_else(|| self.empty_tree(), |from| Ok(from.into()))?;
        let query = self.call("diff-tree -r -z --no-renames --ignore-submodules=none");
        Ok(parse_changes(&query.arg(from).arg(to).paths()?))
    }
}

/// Reads the records of a raw diff that has no renames.
pub(super) fn parse_changes(records: &[BString]) -> Vec<TreeChange> {
    let change = |[details, path]: &[BString; 2]| {
        let fields = Vec::from_iter(details.strip_prefix(b":")?.fields());
        let [old_mode, new_mode, old_id, new_id, _] = fields[..] else { return None };
        let entry = |mode: &[u8], id: &[u8]| {
            let entry = TreeEntry { mode: mode.into(), id: id.into(), path: path.clone() };
            (mode != b"000000").then_some(entry)
        };
        let (old, new) = (entry(old_mode, old_id), entry(new_mode, new_id));
        Some(TreeChange { path: path.clone(), old, new })
    };
    records.as_chunks().0.iter().filter_map(change).collect()
}

/// Splits a record of three fields, a tab and a path.
fn split(record: &BString) -> Option<([BString; 3], BString)> {
    let (details, path) = record.split_once_str("\t")?;
    Some((Vec::from_iter(details.fields().map(BString::from)).try_into().ok()?, path.into()))
}
