//! The paths that a command changes, and the steps that git's commands are made of.

use crate::git::cli::{Call, Git, GitError, TreeChange, TreeEntry};
use crate::git::guard::arguments::Arguments;
use crate::git::guard::command_line::CommandLine;
use crate::git::work_tree::{Names, WorkTree, below, name_for};
use crate::os::path;
use crate::os::process::Exit;
use bstr::{BString, ByteSlice};
use std::collections::BTreeMap;

pub type Result<T = ()> = std::result::Result<T, GitError>;

pub struct Forecast<'a> {
    pub tree: &'a WorkTree,
    /// The git that will run the command.
    git: &'a Git,
    pub line: &'a CommandLine,
    pub given: Arguments<'a>,
    /// The names that git writes at any step, each with its entry if that is known and is always the same.
    pub written: BTreeMap<BString, Option<TreeEntry>>,
    /// The names that git removes at any step.
    pub removed: Names,
    /// The indexed names that git writes again if their files differ from the index.
    pub restored: Names,
    /// The names that git may write, depending on something that cannot be known yet.
    pub possible: Names,
    /// The names that a stash records before git writes them.
    pub stashed: Names,
    /// Whether git may also change or remove any tracked file.
    pub is_open: bool,
    /// Whether the command is meant to replace whatever is in its way.
    pub overwrites: bool,
    /// The id that each changed path has in the index after the steps so far, or `None` if it is gone.
    pub(super) index: BTreeMap<BString, Option<BString>>,
    /// The old and new paths of the files that those steps have renamed, if they have removed a folder.
    pub(super) renames: Vec<[BString; 2]>,
}

impl<'a> Forecast<'a> {
    pub(super) fn new(tree: &'a WorkTree, git: &'a Git, line: &'a CommandLine) -> Self {
        Self {
            tree,
            git,
            line,
            given: line.arguments(),
            written: BTreeMap::new(),
            removed: Names::new(),
            restored: Names::new(),
            possible: Names::new(),
            stashed: Names::new(),
            is_open: false,
            overwrites: line.overwrites(),
            index: BTreeMap::new(),
            renames: Vec::new(),
        }
    }

    /// Begins a query that runs where the command will, and with its settings.
    pub fn ask(&self, verb: &str, words: &[&[u8]]) -> Call {
        self.line.with_verb(verb, words.iter().map(|word| path::from_bytes(word))).call(self.git)
    }

    /// The commit that `word` means, or the tree where git takes one. If there is none, git will most likely
    /// complain. In case we have misread the word, any commit becomes possible, and HEAD stands in for it.
    pub(super) fn resolve(&mut self, word: &[u8]) -> Result<BString> {
        match self.find(word)? {
            Some(id) => Ok(id),
            None => self.any_commit().and_then(|()| self.tree.head_tree()),
        }
    }

    /// The same for a `word` that may be a path or a new branch instead.
    pub(super) fn find(&self, word: &[u8]) -> Result<Option<BString>> {
        let git = &self.tree.git;
        let takes_tree = matches!(self.line.verb(), "checkout" | "read-tree" | "restore");
        let found = match (word, word.split_once_str("...")) {
            (b"HEAD", _) => Ok(self.tree.head.clone()),
            (b"-", _) => self.find(b"@{-1}"),
            // In `:/TEXT` and `COMMIT:PATH`, git would take a suffix for part of the text or path.
            _ if word.contains(&b':') => git.object_id(word),
            (_, Some((one, other))) => {
                let [one, other] = [one, other].map(|it| if it.is_empty() { b"HEAD" } else { it });
                git.call("merge-base --end-of-options").arg(one).arg(other).answer()
            }
            _ if takes_tree => git.object_id([word, b"^{tree}"].concat()),
            _ => git.commit_id(word),
        };
        match found {
            Err(GitError::Failed { exit: Exit::Code(_), .. }) => Ok(None),
            found => found,
        }
    }

    /// Whether the boolean setting `key` is true for this command.
    pub fn is_set(&self, key: &str) -> Result<bool> {
        let value = self.ask("config", &[b"--bool", key.as_bytes()]).answer()?;
        Ok(value.is_some_and(|value| value == "true"))
    }

    /// The names that `pathspecs` match, in the index or in the tree `source`. A submodule's name has no
    /// slash here.
    pub fn matching(&self, pathspecs: &[&[u8]], source: Option<&BString>) -> Result<Names> {
        if source.is_none()
            && let Some(files) = self.named_outright(pathspecs)
        {
            return Ok(files);
        }
        let list = self.ask("ls-files", &[b"-z", b"--full-name"]);
        let list = list.args(source.map(|tree| format!("--with-tree={tree}"))).arg("--");
        let list = list.args(pathspecs.is_empty().then_some(":/"));
        Ok(Names::from_iter(list.args(pathspecs.iter().map(|it| path::from_bytes(it))).paths()?))
    }

    /// The one indexed file that `pathspecs` name, if no setting could make them match any other. This is
    /// the usual case, and needs no git.
    fn named_outright(&self, pathspecs: &[&[u8]]) -> Option<Names> {
        let indexed = &self.tree.indexed;
        let is_alone = |name: &BString| {
            indexed.iter().filter(|it| it.eq_ignore_ascii_case(name)).eq([name])
                && indexed.range(below(name)).next().is_none()
        };
        let [pathspec] = pathspecs else { return None };
        let name = self.tree.name_of(pathspec).filter(is_alone)?;
        // git follows no symlink in a pathspec.
        let is_direct = self.tree.file_named(pathspec) == self.tree.disk.path(&name);
        (is_direct && pathspec.find_byteset(":*?[\\").is_none()).then(|| Names::from([name]))
    }

    pub(super) fn write(&mut self, name: BString, entry: Option<&TreeEntry>) {
        let known = self.written.entry(name).or_insert(entry.cloned());
        known.take_if(|known| Some(&*known) != entry);
    }

    /// git makes the `changes` in the index and on disk.
    pub(super) fn apply<'c>(&mut self, changes: impl IntoIterator<Item = &'c TreeChange>) {
        for TreeChange { path, new, .. } in changes {
            match new {
                None => _ = self.removed.insert(path.clone()),
                Some(entry)
                    if self.tree.sparse.surely_leaves_out(path) || self.is_staged(entry) =>
                {
                    self.possible.insert(path.clone());
                }
                Some(entry) => self.write(name_for(entry), Some(entry)),
            }
            self.index.insert(path.clone(), new.as_ref().map(|entry| entry.id.clone()));
        }
    }

    /// Whether the index has `entry` already, so that git need not write it. That is only worth asking git
    /// if something is in its way.
    fn is_staged(&self, TreeEntry { mode, id, path }: &TreeEntry) -> bool {
        let listed =
            || self.tree.git.call("--literal-pathspecs ls-files --stage --").arg(path).read();
        self.tree.indexed.contains(path)
            && !self.index.contains_key(path)
            && self.tree.obstacle(path).is_some()
            && listed().is_ok_and(|it| it.starts_with_str(format!("{mode} {id} 0")))
    }

    /// git goes from HEAD to the tree `target`, and carries local changes along.
    pub(super) fn switch_to(&mut self, target: &[u8]) -> Result {
        self.carry(self.tree.head.as_ref(), target)
    }

    /// The same from the tree `base`. In a first checkout there is no `base` or no index.
    pub(super) fn carry(&mut self, base: Option<&BString>, target: &[u8]) -> Result {
        let Some(base) = base.filter(|_| self.tree.index_file.exists()) else {
            return self.make_index(target);
        };
        self.apply(&self.tree.git.changes(Some(base), target)?);
        Ok(())
    }

    /// git makes the index that of the tree `target`, and writes the files whose entries change.
    pub(super) fn make_index(&mut self, target: &[u8]) -> Result {
        let is_dropped =
            |it: &TreeChange| it.new.is_none() && self.tree.left_out.contains(&it.path);
        let (dropped, changes): (Vec<_>, _) =
            self.tree.changes_to(target)?.into_iter().partition(is_dropped);
        // Here git mostly obeys the skip-worktree bit of an entry that it drops, and leaves the disk alone.
        self.possible.extend(dropped.into_iter().map(|it| it.path));
        self.apply(&changes);
        Ok(())
    }

    /// git makes the index and the files those of the tree `target`, as `reset --hard` does.
    pub(super) fn reset_to(&mut self, target: &[u8]) -> Result {
        self.restored.clone_from(&self.tree.indexed);
        self.make_index(target)
    }

    /// git may check out any commit that a ref, a reflog or a word of the command leads to.
    pub(super) fn any_commit(&mut self) -> Result {
        let words =
            self.line.words.iter().flat_map(|word| path::bytes(word).rsplit_str("=").next());
        let tips = words.flat_map(|word| word.split_str(".."));
        let tips = tips.map(|tip| tip.trim_start_with(|letter| matches!(letter, '^' | '.')));
        let tips =
            tips.filter(|tip| !tip.starts_with(b"-")).chain([&b"FETCH_HEAD"[..], b"ORIG_HEAD"]);
        let entries = self.tree.git.entries_ever_committed(&Vec::from_iter(tips))?;
        self.possible.extend(entries.iter().map(name_for).chain(self.tree.indexed.iter().cloned()));
        self.is_open = true;
        Ok(())
    }
}
