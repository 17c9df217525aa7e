//! Which of git's settings and variables could make a fetch or a pull do something, though the remote
//! has nothing new. In the sections that those commands read, a name that is not known is a doubt.

use crate::git::read::config::GitConfig;
use crate::git::read::{Doubt, Proof};
use crate::os::environment::Environment;
use crate::os::path;
use crate::text::is_listed;
use bstr::ByteSlice;

pub fn prove_fetch_is_plain(config: &GitConfig, remote: &[u8]) -> Proof {
    config.prove_each(|entry| match entry.parts() {
        (b"remote", Some(which), name) if which == remote => {
            let known = "url fetch prune prunetags tagopt pushurl push promisor partialclonefilter \
                followremotehead";
            is_listed(known, name) || name.starts_with(b"annex-") || name.ends_with(b"-resolved")
        }
        (b"fetch", None, b"all") => entry.as_bool().is_some(),
        (b"fetch", None, b"parallel") => {
            entry.value.as_ref().is_some_and(|it| it.to_str_lossy().parse::<u16>().is_ok())
        }
        (b"fetch", None, name) => is_listed(
            "fsckobjects negotiationalgorithm output prune prunetags recursesubmodules unpacklimit \
             writecommitgraph",
            name,
        ),
        (b"transfer", _, name) => is_listed("fsckobjects unpacklimit", name),
        (b"protocol", None, b"version") => entry.is_one_of("2"),
        (b"protocol", scheme, _) => scheme.is_some_and(|it| !is_listed("http https ssh", it)),
        (b"pager", _, name) => !is_listed("fetch merge pull", name),
        (b"hook", ..) => false,
        _ => true,
    })
}

pub fn prove_merge_is_plain(config: &GitConfig, branch: &[u8]) -> Proof {
    config.prove_each(|entry| match entry.parts() {
        (b"branch", Some(which), b"mergeoptions") => which != branch,
        (b"pull" | b"merge", None, b"ff") => entry.as_bool().is_some() || entry.is_one_of("only"),
        (b"pull" | b"merge" | b"rebase", None, b"autostash") => entry.as_bool().is_some(),
        (b"pull", _, name) => name == b"rebase",
        (b"merge", None, b"conflictstyle") => entry.is_one_of("merge diff3 zdiff3"),
        (b"merge", None, name) => is_listed(
            "branchdesc defaulttoupstream diffstat directoryrenames guitool log renamelimit renames \
             renormalize stat summary tool",
            name,
        ),
        (b"core", None, b"logallrefupdates") => entry.as_bool().is_some(),
        _ => true,
    })
}

/// Whether a pull of `branch` rebases.
pub fn rebases(config: &GitConfig, branch: &[u8]) -> Result<bool, Doubt> {
    let own = config.get([b"branch.", branch, b".rebase"].concat())?;
    own.or(config.get("pull.rebase")?).map_or(Ok(false), |entry| {
        let keeps_merges = entry.is_one_of("merges").then_some(true);
        entry.as_bool().or(keeps_merges).ok_or_else(|| entry.doubt())
    })
}

/// Whether a pull that rebases goes on in spite of uncommitted changes. Only a newer git lets
/// `pull.autoStash` decide, so that counts against it and never for it.
pub fn stashes_for_rebase(config: &GitConfig) -> Result<bool, Doubt> {
    Ok(config.boolean("rebase.autostash")? == Some(true)
        && config.boolean("pull.autostash")? != Some(false))
}

/// Left to itself, git visits a submodule only for commits that it has just fetched.
pub fn prove_no_recursion(config: &GitConfig) -> Proof {
    config.prove_each(|entry| match entry.parts() {
        (b"submodule", _, b"recurse" | b"fetchrecursesubmodules")
        | (b"fetch", None, b"recursesubmodules") => {
            entry.as_bool() == Some(false) || entry.is_one_of("on-demand")
        }
        _ => true,
    })
}

/// Doubts any variable whose name starts with one of `prefixes`.
pub fn prove_unset(env: &Environment, prefixes: &str) -> Proof {
    let is_meant = |name: &&str| prefixes.split(' ').any(|prefix| name.starts_with(prefix));
    env.names().find(is_meant).map_or(Ok(()), |name| Err(Doubt::new(format!("{name} is set"))))
}

/// Proves that git's messages are not translated.
pub fn prove_english(env: &Environment) -> Proof {
    let locale = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().find_map(|name| env.get(name));
    let preferred = env.get("LANGUAGE").map(path::bytes).unwrap_or_default();
    let is_english = |locale: &[u8]| {
        let language = locale.split(|byte| b"_.@".contains(byte)).next().unwrap_or_default();
        matches!(language, b"" | b"C" | b"POSIX" | b"en")
    };
    // With no locale, macOS goes by the desktop's language.
    let is_known = locale.is_some() || !cfg!(target_os = "macos");
    let mut all = preferred.split(|byte| *byte == b':').chain(locale.map(path::bytes));
    Doubt::unless(is_known && all.all(is_english), "git may speak another language")
}
