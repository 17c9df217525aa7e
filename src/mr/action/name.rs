//! From the word that was typed to an action: aliases and abbreviations.

use crate::mr::config::{Config, Setting};
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::text::suggest::did_you_mean;
use bstr::ByteSlice;
use std::collections::{BTreeMap, BTreeSet};

/// Endings of settings that are never actions.
const NOT_ACTIONS: [&str; 6] = ["lib", "order", "test", "marker", "default", "uncommitted"];
/// Settings that are usually data, though an older config may have an action of the same name.
const USUALLY_DATA: [&str; 4] = ["jobs", "select", "ssh", "tags"];

/// Every word that can be typed as an action.
pub struct Vocabulary<'a> {
    /// The names that the original knows too.
    established: BTreeSet<&'a str>,
    /// The rest. They get an abbreviation only if no established name wants it: `di` is still diff.
    added: BTreeSet<&'a str>,
    aliases: BTreeMap<&'a str, &'a str>,
}

impl<'a> Vocabulary<'a> {
    /// The actions in `config`, and mr's own `commands`: those that the original has, then the others.
    pub fn new(config: &'a Config, commands: [Vec<&'a str>; 2]) -> Self {
        let [mut established, mut added] = commands.map(BTreeSet::from_iter);
        for setting in config.definitions() {
            let name = setting.name();
            // The original takes the last word of every setting for an action, and only that.
            let last = name.rsplit('_').next().unwrap_or(name);
            let is_action = name == "test" || !NOT_ACTIONS.contains(&last);
            if is_action && setting.is_whole() && !USUALLY_DATA.contains(&last) {
                established.insert(last);
            } else if is_action {
                added.insert(last);
            }
            if !setting.is_built_in() && (is_action || last == "default") && name != "share_ssh" {
                added.insert(name.strip_suffix("_default").unwrap_or(name));
            }
        }
        let aliases: BTreeMap<_, _> = config
            .aliases
            .iter()
            .map(|(name, to)| (&**name, to.to_str().unwrap_or_default()))
            .collect();
        established.extend(aliases.keys());
        established.remove("");
        Self { established, added, aliases }
    }

    /// The names worth offering: `git_gc` can be typed, but `gc` is what is meant.
    pub fn offered(&self) -> BTreeSet<&'a str> {
        let worthwhile =
            |name: &&str| !name.contains('_') && (*name == "tags" || !USUALLY_DATA.contains(name));
        self.established.union(&self.added).copied().filter(worthwhile).collect()
    }

    pub fn resolve(&self, typed: &str) -> Result<&'a str> {
        if let Some(exact) =
            self.established.get(typed).filter(|_| !self.aliases.contains_key(typed))
        {
            return Ok(exact);
        }
        let word = self.aliases.get(typed).copied().unwrap_or(typed);
        let candidates =
            [&self.established, &self.added].map(|names| self.starting_with(names, word));
        let exact = self.added.get(word).copied();
        match (&candidates[0][..], exact, &candidates[1][..]) {
            (&[only], ..) | (_, Some(only), _) | ([], None, &[only]) => Ok(only),
            ([], None, []) => {
                let hint = did_you_mean(word, self.offered());
                let hint = hint.unwrap_or_else(|| {
                    format!("the actions are {}", Vec::from_iter(self.offered()).join(", "))
                });
                Err(Error::Invalid(format!("unknown action '{word}'"), Some(hint)))
            }
            ([], None, several) | (several, ..) => Err(Error::Invalid(
                format!("'{word}' could be {}", several.join(" or ")),
                Some("type more of it".into()),
            )),
        }
    }

    /// The distinct actions that `word` names, or else abbreviates.
    fn starting_with(&self, names: &BTreeSet<&'a str>, word: &str) -> Vec<&'a str> {
        let fits = |name: &&str| {
            if names.contains(word) {
                *name == word
            } else {
                !word.is_empty() && name.starts_with(word)
            }
        };
        let meaning =
            |name| self.aliases.get(name).copied().filter(|_| name != word).unwrap_or(name);
        Vec::from_iter(names.iter().copied().filter(fits).map(meaning).collect::<BTreeSet<_>>())
    }
}

/// Whether the user's config has a command for `action`, in any of the forms that a lookup tries.
pub fn is_user_defined(config: &Config, action: &str) -> bool {
    let defines = |name: &str| match name.strip_suffix(action) {
        Some("pre_" | "post_") => false,
        Some(prefix) => prefix.is_empty() && action != "tags" || prefix.ends_with('_'),
        None => name.strip_suffix("_default") == Some(action),
    };
    config.definitions().any(|setting| !setting.is_built_in() && defines(setting.name()))
}

/// Whether `setting`, whose name mr now reads as data, looks like an older config's action: it has
/// shell syntax, or starts with something that a shell could run.
pub fn looks_like_command(env: &Environment, config: &Config, setting: Setting) -> bool {
    let text = setting.own_text();
    let first = text.fields().next().unwrap_or_default().to_str_lossy();
    let defines = |library: Setting| {
        !library.is_built_in() && library.own_text().contains_str(format!("{first}()"))
    };
    setting.is_runnable()
        && (text.find_byteset("$;<>=\"'`").is_some()
            || first.starts_with(['.', '/', '~'])
            || first == "cd"
            || env.find_program(&first).is_some()
            || config.global("lib").is_some_and(|lib| lib.history().any(defines)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(typed: &str) -> String {
        let vocabulary = Vocabulary {
            established: ["diff", "commit", "ci", "config", "importer", "longalias", "d2"].into(),
            added: ["discover", "import", "overview", "my_thing"].into(),
            aliases: [("ci", "commit"), ("longalias", "diff"), ("d2", "dif")].into(),
        };
        vocabulary.resolve(typed).map_or_else(|error| error.to_string(), String::from)
    }

    #[test]
    fn established_names_keep_their_abbreviations() {
        assert_eq!(
            ["di", "dis", "import", "ov", "my"].map(resolve),
            ["diff", "discover", "importer", "overview", "my_thing"]
        );
    }

    #[test]
    fn an_alias_can_be_abbreviated_and_can_abbreviate() {
        assert_eq!(["ci", "longa", "d2"].map(resolve), ["commit", "diff", "diff"]);
    }

    #[test]
    fn an_unclear_word_is_an_error() {
        assert_eq!(
            ["c", "x", ""].map(resolve),
            ["'c' could be commit or config", "unknown action 'x'", "unknown action ''"]
        );
    }
}
