//! Proves that the work tree is the same as the index, in one pass of `readdir` and `stat`.

mod leaf;

use super::ignore::Patterns;
use super::index::{Child, Index};
use super::{Doubt, OrDoubt, Proof, RepoReader, read_optional};
use crate::os::folder::Folder;
use bstr::ByteSlice;
use gix_glob::pattern::Case;
use gix_index::Entry;
use gix_index::entry::Flags;
use rustix::fs::FileType;

const UNREADABLE: &str = "a folder is missing or cannot be read";
/// The walk goes no deeper than this, because each level holds a folder open.
const MOST_LEVELS: usize = 64;

pub fn prove_unchanged(repository: &RepoReader, index: &Index, lists_untracked: bool) -> Proof {
    let config = &repository.config;
    let mut scan = Scan {
        repository,
        index,
        leaves: leaf::Checker::new(repository, index)?,
        lists_untracked,
        case: if config.boolean("core.ignorecase")? == Some(true) {
            Case::Fold
        } else {
            Case::Sensitive
        },
        ignores: Vec::new(),
        path: Vec::new(),
    };
    let user_ignores = repository.user_file("core.excludesfile", "ignore")?;
    for file in [user_ignores, repository.common_dir.join("info/exclude")] {
        let text = read_optional(&file)?.unwrap_or_default();
        if scan.lists_untracked {
            scan.add_ignores(&text)?;
        }
    }
    scan.folder(
        &Folder::open(&repository.work_tree).or_doubt(UNREADABLE)?,
        index.0.entries(),
        scan.lists_untracked,
        0,
    )
}

struct Scan<'a> {
    repository: &'a RepoReader<'a>,
    index: &'a Index,
    leaves: leaf::Checker<'a>,
    lists_untracked: bool,
    case: Case,
    /// The ignore patterns that apply here, with the strongest last.
    ignores: Vec<Patterns>,
    /// The folder being scanned, from the top, with a final slash.
    path: Vec<u8>,
}

impl Scan<'_> {
    /// `entries` are what is tracked in `folder`. Other things in it matter only if it is `listed`.
    fn folder(&mut self, folder: &Folder, entries: &[Entry], listed: bool, level: usize) -> Proof {
        Doubt::unless(level < MOST_LEVELS, "its folders nest too deeply")?;
        let (depth, outer_ignores) = (self.path.len(), self.ignores.len());
        let mut tracked: Vec<_> = self.index.children(entries, depth).collect();
        if listed {
            tracked.sort_unstable_by_key(|(name, _)| *name);
            self.untracked(folder, &tracked, level)?;
        }
        for (name, child) in tracked {
            match child {
                Child::Leaf(entry) => self.leaves.prove_unchanged(folder, name, entry)?,
                Child::Folder(inside) => match folder.enter(name) {
                    Ok(inner) => {
                        let listed = listed && !self.is_ignored(name, true)?;
                        self.descend(&inner, name, inside, listed, level)?;
                    }
                    Err(error) => Doubt::unless(leaf::left_out(&error, inside), UNREADABLE)?,
                },
            }
        }
        self.ignores.truncate(outer_ignores);
        Ok(())
    }

    fn descend(
        &mut self,
        inner: &Folder,
        name: &[u8],
        entries: &[Entry],
        listed: bool,
        level: usize,
    ) -> Proof {
        let depth = self.path.len();
        self.path.extend(name.iter().chain(b"/"));
        self.folder(inner, entries, listed, level + 1)?;
        self.path.truncate(depth);
        Ok(())
    }

    /// Reads the folder's `.gitignore`, and proves that all else in it is tracked, ignored or empty.
    fn untracked(&mut self, folder: &Folder, tracked: &[(&[u8], Child)], level: usize) -> Proof {
        let find = |name: &[u8]| tracked.binary_search_by_key(&name, |(name, _)| name).ok();
        let (mut others, mut has_ignores) = (Vec::new(), false);
        let sort = |name: &[u8], kind| {
            has_ignores |= name.eq_ignore_ascii_case(b".gitignore");
            if find(name).is_none() && !(level == 0 && name == b".git") {
                others.push((name.to_vec(), kind));
            }
        };
        folder.list(sort).or_doubt(UNREADABLE)?;

        if has_ignores {
            self.add_ignores(&folder.read(b".gitignore").or_doubt("a .gitignore cannot be read")?)?;
        } else if let Some(Child::Leaf(entry)) = find(b".gitignore").map(|at| &tracked[at].1) {
            // git would read this one from the index.
            Doubt::unless(
                !entry.flags.contains(Flags::SKIP_WORKTREE),
                "a .gitignore is not checked out",
            )?;
        }
        for (name, kind) in others {
            let is_folder = kind == FileType::Directory;
            Doubt::unless(name != b".git", "it holds another repository")?;
            if !self.is_ignored(&name, is_folder)? {
                Doubt::unless(is_folder, "a file is untracked")?;
                self.descend(&folder.enter(&name).or_doubt(UNREADABLE)?, &name, &[], true, level)?;
            }
        }
        Ok(())
    }

    fn add_ignores(&mut self, text: &[u8]) -> Proof {
        // Under `core.ignoreCase`, git folds a bracket or an escape differently.
        let folds_alike = self.case == Case::Sensitive || !has_cased_class(text);
        Doubt::unless(folds_alike && Patterns::are_ordinary(text), "an ignore pattern is unusual")?;
        self.ignores.push(Patterns::parse(text, self.path.len()));
        Ok(())
    }

    fn is_ignored(&mut self, name: &[u8], is_folder: bool) -> Result<bool, Doubt> {
        // Only git for macOS heeds this setting.
        if cfg!(target_os = "macos") && !name.is_ascii() {
            let recomposed =
                self.repository.config.boolean("core.precomposeunicode")? == Some(true);
            Doubt::unless(!recomposed, "git would recompose a name")?;
        }
        let depth = self.path.len();
        self.path.extend(name);
        let verdict = self
            .ignores
            .iter()
            .rev()
            .find_map(|list| list.verdict(&self.path, is_folder, self.case));
        self.path.truncate(depth);
        Ok(verdict == Some(true))
    }
}

/// Whether `text` has an escaped capital, or one in brackets without its small letter, as `[Bb]` has.
fn has_cased_class(text: &[u8]) -> bool {
    let is_cased = |class: &[u8]| {
        let is_lone = |part: &[u8]| !class.contains_str(part.to_ascii_lowercase());
        let ranges = class.windows(3).filter(|range| range[1] == b'-');
        class.chunks(1).chain(ranges).any(is_lone)
    };
    let cased = |line: &[u8]| {
        let has_escape =
            line.windows(2).any(|pair| pair[0] == b'\\' && pair[1].is_ascii_uppercase());
        let mut classes = line.split_str("[").skip(1).map(|rest| match rest.split_once_str("]") {
            Some((class @ [.., last], _)) if !b"\\!^:".contains(last) => is_cased(class),
            _ => rest.iter().any(u8::is_ascii_uppercase),
        });
        has_escape || classes.any(|is_cased| is_cased)
    };
    text.lines().any(|line| !line.starts_with(b"#") && cased(line))
}
