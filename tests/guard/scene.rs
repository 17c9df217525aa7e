//! A random home folder, and the git commands to try in it.

use crate::support::Sandbox;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::fmt::Write;
use std::fs;
use std::os::unix::fs::symlink;

pub const REPOSITORY: &str = ".config/vcsh/repo.d/dots.git";
/// The name that a sparse checkout leaves out.
pub const LEFT_OUT: &str = "README";
/// The text of a file that no commit has.
pub const MINE: &str = "mine";

/// Few, so that they collide, and some are the folders of others.
const NAMES: [&str; 9] = ["a", "b", "d", "d/a", "d/b", "d/e", "d/e/a", LEFT_OUT, "d/\"é *\n"];

/// The branch and the parent of each commit. HOME starts on `local`, whose upstream is `main`.
const COMMITS: [(&str, usize); 7] =
    [("base", 0), ("main", 1), ("main", 2), ("side", 1), ("side", 4), ("local", 1), ("local", 6)];

const WRITING: [&str; 31] = [
    "pull",
    "pull",
    "pull --rebase",
    "pull --ff-only",
    "pull --rebase --autostash origin side",
    "pull -X theirs origin side",
    "merge origin/side",
    "merge --squash origin/side",
    "merge --no-ff --autostash origin/side",
    "rebase origin/side",
    "rebase --apply origin/side",
    "rebase --onto origin/side HEAD~1",
    "rebase --skip",
    "checkout side",
    "checkout -m side",
    "checkout --detach origin/base",
    "switch side",
    "switch -",
    "cherry-pick origin/side",
    "cherry-pick origin/base..origin/side",
    "cherry-pick -n origin/side~1 origin/side",
    "revert HEAD",
    "am -3 <$T/patches",
    "am $T/patches",
    "stash",
    "stash pop",
    "reset --keep origin/side",
    "reset --merge origin/side",
    "read-tree -m -u HEAD origin/side",
    "mv d moved",
    "rm -rf --ignore-unmatch a d",
];

const OVERWRITING: [&str; 11] = [
    "reset --hard",
    "reset --hard origin/side",
    "reset --ha origin/base",
    "checkout -f side",
    "checkout origin/side -- .",
    "checkout origin/side -- ~/d",
    "switch --discard-changes side",
    "restore -s origin/side .",
    "mv -f a b",
    "merge --abort",
    "rebase --abort",
];

const SWEEPING: [&str; 8] = [
    "clean -fd",
    "clean -fdx",
    "clean -fX",
    "clean -fdx d",
    "clean -fx '*'",
    "stash -u",
    "stash push --all",
    "stash push -a -- d",
];

/// The commands that change what is tracked, for the steps after them.
const STAGING: [&str; 5] =
    ["add -f a", "add -f d", "rm -r --cached --ignore-unmatch a d", "reset origin/side", "fetch"];

#[derive(Clone, Copy, Debug)]
enum Content {
    File(&'static str),
    Link(&'static str),
}

#[derive(Clone, Copy, Debug)]
enum Ignoring {
    Nothing,
    ByOwnFile,
    ByGitignore,
    ByInfoExclude,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sparseness {
    Full,
    ByHand,
    ByVcshExclude,
}

#[derive(Clone, Copy, Debug)]
enum Way {
    Shortcut,
    Run,
    Foreach,
    OptionsFirst,
    Alias,
    ShellAlias,
    FakeBare,
    /// `vcsh pull` and `mr update`, where they are the same as the words.
    VcshPull,
    MrUpdate,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub words: &'static str,
    way: Way,
}

#[derive(Clone, Debug)]
pub struct Scene {
    /// What each of `COMMITS` writes or removes.
    commits: Vec<Vec<(&'static str, Option<Content>)>>,
    has_local_commits: bool,
    /// The user's files. They are written wherever there is room, and so over tracked files too.
    files: Vec<(&'static str, Content)>,
    /// The names that are then added to the index, if they are there.
    staged: Vec<&'static str>,
    /// Whether a filter scrambles the files called `a`.
    has_filter: bool,
    /// What each of the other repositories tracks, if it is there.
    others: Vec<Vec<&'static str>>,
    ignoring: Ignoring,
    sparseness: Sparseness,
    pub steps: Vec<Step>,
}

/// Each git command that a step may run.
pub fn all_words() -> Vec<&'static str> {
    [&WRITING[..], &OVERWRITING, &SWEEPING, &STAGING].concat()
}

pub fn any_scene() -> impl Strategy<Value = Scene> {
    use {Content::*, Ignoring::*, Sparseness::*, Way::*};
    let name = || select(&NAMES[..]);
    let theirs = select(vec![Some(File("one\n")), Some(File("two\n")), Some(Link("one")), None]);
    // The filter turns "one" into "bar".
    let texts = [MINE, MINE, MINE, "one\n", "one\n", "bar\n"].map(File);
    let mine = select([&texts[..], &[Link(MINE), Link("one")]].concat());

    let ways =
        [Shortcut, Run, Foreach, OptionsFirst, Alias, ShellAlias, FakeBare, VcshPull, MrUpdate];
    let step =
        (select(all_words()), select(ways.to_vec())).prop_map(|(words, way)| Step { words, way });
    (
        vec(vec((name(), theirs), 1..3), COMMITS.len()),
        any::<bool>(),
        (vec((name(), mine), 1..6), vec(name(), 0..2), proptest::bool::weighted(0.25)),
        vec(vec(name(), 0..3), 1..3),
        select(vec![Nothing, ByOwnFile, ByGitignore, ByInfoExclude]),
        select(vec![Full, Full, ByHand, ByVcshExclude]),
        vec(step, 1..4),
    )
        .prop_map(|(commits, has_local_commits, home, others, ignoring, sparseness, steps)| {
            let (files, staged, has_filter) = home;
            Scene {
                commits,
                has_local_commits,
                files,
                staged,
                has_filter,
                others,
                ignoring,
                sparseness,
                steps,
            }
        })
}

impl Step {
    pub fn overwrites(&self) -> bool {
        OVERWRITING.contains(&self.words)
    }

    /// Whether git merges contents, so that what it writes depends on more than the names in the commits.
    pub fn merges(&self) -> bool {
        let starts =
            ["am", "checkout -m", "cherry-pick", "merge", "pull", "rebase", "revert", "stash pop"];
        !self.overwrites() && starts.iter().any(|start| self.words.starts_with(start))
    }

    pub fn sweeps(&self) -> bool {
        SWEEPING.contains(&self.words)
    }

    /// `stash -u` may take the new files that lie beside tracked ones, which are all in `d`.
    pub fn folder_to_sweep(&self) -> Option<&'static str> {
        (self.sweeps() && self.words.ends_with(" d") || self.words == "stash -u").then_some("d")
    }

    /// A shell command. The other repositories are hidden, so those for all mean only this one.
    pub fn through_vcsh(&self) -> String {
        let (verb, rest) = self.words.split_once(' ').unwrap_or((self.words, ""));
        let start = match self.way {
            Way::VcshPull if self.words == "pull" => "vcsh pull".into(),
            Way::MrUpdate if verb == "pull" => "mr -t -c $T/mrconfig -d $T update".into(),
            Way::Shortcut | Way::VcshPull | Way::MrUpdate => format!("vcsh dots {verb}"),
            Way::Run => format!("vcsh run dots git {verb}"),
            Way::Foreach => format!("vcsh foreach -p {verb}"),
            Way::OptionsFirst => format!("cd /; vcsh dots -C ~ --no-pager -c a.b=c {verb}"),
            Way::Alias => format!("vcsh dots -c alias.x='-P y' -c alias.y={verb} x"),
            Way::ShellAlias => format!("vcsh dots -c alias.x='!git {verb}' x"),
            Way::FakeBare => format!("GIT_DIR=~/{REPOSITORY} mr --internal git {verb}"),
        };
        format!("unset GIT_DIR; {start} {rest}")
    }
}

impl Scene {
    pub fn is_sparse(&self) -> bool {
        self.sparseness != Sparseness::Full
    }

    pub fn build(&self, sandbox: &Sandbox) {
        fs::write(sandbox.root.join("history"), self.history()).unwrap();
        let start = if self.has_local_commits { "local" } else { "base" };
        let sparse = match self.sparseness {
            Sparseness::Full => String::new(),
            Sparseness::ByHand => format!(
                "git config core.sparseCheckout true
                printf '/*\\n!/{LEFT_OUT}\\n' >$GIT_DIR/info/sparse-checkout"
            ),
            Sparseness::ByVcshExclude => format!("VCSH_EXCLUDE=/{LEFT_OUT} vcsh upgrade dots"),
        };
        let filter = match self.has_filter {
            true => "git config filter.rot.clean 'tr a-z n-za-m'; git config filter.rot.smudge 'tr a-z n-za-m'
                echo 'a filter=rot' >$GIT_DIR/info/attributes",
            false => "",
        };
        let ignore_file = match self.ignoring {
            Ignoring::Nothing => "/dev/null",
            Ignoring::ByOwnFile => ".gitignore.d/dots",
            Ignoring::ByGitignore => ".gitignore",
            Ignoring::ByInfoExclude => "$GIT_DIR/info/exclude",
        };
        sandbox.shell(&format!(
            "mv .gitconfig $T/gitconfig; printf '[pull]\\nrebase = false\\n' >>$T/gitconfig
            export GIT_CONFIG_GLOBAL=$T/gitconfig GIT_TEMPLATE_DIR= VCSH_WORKTREE=relative
            export GIT_DIR=$T/origin; git init --bare; git fast-import <$T/history
            git format-patch --stdout base..side >$T/patches
            export GIT_DIR=~/{REPOSITORY}; echo \"[$GIT_DIR]\" >$T/mrconfig
            vcsh init dots; mkdir $GIT_DIR/info; echo '*' >{ignore_file}
            for other in .0 .1; do cp -a $GIT_DIR $GIT_DIR/../$other.git; done
            {sparse}
            {filter}
            git remote add -f origin $T/origin; git checkout -b main origin/{start}
            git checkout origin/side~1 -- . && git stash || git reset --hard
            git branch -u origin/main; git update-ref refs/remotes/origin/main origin/base"
        ));
        self.scatter_files(sandbox);
    }

    fn scatter_files(&self, sandbox: &Sandbox) {
        for (name, content) in &self.files {
            let file = sandbox.home.join(name);
            _ = fs::create_dir_all(file.parent().unwrap());
            _ = fs::remove_file(&file);
            // Only its text tells the user's file from one that git has left there.
            let mark = |text| if *name == LEFT_OUT && self.is_sparse() { MINE } else { text };
            _ = match *content {
                Content::File(text) => fs::write(file, mark(text)),
                Content::Link(target) => symlink(mark(target), file),
            };
        }
        let own = sandbox.home.join(REPOSITORY);
        let others = self.others.iter().enumerate();
        let others =
            others.map(|(number, names)| (own.with_file_name(format!(".{number}.git")), names));
        for (folder, names) in others.chain([(own.clone(), &self.staged)]) {
            // A file that a sparse checkout leaves out is never the repository's.
            for name in names.iter().filter(|name| folder != own || **name != LEFT_OUT) {
                let mut git = sandbox.command("git");
                git.env("GIT_DIR", &folder).args(["update-index", "--add", name]).output().unwrap();
            }
        }
    }

    /// As input for `git fast-import`.
    fn history(&self) -> String {
        let mut text = String::new();
        for (mark, ((branch, parent), changes)) in (1..).zip(COMMITS.iter().zip(&self.commits)) {
            let by = "committer T <t@example.org> 1500000000 +0000";
            _ = writeln!(text, "commit refs/heads/{branch}\nmark :{mark}\n{by}\ndata 1\n{mark}");
            if *parent > 0 {
                _ = writeln!(text, "from :{parent}");
            }
            for (name, content) in changes {
                _ = match content {
                    Some(Content::File(it)) => {
                        writeln!(text, "M 644 inline {name:?}\ndata 4\n{it}")
                    }
                    Some(Content::Link(it)) => {
                        writeln!(text, "M 120000 inline {name:?}\ndata 3\n{it}")
                    }
                    None => writeln!(text, "D {name:?}"),
                };
            }
        }
        text
    }
}
