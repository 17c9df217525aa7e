//! Which of git's settings could make it print something about a repository that has no changes.

use super::config::{ConfigEntry, GitConfig};
use super::{Doubt, Proof};
use crate::text::is_listed;
use bstr::ByteSlice;

/// The `core` settings that the reader either applies, or that only make git notice less than it
/// does, or that have nothing to do with status. Any other, perhaps from a newer git, is a doubt.
const HARMLESS_CORE: &str = "abbrev askpass attributesfile autocrlf bare bigfilethreshold checkstat \
    commentchar commentstring commitgraph compression deltabasecachelimit editor eol excludesfile \
    filemode fscache fsync fsyncmethod gitproxy hidedotfiles hookspath ignorecase ignorestat \
    logallrefupdates longpaths loosecompression multipackindex packedgitlimit packedgitwindowsize \
    pager precomposeunicode preloadindex protecthfs protectntfs quotepath repositoryformatversion \
    safecrlf sharedrepository sparsecheckout sparsecheckoutcone sshcommand symlinks trustctime \
    untrackedcache warnambiguousrefs whitespace worktree";

/// The `log.date` formats that every git knows.
const DATE_FORMATS: &str =
    "default human iso iso-strict iso8601 iso8601-strict local raw relative rfc rfc2822 short unix";

pub fn prove_silent(config: &GitConfig) -> Proof {
    config.prove_each(is_harmless)
}

fn is_harmless(entry: &ConfigEntry) -> bool {
    let is_bool = entry.as_bool().is_some();
    let (section, name) = entry.key.split_once_str(".").unwrap_or_default();
    match (section, name) {
        (b"core", b"fsmonitor") => is_bool,
        (b"core", _) => is_listed(HARMLESS_CORE, name),
        (b"extensions", _) => {
            is_listed("objectformat preciousobjects relativeworktrees worktreeconfig", name)
        }
        (b"pager", b"status") => entry.as_bool() == Some(false),
        (b"status", b"showuntrackedfiles") => entry.is_one_of("no normal all"),
        (b"status", b"renames") => is_bool || entry.is_one_of("copy copies"),
        (b"status", _) => {
            is_bool
                && is_listed(
                    "aheadbehind branch relativepaths short showstash submodulesummary",
                    name,
                )
        }
        (b"log", b"date") => entry.value.as_ref().is_some_and(|format| {
            let format = format.strip_prefix(b"auto:").unwrap_or(format);
            format.starts_with(b"format:")
                || format.starts_with(b"format-local:")
                || is_listed(DATE_FORMATS, format.strip_suffix(b"-local").unwrap_or(format))
        }),
        (b"log", b"excludedecoration" | b"initialdecorationset") => entry.value.is_some(),
        (b"log", b"diffmerges") => {
            entry.is_one_of("off none on m 1 first-parent separate c combined cc dense-combined")
        }
        (b"log", b"graphcolors") => entry.value.as_ref().is_some_and(|colours| {
            let mut words = colours.fields_with(|c| c == ',' || c == ' ');
            words.all(|word| {
                is_listed("normal black red green yellow blue magenta cyan white bold dim", word)
            })
        }),
        (b"log", b"decorate") => is_bool || entry.is_one_of("auto full short"),
        (b"log", _) => {
            is_bool && is_listed("abbrevcommit follow mailmap showroot showsignature", name)
        }
        (b"color", b"ui" | b"status" | b"diff") => is_bool || entry.is_one_of("always auto never"),
        (b"diff", b"algorithm") => entry.is_one_of("default histogram minimal myers patience"),
        (b"diff", b"orderfile") | (b"attr" | b"sparse" | b"trace2", _) => false,
        _ => true,
    }
}

/// With `status.branch`, even a short status of a clean repository has a line.
pub fn prove_no_branch_line(config: &GitConfig) -> Proof {
    config.prove_each(|entry| entry.key != "status.branch" || entry.as_bool() == Some(false))
}

/// Whether `git status` lists untracked files.
pub fn lists_untracked(config: &GitConfig) -> Result<bool, Doubt> {
    Ok(config.text("status.showuntrackedfiles")? != Some(b"no"))
}
