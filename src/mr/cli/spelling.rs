//! Rewrites options from all the ways that Perl's Getopt::Long accepts into the one way for clap.

use crate::mr::generation::{self, Generation};
use crate::os::path;
use crate::text::suggest::did_you_mean;
use bstr::ByteSlice;
use clap::{Arg, Command};
use std::ffi::OsString;

fn generation(option: &Arg) -> Generation {
    match option.get_long().unwrap_or_default() {
        "directory" | "config" | "no-recurse" | "jobs" | "force" | "minimal" | "quiet"
        | "verbose" | "stats" | "interactive" | "cache" | "cached" | "uncache" | "top"
        | "trust-all" | "insecure" | "force-env" | "no-print-action" | "no-print-dir"
        | "no-print-subdir" | "no-print-footer" | "path" => Generation::Original,
        "select" | "json" | "dry-run" | "timeout" | "retry" | "share-ssh" | "help" | "version"
        | "internal" => Generation::First,
        _ => Generation::Second,
    }
}

/// The leading options of `arguments` in full, and how many arguments they took up.
pub fn spell_out(
    grammar: &Command,
    arguments: &[OsString],
) -> Result<(Vec<OsString>, usize), String> {
    let mut reader = OptionReader { rest: arguments, spelled: Vec::new() };
    while reader.option(grammar)? {}
    let end = usize::from(reader.rest.first().is_some_and(|word| word == "--"));
    Ok((reader.spelled, arguments.len() - reader.rest.len() + end))
}

/// Parts `words` into the options of `grammar` and the rest. Those of `theirs` stay with the rest.
pub fn part(grammar: &Command, theirs: &Command, mut words: &[OsString]) -> [Vec<OsString>; 2] {
    let (mut ours, mut rest) = (Vec::new(), Vec::new());
    while let Some(word) = words.first().filter(|word| *word != "--") {
        let name = path::bytes(word).strip_prefix(b"--").and_then(|it| it.split_str("=").next());
        let forms = std::iter::once(theirs).chain(theirs.get_subcommands());
        let is_theirs = (forms.flat_map(Command::get_arguments))
            .any(|option| option.get_long().is_some_and(|long| Some(long.as_bytes()) == name));
        let mut reader = OptionReader { rest: words, spelled: Vec::new() };
        if !is_theirs && reader.option(grammar) == Ok(true) {
            ours.extend(reader.spelled);
            words = reader.rest;
        } else {
            rest.extend(words.split_off_first().cloned());
        }
    }
    [ours, [&rest, words].concat()]
}

struct OptionReader<'a> {
    rest: &'a [OsString],
    spelled: Vec<OsString>,
}

#[derive(PartialEq)]
enum Takes {
    Nothing,
    Text,
    OptionalNumber,
}

fn takes(option: &Arg) -> Takes {
    match option.get_num_args() {
        Some(range) if range.min_values() < range.max_values() => Takes::OptionalNumber,
        _ if option.get_action().takes_values() => Takes::Text,
        _ => Takes::Nothing,
    }
}

impl OptionReader<'_> {
    /// Reads the next word with its value, if it is an option.
    fn option(&mut self, grammar: &Command) -> Result<bool, String> {
        let word = match self.rest.first().map(path::bytes) {
            Some(word @ [b'-', _, ..]) if word != b"--" => word,
            _ => return Ok(false),
        };
        self.rest = &self.rest[1..];
        match word.strip_prefix(b"--") {
            Some(long) => {
                let (name, value) =
                    long.split_once_str("=").map_or((long, None), |(n, v)| (n, Some(v)));
                self.add(find_long(grammar, &name.to_str_lossy())?, value)?;
            }
            None => self.bundle(grammar, &word[1..])?,
        }
        Ok(true)
    }

    fn bundle(&mut self, grammar: &Command, mut letters: &[u8]) -> Result<(), String> {
        while let Some((&letter, after)) = letters.split_first() {
            let unknown = || format!("unknown option '-{}'", [letter].as_bstr());
            let option = find_short(grammar, letter.into()).ok_or_else(unknown)?;
            let length = match takes(option) {
                Takes::Nothing => 0,
                Takes::Text => after.len(),
                Takes::OptionalNumber => {
                    after.iter().take_while(|byte| byte.is_ascii_digit()).count()
                }
            };
            let (value, others) = after.split_at(length);
            self.add(option, Some(value).filter(|value| !value.is_empty()))?;
            letters = others;
        }
        Ok(())
    }

    fn add(&mut self, option: &Arg, attached: Option<&[u8]>) -> Result<(), String> {
        let name = format!("--{}", option.get_long().unwrap_or_default());
        let is_number = |word: &&[u8]| !word.is_empty() && word.iter().all(u8::is_ascii_digit);
        let next = self.rest.first().map(path::bytes);
        let separate = match takes(option) {
            _ if attached.is_some() => None,
            Takes::Nothing => None,
            Takes::Text => Some(next.ok_or_else(|| format!("{name} needs a value"))?),
            Takes::OptionalNumber => next.filter(is_number),
        };
        self.rest = &self.rest[usize::from(separate.is_some())..];
        let parts = [name.as_bytes()].into_iter().chain(attached.or(separate));
        self.spelled.push(path::from_bytes(&bstr::join("=", parts)).into());
        Ok(())
    }
}

fn find_short(grammar: &Command, letter: char) -> Option<&Arg> {
    grammar.get_arguments().find(|option| option.get_short() == Some(letter))
}

fn find_long<'a>(grammar: &'a Command, typed: &str) -> Result<&'a Arg, String> {
    let name = typed.to_lowercase();
    let long = |option: &'a Arg| option.get_long().unwrap_or_default();
    if let Some(exact) = grammar.get_arguments().find(|option| long(option) == name) {
        return Ok(exact);
    }
    let offered = || grammar.get_arguments().filter(|option| !option.is_hide_set());
    let is_letter = |option: &Arg| option.get_short().is_some_and(|it| name.parse() == Ok(it));
    let fitting = offered().filter(|option| is_letter(option) || long(option).starts_with(&name));
    let fitting = generation::oldest(fitting.map(|option| (generation(option), option)));
    if let Some(lettered) = fitting.iter().find(|option| is_letter(option)) {
        return Ok(lettered);
    }
    match &fitting[..] {
        [only] => Ok(only),
        [] => {
            let nearest = did_you_mean(
                &format!("--{name}"),
                offered().map(|option| format!("--{}", long(option))),
            );
            Err(format!(
                "unknown option '--{typed}'{}",
                nearest.map(|it| format!("; {it}")).unwrap_or_default()
            ))
        }
        several => {
            let names: Vec<_> = several.iter().map(|option| long(option)).collect();
            Err(format!("'--{typed}' could be --{}", names.join(" or --")))
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::mr::cli::parse;

    fn spelled(line: &str) -> String {
        match parse(line.split(' ').map(Into::into).collect()) {
            Ok(options) => {
                format!("{:?} {:?}", options.spelled_out, options.words).replace('"', "")
            }
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn optional_numbers_are_taken_only_when_they_are_numbers() {
        assert_eq!(spelled("-j 5 -n up 3"), "[--jobs=5, --no-recurse] [up, 3]");
        assert_eq!(
            spelled("-mj5q -dx -- -y"),
            "[--minimal, --jobs=5, --quiet, --directory=x] [-y]"
        );
    }

    #[test]
    fn old_abbreviations_keep_their_meaning_beside_newer_options() {
        assert_eq!(
            spelled("--s --ver --int --f --Quiet"),
            "[--stats, --verbose, --interactive, --force, --quiet] []"
        );
        assert_eq!(spelled("--sel a --dry --js"), "[--select=a, --dry-run, --json] []");
    }

    #[test]
    fn every_released_prefix_keeps_its_meaning() {
        let released = "
            cache cached co[nfig] d[irectory] dr[y-run] force force-[env] h[elp] ins[ecure]
            int[eractive] j[obs] js[on] m[inimal] no-print-a[ction] no-print-d[ir] no-print-f[ooter]
            no-print-s[ubdir] no-r[ecurse] p[ath] q[uiet] r[etry] s[tats] se[lect] sh[are-ssh]
            ti[meout] to[p] tr[ust-all] u[ncache] v[erbose] vers[ion]";
        let letters = [
            ("c", "config"),
            ("f", "force"),
            ("i", "interactive"),
            ("k", "insecure"),
            ("n", "no-recurse"),
            ("t", "trust-all"),
        ];
        let grammar = <crate::mr::cli::Options as clap::CommandFactory>::command();
        for (prefix, meaning) in crate::mr::generation::prefixes(released, &letters) {
            let found = super::find_long(&grammar, &prefix).ok().and_then(clap::Arg::get_long);
            assert_eq!(found, meaning.as_deref(), "--{prefix}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        assert_eq!(spelled("--cach"), "'--cach' could be --cache or --cached");
        assert_eq!(spelled("--quite"), "unknown option '--quite'; did you mean '--quiet'?");
        assert_eq!(spelled("-d"), "--directory needs a value");
        assert!(spelled("--timeout 0 up").contains("above zero"));
    }
}
