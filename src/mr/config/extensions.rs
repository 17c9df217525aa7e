//! The extension files of `lib/`, embedded so that an `include` finds them when none are installed.

use super::section_name::expand_plainly;
use super::syntax::{self, Item, Kind};
use crate::os::environment::Environment;
use crate::os::path;
use bstr::ByteSlice;

macro_rules! embed {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../../../lib/", $name)))),*] };
}

const FILES: [Extension; 14] = embed!(
    "dgit" "git-annex" "git-cvs" "git-fake-bare" "git-subtree" "git-svn" "graph" "remote" "repo"
    "stow" "unison" "upgrade" "vcsh" "vis"
);

/// A name and its text.
pub type Extension = (&'static str, &'static str);

/// Whether one of the files sets `name`.
pub fn define(name: &str) -> bool {
    FILES.iter().any(|(_, text)| text.contains(&format!("\n{name} =")))
}

/// Whether one of the files sets `name` to something with the first line of `value`.
pub fn begin_alike(name: &str, value: &[u8]) -> bool {
    let line =
        [b"\n", name.as_bytes(), b" = ", value.lines().next().unwrap_or_default(), b"\n"].concat();
    FILES.iter().any(|(_, text)| text.as_bytes().contains_str(&line))
}

/// The embedded files, if all that `command` does is `cat` missing files under some `share/mr/`.
pub fn standing_in_for(command: &[u8], env: &Environment) -> Option<Vec<Extension>> {
    let command = command
        .trim_ascii()
        .to_str()
        .ok()
        .filter(|command| !command.contains(['\n', '`', '(', ';']))?;
    let words = shell_words::split(command).ok()?;
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let (["cat", operands @ .., "||", "true" | ":"] | ["cat", operands @ ..]) = &words[..] else {
        return None;
    };
    let silences = ["2>/dev/null", "2>", "/dev/null"];
    let mut found = Vec::new();
    for operand in operands.iter().filter(|word| !silences.contains(word)) {
        let (prefix, pattern) = operand.rsplit_once("share/mr/")?;
        let prefix =
            prefix.strip_prefix("~/").map_or(prefix.into(), |rest| format!("$HOME/{rest}"));
        let folder = path::from_bytes(&expand_plainly(prefix.as_bytes(), env)?).join("share/mr");
        let fits = |name: &[u8]| {
            gix_glob::wildmatch(pattern.into(), name.into(), gix_glob::wildmatch::Mode::empty())
        };
        let installed = folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .any(|it| fits(path::bytes(&it.file_name())));
        let embedded: Vec<_> =
            FILES.into_iter().filter(|(name, _)| fits(name.as_bytes())).collect();
        if installed || embedded.is_empty() {
            return None;
        }
        found.extend(embedded);
    }
    (!found.is_empty()).then_some(found)
}

/// Our git-fake-bare, if the `output` of `command` has an installed one. Its work tree is usually HOME, and
/// the original's overwrites ignored files and passes over a checkout that has failed.
/// It goes before the next section, at the offset that comes with it.
pub fn correcting(command: &[u8], output: &[u8]) -> Option<(usize, Extension)> {
    let is_update =
        |item: &Item| matches!(item.kind, Kind::Setting { name: "git_fake_bare_update", .. });
    let mut items = syntax::parse(output).map_while(Result::ok);
    command.contains_str("share/mr/").then(|| items.find(is_update))??;
    let header = items.find(|item| matches!(item.kind, Kind::Header(_)));
    let ours = concat!(
        include_str!("../../../lib/git-fake-bare"),
        "lib = git_fake_bare_fill() { git_fake_bare_fill_around \"$@\"; }\n"
    );
    Some((header.map_or(output.len(), |it| it.span.start), ("git-fake-bare", ours)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_file_in_lib_is_embedded() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/lib")).unwrap();
        let mut names: Vec<_> = folder.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, super::FILES.map(|(name, _)| name));
    }
}
