//! The tags that a repository is given by `tags` and by `TAG_marker`.

use crate::mr::config::{Setting, Settings, tag_list};
use crate::os::path;
use crate::text::without_comment;
use bstr::ByteSlice;
use gix_glob::wildmatch::Mode;
use std::path::Path;

/// Whether a `tags` setting is an older config's action: it is shell and not a list, or plainly makes tags.
pub fn is_action(setting: Setting) -> bool {
    let text = setting.text();
    let makes_tags = |words: Vec<String>| {
        let is_tagger = |word: &str| {
            word.contains("ctags")
                || ["etags", "gtags", "gotags", "hasktags", "ripper-tags", "fast-tags"]
                    .contains(&word)
        };
        let runners =
            ["make", "gmake", "ninja", "rake", "just", "git", "hg", "bzr", "fossil", "jj"];
        match &words[..] {
            [first, ..] if is_tagger(first) => true,
            [first, second, ..] if runners.contains(&&**first) => {
                is_tagger(second) || ["tag", "tags"].contains(&&*second.to_lowercase())
            }
            _ => false,
        }
    };
    // A list with a slip in it, such as `node, c#`, is still not run.
    let is_shell = || {
        let is_option =
            |word: &[u8]| word.starts_with(b"-") || word == b"." || word.starts_with(b"./");
        let has_syntax =
            text.find_byteset("$;<>=|&\"'`(*").is_some() || text.fields().any(is_option);
        let first = text.fields().next().unwrap_or_default();
        (has_syntax || first.starts_with(b"/") || first.starts_with(b"~")) && !first.ends_with(b",")
    };
    setting.is_runnable()
        && tag_list(&text).map_or_else(is_shell, |words| !text.contains(&b',') && makes_tags(words))
}

/// The tags in the repository's `tags` setting, in the order given.
pub fn listed(settings: Settings) -> Vec<String> {
    let list = settings.get("tags").filter(|setting| !is_action(*setting));
    list.and_then(|setting| tag_list(&setting.text())).unwrap_or_default()
}

/// A tag as it is spelled at the start of a setting's name.
pub fn as_prefix(tag: &str) -> String {
    tag.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

/// Whether `folder` holds something for every glob of `marker`.
pub fn is_marked(folder: &Path, marker: Setting) -> bool {
    let text = marker.text();
    let globs: Vec<_> = text.lines().flat_map(|line| without_comment(line).fields()).collect();
    !globs.is_empty()
        && globs.iter().all(|glob| holds(folder, &glob.split_str("/").collect::<Vec<_>>()))
}

fn holds(place: &Path, glob: &[&[u8]]) -> bool {
    let Some((first, rest)) = glob.split_first() else {
        return place.exists();
    };
    if first.find_byteset("*?[\\").is_none() {
        return holds(&place.join(path::from_bytes(first)), rest);
    }
    // As in the shell, a wildcard does not match a leading dot.
    let fits = |name: &[u8]| {
        (first.starts_with(b".") || !name.starts_with(b"."))
            && gix_glob::wildmatch(first.as_bstr(), name.as_bstr(), Mode::empty())
    };
    let mut entries = place.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| fits(path::bytes(&entry.file_name())) && holds(&entry.path(), rest))
}
