//! The shell command that brings a repository back: the same remotes, layout, shape and branch.

mod remote_settings;
mod shape;

pub use remote_settings::RemoteSettings;

use super::cli::{Git, GitError};
use super::repo::GitRepo;
use crate::os::path;
use crate::text::shell::{join, quote};
use bstr::{BString, ByteSlice, ByteVec};
use shape::{Sequel, Shape};
use std::path::Path;

/// The shell commands that clone a repository again. They are run in the folder above it.
pub struct CloneCommand {
    /// The URL that the clone is made from.
    pub source: BString,
    /// The clone itself. An untrusted config may hold this much, unless `is_linked`.
    pub first: BString,
    /// The commands that follow the clone, each with a description of what it brings back.
    pub more: Vec<Sequel>,
    /// The keys of git's settings that the commands do not bring back.
    pub unrecorded: Vec<BString>,
    /// A linked work tree needs its main one to be there first.
    pub is_linked: bool,
    /// A linked work tree's branch that follows none, and so may be on no other machine.
    pub local_branch: Option<BString>,
}

#[derive(Debug, thiserror::Error)]
pub enum CloneCommandError {
    #[error("this repository has no remote to check it out from")]
    NoRemote,
    #[error("it is a linked work tree that is on no branch")]
    Detached,
    #[error(transparent)]
    Git(#[from] GitError),
}

impl CloneCommand {
    /// `name` is what the folder is to be called. Without `has_more`, only the first command is going to run.
    pub fn of(
        repo: &GitRepo,
        name: &[u8],
        is_bare: bool,
        has_more: bool,
    ) -> Result<Self, CloneCommandError> {
        let git = repo.git();
        let remotes = RemoteSettings::read(&git)?;
        if repo.common_dir() != repo.git_dir {
            return Self::linked(repo, &remotes, name);
        }
        let main = remotes.main().ok_or(CloneCommandError::NoRemote)?;
        let source = remotes.urls(main, "url").swap_remove(0);
        // A bare clone may sit in a folder of work trees, as `.git` or behind a file of that name.
        let git_dir = path::real(&repo.git_dir);
        let inside = git_dir.strip_prefix(&repo.folder).ok().map(path::bytes);
        let inside = inside.filter(|inside| repo.layout.is_none() && !inside.is_empty());
        let is_bare = is_bare || inside.is_some();
        let is_jj = repo.folder.join(".jj").is_dir();

        let mut clone_command = Self {
            source,
            first: BString::default(),
            more: Vec::new(),
            unrecorded: Vec::new(),
            is_linked: false,
            local_branch: None,
        };
        if let Some(inside) = inside.filter(|inside| *inside != b".git") {
            let [pointer, file] =
                [[b"gitdir: ./", inside], [name, b"/.git"]].map(|it| quote(it.concat()));
            clone_command.more.push((
                "its .git file".into(),
                [b"printf '%s\\n' ", &pointer[..], b" >", &file].concat().into(),
            ));
        }
        let in_it = [b"git -C ", &quote([b"./", name].concat())[..]].concat();
        let mut add = |what: &str, subject: &[u8], words: &str, operands: &[&[u8]]| {
            let command = [&in_it, words.as_bytes(), &join(operands)].join(&b' ');
            clone_command.more.push((format!("the {what} {}", subject.as_bstr()), command.into()));
        };
        for remote in remotes.names() {
            let urls = remotes.urls(remote, "url");
            if remote != main {
                add("remote", remote, "remote add --", &[remote, &urls[0]]);
            }
            let key = |name: &str| [b"remote", remote, name.as_bytes()].join(&b'.');
            for url in &urls[1..] {
                add("second URL of", remote, "config --add --", &[&key("url"), url]);
            }
            for url in remotes.urls(remote, "pushurl") {
                add("push URL of", remote, "config --add --", &[&key("pushurl"), &url]);
            }
        }
        // A bare clone is made without any.
        let refspecs = remotes.values("remote", main, "fetch");
        let is_mirror = remotes.values("remote", main, "mirror").pop() == Some(b"true")
            && refspecs == [b"+refs/*:refs/*"];
        if is_bare && !is_mirror && !refspecs.is_empty() {
            let key = |name: &str| [b"remote", main, name.as_bytes()].join(&b'.');
            for refspec in refspecs {
                add("refspec of", main, "config --add --", &[&key("fetch"), refspec]);
            }
            add("other refs of", main, "fetch -q --", &[main]);
        }
        let shape = Shape { repo, git: &git, remotes: &remotes, main, in_it: &in_it };
        clone_command.unrecorded = shape.unrecorded();
        clone_command.more.extend(shape.settings());
        let mut options = if is_jj { Vec::new() } else { shape.clone_options()? };
        if !is_bare && !is_jj {
            let sparse = shape.sparse_checkout()?;
            // Until the patterns are set, a sparse clone has only the files at its top.
            options.extend((sparse.is_some() && has_more).then(|| "--sparse".into()));
            clone_command.more.extend(sparse);
            clone_command.more.extend(shape.upstream_of_default()?);
            if shape.single_branch().is_none() {
                clone_command.more.extend(switch(&git, &remotes, main, &in_it)?);
            }
            clone_command.more.extend(shape.submodules()?);
        }
        let mut first = BString::from(match (is_jj, is_bare) {
            (true, _) => "jj git clone --colocate",
            (false, true) if is_mirror => "git clone --mirror",
            (false, true) => "git clone --bare",
            (false, false) => "git clone",
        });
        for option in options {
            first.push_str([b" ", &option[..]].concat());
        }
        // As in the original, a lone remote comes back as origin.
        if main != b"origin" && !clone_command.more.is_empty() {
            first.push_str(
                [if is_jj { &b" --remote "[..] } else { b" -o " }, &quote(main)].concat(),
            );
        }
        if clone_command.source.starts_with(b"-") || name.starts_with(b"-") {
            first.push_str(" --");
        }
        let destination = bstr::join("/", [name].into_iter().chain(inside));
        first.push_str([b" ", &join([&clone_command.source[..], &destination])[..]].concat());

        Ok(Self { first, ..clone_command })
    }

    fn linked(
        repo: &GitRepo,
        remotes: &RemoteSettings,
        name: &[u8],
    ) -> Result<Self, CloneCommandError> {
        let branch = remotes.branch.as_ref().ok_or(CloneCommandError::Detached)?;
        let common = path::real(&repo.common_dir());
        let way = Path::new(".").join(path::way(repo.folder.parent().unwrap_or(&common), &common));
        let git = [b"git --git-dir=", &quote(path::bytes(&way))[..]].concat();
        let add = [&git[..], b"worktree add -f --", &join([name, branch])].join(&b' ');
        // In a bare clone no branch has an upstream, so the recorded one is set again.
        let follow = |part: &str| {
            let key = [b"branch", &branch[..], part.as_bytes()].join(&b'.');
            let command = [&git[..], b"config --", &join([&key, remotes.of_branch(part)?])];
            Some((format!("the upstream of {branch}"), command.join(&b' ').into()))
        };
        Ok(Self {
            source: path::bytes(&common).into(),
            first: add.into(),
            more: ["remote", "merge"].into_iter().filter_map(follow).collect(),
            unrecorded: Vec::new(),
            is_linked: true,
            local_branch: remotes.of_branch("merge").is_none().then(|| branch.clone()),
        })
    }
}

/// The command that brings back the present branch, if a remote has it and a clone from `main` starts
/// on another. `in_it` runs git in that clone.
fn switch(
    git: &Git,
    remotes: &RemoteSettings,
    main: &[u8],
    in_it: &[u8],
) -> Result<Option<Sequel>, GitError> {
    let Some(branch) = &remotes.branch else { return Ok(None) };
    let tracking = |remote: &[u8], name: &[u8]| [b"refs/remotes/", remote, b"/", name].concat();
    let default = git.symbolic_ref(tracking(main, b"HEAD"))?;
    // Only a clone notes the default branch. Without that, go by the usual names.
    let is_default = |name: &[u8]| match &default {
        Some(default) => *default == tracking(main, name),
        None => matches!(name, b"main" | b"master"),
    };
    let upstream = remotes.of_branch("merge").filter(|_| remotes.of_branch("remote") == Some(main));
    let upstream = upstream.and_then(|it| it.strip_prefix(b"refs/heads/"));
    let find_namesake = || {
        for remote in [main].into_iter().chain(remotes.names()) {
            if git.object_id(tracking(remote, branch))?.is_some() {
                return Ok(Some(remote));
            }
        }
        Ok::<_, GitError>(None)
    };
    let (remote, theirs) = match upstream {
        Some(theirs) if !is_default(theirs) => (main, theirs),
        _ if !is_default(branch)
            && let Some(remote) = find_namesake()? =>
        {
            (remote, &branch[..])
        }
        _ => return Ok(None),
    };
    let mut command = BString::from("{ ");
    if remote != main {
        command.push_str([in_it, b" fetch -q -- ", &quote(remote), b" && "].concat());
    }
    let create: &[u8] = if default.is_some() { b"-b " } else { b"-B " };
    let names = join([&branch[..], &tracking(remote, theirs)]);
    // The branch may be merged and deleted long before the config is next used.
    command.push_str([in_it, b" checkout -q --track ", create, &names, b" || :; }"].concat());
    Ok(Some((format!("the branch {branch}"), command)))
}
