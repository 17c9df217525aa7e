//! The words after git's verb, read as git reads them: options may be bundled, abbreviated, negated
//! and mixed with operands.

use crate::os::path;
use bstr::ByteSlice;
use std::ffi::OsString;

/// An option that is written `-f --force`, or with only one of the two.
type Spelling = &'static str;

#[derive(Default)]
pub struct Arguments<'a> {
    options: Vec<Given<'a>>,
    pub operands: Vec<&'a [u8]>,
    /// How many operands come before `--`, if that is given.
    pub before_paths: Option<usize>,
}

struct Given<'a> {
    /// The option's name, without its dashes.
    name: &'a [u8],
    is_long: bool,
    value: Option<&'a [u8]>,
}

impl Given<'_> {
    fn is(&self, spelling: Spelling) -> bool {
        spelling.split(' ').any(|form| match form.strip_prefix("--") {
            Some(long) => self.is_long && long.as_bytes().starts_with(self.name),
            None => !self.is_long && &form.as_bytes()[1..] == self.name,
        })
    }

    fn negates(&self, spelling: Spelling) -> bool {
        let name = self.name.strip_prefix(b"no-").filter(|name| !name.is_empty());
        name.is_some_and(|name| Given { name, ..*self }.is(spelling))
    }
}

impl<'a> Arguments<'a> {
    /// `valued` are the options that take the next word, unless their value is attached.
    pub fn read(words: &'a [OsString], valued: Spelling) -> Self {
        let (mut found, mut has_only_operands) = (Self::default(), false);
        let mut words = words.iter().map(path::bytes);
        while let Some(word) = words.next() {
            match word {
                b"--" => {
                    found.before_paths = Some(found.operands.len());
                    break;
                }
                _ if has_only_operands => found.operands.push(word),
                b"--end-of-options" => has_only_operands = true,
                [b'-', b'-', long @ ..] => {
                    let (name, value) = long.split_once_str("=").unzip();
                    let mut given = Given { name: name.unwrap_or(long), is_long: true, value };
                    if value.is_none() && given.is(valued) {
                        given.value = words.next();
                    }
                    found.options.push(given);
                }
                [b'-', letters @ ..] if !letters.is_empty() => {
                    for (index, name) in letters.chunks(1).enumerate() {
                        let given = Given { name, is_long: false, value: None };
                        if given.is(valued) {
                            let attached = Some(&letters[index + 1..]).filter(|it| !it.is_empty());
                            found
                                .options
                                .push(Given { value: attached.or_else(|| words.next()), ..given });
                            break;
                        }
                        found.options.push(given);
                    }
                }
                _ => found.operands.push(word),
            }
        }
        found.operands.extend(words);
        found
    }

    pub fn has(&self, option: Spelling) -> bool {
        self.count(option) > 0
    }

    /// How often `option` is given since it was last negated.
    pub fn count(&self, option: Spelling) -> usize {
        let in_force = self.options.iter().rev().take_while(|given| !given.negates(option));
        in_force.filter(|given| given.is(option)).count()
    }

    pub fn values(&self, option: Spelling) -> Vec<&'a [u8]> {
        self.each_of(option).map(|(_, value)| value).collect()
    }

    /// Each value of any of `options` in the order given, with the option's full form.
    pub fn each_of(&self, options: Spelling) -> impl Iterator<Item = (Spelling, &'a [u8])> {
        let form = move |given: &Given| options.split(' ').find(|form| given.is(form));
        self.options.iter().filter_map(move |given| form(given).zip(given.value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_found_in_every_form_and_values_are_not_options() {
        let words = "one -fem --dry --no-dry-r -e -x --excl -q --forc -- -d";
        let words = Vec::from_iter(words.split(' ').map(OsString::from));
        let arguments = Arguments::read(&words, "-e --exclude");
        assert_eq!(arguments.count("-f --force"), 2);
        assert!(!arguments.has("-n --dry-run") && !arguments.has("-x -q -d -m"));
        assert_eq!(arguments.values("-e --exclude"), [&b"m"[..], b"-x", b"-q"]);
        assert_eq!(arguments.operands, [&b"one"[..], b"-d"]);
    }
}
