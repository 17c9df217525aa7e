//! The checkouts that an untrusted file may ask for.

use super::paths::{confine, is_plain_path};
use super::{Code, Refusal};
use crate::os::path;
use crate::text::shell;
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

/// The clone commands that are allowed. Each is followed by a URL and an optional name.
const COMMANDS: [&str; 16] = [
    "git clone",
    "svn co",
    "svn checkout",
    "bzr checkout",
    "bzr clone",
    "bzr branch",
    "bzr get",
    "hg clone",
    "darcs get",
    "darcs clone",
    "vv clone",
    "jj git clone --colocate",
    "jj git clone --no-colocate",
    "jj git clone",
    "pijul clone",
    "vcsh clone",
];

/// The options of `git clone` that take a value, and those that take none.
const GIT_OPTIONS: [&str; 6] = ["-b", "--branch", "-o", "--origin", "--depth", "--filter"];
const GIT_FLAGS: [&str; 4] = ["--bare", "--mirror", "--single-branch", "--no-single-branch"];

#[derive(Debug)]
pub struct Checkout {
    text: BString,
    words: Vec<String>,
    url: String,
    /// The command that then switches to a branch, or none.
    switch: Vec<String>,
    /// The folders that it may create, relative to where it runs.
    destinations: Vec<String>,
}

pub struct GitClone {
    pub url: String,
    /// The folder that git makes, relative to where it runs.
    pub folder: PathBuf,
}

impl Checkout {
    pub(super) fn check(text: BString) -> Result<Self, Refusal> {
        let refuse = |why: &str| Refusal::Checkout(why.into());
        let line = text.trim_ascii().to_str().map_err(|_| refuse("is not UTF-8"))?;
        if line.contains('\n') {
            return Err(refuse("must be a single line"));
        }
        let mut words = shell_words::split(line).map_err(|_| refuse("has an unclosed quote"))?;
        let switch = take_switch(&mut words);
        let after = |command: &str| {
            let (start, rest) = words.split_at_checked(command.split(' ').count())?;
            start.iter().eq(command.split(' ')).then_some(rest)
        };
        let rest = COMMANDS.into_iter().find_map(after);
        let mut rest = rest
            .ok_or_else(|| refuse("is not a plain clone, such as `git clone URL NAME`"))?
            .iter();

        let mut operands = Vec::new();
        while let Some(word) = rest.next() {
            let (option, attached) =
                word.split_once('=').filter(|_| word.starts_with("--")).unzip();
            if !word.starts_with('-') {
                operands.push(word.as_str());
            } else if words[0] == "git" && GIT_OPTIONS.contains(&option.unwrap_or(word)) {
                let value = attached.or_else(|| rest.next().map(String::as_str));
                // A filter is written as in `blob:limit=1m`.
                let is_filter = option.unwrap_or(word) == "--filter";
                value
                    .filter(|value| {
                        value
                            .split(|c| is_filter && ":=".contains(c))
                            .all(|part| is_plain_path(part.as_bytes()))
                    })
                    .ok_or_else(|| refuse("gives an option an odd value"))?;
            } else if words[0] != "git" || !GIT_FLAGS.contains(&&**word) {
                return Err(refuse(&format!("may not have the option {word:?}")));
            }
        }
        let destinations = match operands[..] {
            [] | [_, _, _, ..] => return Err(refuse("must have one URL and at most one name")),
            [url, ..] if !is_url(url) => return Err(refuse(&format!("has the odd URL {url:?}"))),
            [url] => guessed_names(url),
            [_, name] => vec![name.into()],
        };
        let fits = |name: &String| {
            is_plain_path(name.as_bytes()) && (words[0] != "vcsh" || !name.contains('/'))
        };
        if !destinations.iter().all(fits) {
            return Err(refuse("must create a folder with a plain relative name"));
        }
        if switch
            .get(2)
            .is_some_and(|it| operands.len() != 2 || *it != format!("./{}", operands[1]))
        {
            return Err(refuse("may switch branches only in the folder that it names"));
        }
        let url = operands[0].into();
        Ok(Self { text, words, url, switch, destinations })
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    /// The URL and the folder that is made, if this is a `git clone`.
    pub(super) fn into_git_clone(self) -> Option<GitClone> {
        let is_bare = self.words.iter().any(|word| matches!(&**word, "--bare" | "--mirror"));
        let folder = match &self.destinations[..] {
            [named] => named,
            [_, stem, bare] => {
                if is_bare {
                    bare
                } else {
                    stem
                }
            }
            _ => return None,
        };
        (self.words[0] == "git").then(|| GitClone { url: self.url, folder: folder.into() })
    }

    /// The checked words, if running them in `parent` writes only inside the config's `folder`.
    pub fn authorize(&self, parent: &Path, folder: &Path, home: &Path) -> Result<Code, Refusal> {
        if self.words[0] == "vcsh" && path::real(home) != folder {
            return Err(Refusal::NotHome);
        }
        self.destinations.iter().try_for_each(|name| confine(&parent.join(name), folder))?;
        let clone = shell::join(&self.words);
        Ok(Code(match &self.switch[..] {
            [] => clone,
            switch => [&clone[..], b" && { ", &shell::join(switch), b" || :; }"].concat().into(),
        }))
    }
}

/// Takes from the end of a `git clone` what `register` writes to bring back a branch.
fn take_switch(words: &mut Vec<String>) -> Vec<String> {
    const FORM: &str = "&& { git -C _ checkout -q --track -b _ _ || :; }";
    let form = Vec::from_iter(FORM.split(' '));
    let fits = |(word, wanted): (&String, &&str)| match *wanted {
        "_" => is_plain_path(word.trim_start_matches("./").as_bytes()),
        "-b" => word.eq_ignore_ascii_case("-b"),
        _ => word == wanted,
    };
    let start = words.len().saturating_sub(form.len());
    if start == 0 || words[0] != "git" || !words[start..].iter().zip(&form).all(fits) {
        return Vec::new();
    }
    words.split_off(start)[2..form.len() - 3].into()
}

/// The URL is quoted before it runs, so it must also be free of all that a shell would have expanded.
fn is_url(url: &str) -> bool {
    let is_literal = |c: char| c.is_alphanumeric() || "-_.+:@/~%=,".contains(c);
    url.chars().all(is_literal) && RemoteUrl::parse(url).is_safe_from_strangers()
}

/// The names that the tools derive from a URL when they are given none.
fn guessed_names(url: &str) -> Vec<String> {
    let url = RemoteUrl::parse(url);
    let (last, stem) = (url.last_part().as_bstr(), url.default_folder().as_bstr());
    vec![last.to_string(), stem.to_string(), format!("{stem}.git")]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_clones_are_accepted() {
        let accepted = [
            "git clone 'git@host:a/b.git'",
            "git clone --bare --depth=1 -b release/1.0 https://host/a.git sub/a",
            "\nsvn co \"svn+ssh://me@host/a%20b\" a  ",
            "jj git clone ../a a",
            "git clone --depth=1 --no-single-branch '--filter=blob:limit=1m' u a",
            "git clone u a && { git -C './a' checkout -q --track -b x refs/remotes/origin/x || :; }",
        ];
        for line in accepted {
            assert!(Checkout::check(line.into()).is_ok(), "{line}");
        }
    }

    #[test]
    fn anything_more_is_refused() {
        let refused = [
            "git clone",
            "git clone u a b",
            "git clone u a; rm x",
            "git clone u a && true",
            "git clone u a && { git -C ./b checkout -q --track -b x y || :; }",
            "git clone u a && { git -C ./a checkout -q --track -b x --force || :; }",
            "git clone u && { git -C ./u checkout -q --track -b x y || :; }",
            "git clone --recursive u",
            "git clone -b --upload-pack=x u",
            "git clone -c core.hooksPath=x u",
            "git clone ext::sh a",
            "git clone toy://host/a a",
            "git clone ssh://-oProxyCommand=x/a a",
            "git clone u ../a",
            "git clone u /a",
            "git clone u .git/hooks",
            "git clone https://host/.hg",
            "git clone https://host/..",
            "hg clone --bare u",
            "'git clone' u",
            "vcsh clone u a/b",
        ];
        for line in refused {
            assert!(Checkout::check(line.into()).is_err(), "{line}");
        }
    }
}
