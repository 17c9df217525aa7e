//! From the word that was typed to an action: aliases and abbreviations.

use crate::mr::config::{Config, IMPORTED_ACTIONS, Setting, is_always_data};
use crate::mr::error::{Error, Result};
use crate::mr::generation::{self, Generation};
use crate::os::environment::Environment;
use crate::text::is_listed;
use crate::text::suggest::did_you_mean;
use bstr::ByteSlice;
use std::collections::{BTreeMap, BTreeSet};

/// Endings of settings that are never actions.
const NOT_ACTIONS: [&str; 6] = ["lib", "order", "test", "marker", "default", "uncommitted"];
/// Settings that are usually data, though an older config may have an action of the same name.
const USUALLY_DATA: [&str; 4] = ["jobs", "select", "ssh", "tags"];

/// What other tools call some of our commands.
const OTHERS_WORDS: [(&str, &str); 7] = [
    ("pull ff", "update"),
    ("exec foreach each shell custom x", "run"),
    ("add", "register"),
    ("init scan", "discover --register"),
    ("export lock", "freeze"),
    ("info summary ll", "overview"),
    ("rm delete", "remove"),
];

/// Every word that can be typed as an action.
pub struct Vocabulary<'a> {
    names: BTreeMap<&'a str, Generation>,
    aliases: BTreeMap<&'a str, &'a str>,
    /// The aliases that are not also the name of an action.
    only_aliases: BTreeSet<&'a str>,
}

impl<'a> Vocabulary<'a> {
    /// mr's own `commands`, and the user's actions and aliases in `config`.
    pub fn new(config: &'a Config, commands: impl Iterator<Item = (&'a str, Generation)>) -> Self {
        let aliases = config.aliases.iter();
        let aliases: BTreeMap<_, _> =
            aliases.map(|(name, to)| (&**name, to.to_str().unwrap_or_default())).collect();
        let mut names = BTreeMap::from_iter(commands);
        let lists = config.definitions().filter(|it| it.name() == IMPORTED_ACTIONS);
        let imported = BTreeSet::from_iter(lists.flat_map(|list| list.own_text().fields()));
        let mut add = |name: &'a str, generation: Generation| {
            let is_imported = imported.contains(name.as_bytes());
            let generation = if is_imported { Generation::Imported } else { generation };
            let known = names.entry(name).or_insert(generation);
            *known = generation.min(*known);
        };
        for setting in
            config.definitions().filter(|it| !it.is_built_in() && !is_always_data(it.name()))
        {
            let name = setting.name();
            // The original takes the last word of every setting for an action, and only that.
            let last = name.rsplit('_').next().unwrap_or(name);
            let is_action = name == "test" || !NOT_ACTIONS.contains(&last);
            if is_action && setting.is_whole() && !USUALLY_DATA.contains(&last) {
                add(last, Generation::Original);
            } else if is_action {
                add(last, Generation::First);
            }
            if (is_action || last == "default") && name != "share_ssh" {
                add(name.strip_suffix("_default").unwrap_or(name), Generation::First);
            }
        }
        let only_aliases = aliases.keys().copied().filter(|it| !names.contains_key(it)).collect();
        names.extend(aliases.keys().map(|name| (*name, Generation::Original)));
        names.remove("");
        Self { names, aliases, only_aliases }
    }

    /// The names worth offering: `git_gc` can be typed, but `gc` is what is meant.
    pub fn offered(&self) -> Vec<&'a str> {
        let worthwhile =
            |name: &&str| !name.contains('_') && (*name == "tags" || !USUALLY_DATA.contains(name));
        self.names.keys().copied().filter(worthwhile).collect()
    }

    /// Whether a user's action called `name` would take over an abbreviation of one of these names, or
    /// would make one ambiguous.
    pub fn is_disturbed_by(&self, name: &str) -> bool {
        let mut prefixes = (1..=name.len()).filter_map(|length| name.get(..length));
        prefixes.any(|prefix| self.resolve(prefix).is_ok())
    }

    pub fn resolve(&self, typed: &str) -> Result<&'a str> {
        let mut name = self.resolve_once(typed)?;
        for _ in 0..=self.aliases.len() {
            if self.names.contains_key(name) && !self.only_aliases.contains(name) {
                return Ok(name);
            }
            name = self.resolve_once(name)?;
        }
        Err(Error::invalid(format!("the alias '{typed}' leads back to itself")))
    }

    fn resolve_once(&self, typed: &str) -> Result<&'a str> {
        let word = self.aliases.get(typed).copied().unwrap_or(typed);
        let fitting = self.names.iter().filter(|(it, _)| !word.is_empty() && it.starts_with(word));
        let oldest = generation::oldest(fitting.map(|(name, generation)| (*generation, *name)));
        let meaning = |name: &&'a str| self.aliases.get(name).copied().unwrap_or(name);
        let meanings = Vec::from_iter(oldest.iter().map(meaning).collect::<BTreeSet<_>>());
        match (self.names.get_key_value(word), &meanings[..]) {
            (Some((exact, _)), _) if oldest.contains(exact) => Ok(exact),
            (_, &[only]) | (Some((&only, _)), _) => Ok(only),
            (None, []) => {
                let ours = OTHERS_WORDS.iter().find(|(theirs, _)| is_listed(theirs, word));
                let hint = ours
                    .map(|(_, ours)| format!("mr calls that '{ours}'"))
                    .or_else(|| did_you_mean(word, self.offered()))
                    .unwrap_or_else(|| format!("the actions are {}", self.offered().join(", ")));
                Err(Error::Invalid(format!("unknown action '{word}'"), Some(hint)))
            }
            (None, several) => Err(Error::Invalid(
                format!("'{word}' could be {}", several.join(" or ")),
                Some("type more of it".into()),
            )),
        }
    }
}

/// Whether the user's config has a command for `action`, in any of the forms that a lookup tries.
pub fn is_user_defined(config: &Config, action: &str) -> bool {
    let defines = |name: &str| match name.strip_suffix(action) {
        Some("pre_" | "post_") => false,
        Some(prefix) => prefix.is_empty() && action != "tags" || prefix.ends_with('_'),
        None => name.strip_suffix("_default") == Some(action),
    };
    // `offline`, `online` and their like are actions in the original, so `_append` and `_prepend` add
    // to what mr does.
    let can_be_extended = matches!(action, "offline" | "online" | "remember");
    let replaces = |setting: Setting| setting.is_whole() || !can_be_extended;
    config.definitions().any(|it| !it.is_built_in() && defines(it.name()) && replaces(it))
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
        let original = ["diff", "commit", "ci", "config", "importer", "longalias", "d2"];
        let first = ["discover", "import", "overview", "my_thing"];
        let vocabulary = Vocabulary {
            names: (original.map(|name| (name, Generation::Original)).into_iter())
                .chain(first.map(|name| (name, Generation::First)))
                .collect(),
            only_aliases: ["ci", "longalias", "d2"].into(),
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
