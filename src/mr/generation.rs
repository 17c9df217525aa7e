//! When a command or an option came. An older generation keeps every abbreviation that it had, so
//! that adding a name never changes what a script or a habit means.

/// Each release that adds a name adds a generation before `Imported`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Generation {
    /// The Perl program has it too.
    Original,
    /// Release 32ab4aa.
    First,
    Second,
    /// An action that `mr import` made from another tool's task. It stays last.
    Imported,
}

/// The `fitting` names that belong to the oldest generation among them.
pub fn oldest<T>(fitting: impl IntoIterator<Item = (Generation, T)>) -> Vec<T> {
    let fitting = Vec::from_iter(fitting);
    let oldest = fitting.iter().map(|(generation, _)| *generation).min();
    fitting.into_iter().filter(|(it, _)| Some(*it) == oldest).map(|(_, name)| name).collect()
}

/// Every prefix of the `released` names, with the name that it means. The part of a name that may be
/// left out is in brackets. A shorter prefix is ambiguous, unless it is `special` or another name's.
#[cfg(test)]
pub fn prefixes(released: &str, special: &[(&str, &str)]) -> Vec<(String, Option<String>)> {
    let whole = |entry: &str| entry.replace(['[', ']'], "");
    let meaning = |prefix: &str| {
        let claims = |entry: &&str| {
            whole(entry).starts_with(prefix)
                && prefix.len() >= entry.find('[').unwrap_or(entry.len())
        };
        let special = special.iter().find(|(word, _)| *word == prefix).map(|(_, name)| *name);
        special.or(released.split_whitespace().find(claims)).map(whole)
    };
    let starts = |name: String| (1..=name.len()).map(move |length| name[..length].to_owned());
    let all = released.split_whitespace().map(whole).flat_map(starts);
    let all = all.chain(special.iter().map(|(word, _)| word.to_string()));
    all.map(|prefix| (prefix.clone(), meaning(&prefix))).collect()
}
