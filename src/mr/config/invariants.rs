//! What must hold for any input to the parser, the editor and the trust check. The property tests
//! and the fuzz target both come here.

use super::edit::{Document, storable};
use super::syntax::{self, Kind};
use super::trust::{Runnable, Trust};
use crate::text::encoding;
use bstr::{BString, ByteSlice};
use std::path::Path;

/// Panics if `input`, taken as a file and then as an untrusted value, breaks a rule.
#[cfg_attr(test, allow(dead_code, reason = "the fuzz target's entry point"))]
pub fn check(input: &[u8]) {
    parsing_loses_nothing(input);
    only_allowed_forms_run(input);
    let (value, file) = input.split_once_str("\x01").unwrap_or((b"1", input));
    an_edit_changes_one_setting(file, value);
}

fn parsing_loses_nothing(raw: &[u8]) {
    let Ok((text, encoding)) = encoding::decode(raw.into()) else {
        return;
    };
    let mut printed = Vec::new();
    for item in syntax::parse(&text) {
        match item {
            Ok(item) => printed.extend(&text[item.span]),
            Err(error) => return assert!(error.at(String::new()).to_string().ends_with('^')),
        }
    }
    assert_eq!(encoding.encode(printed).unwrap().as_bstr(), raw.as_bstr());
}

fn an_edit_changes_one_setting(text: &[u8], value: &[u8]) {
    let Ok(mut document) = Document::new(text.into(), Path::new("")) else {
        return;
    };
    let (_, others) = read(text);
    if document.set(b"a", "k", value).is_err() {
        return assert!(value.find_byteset("\0\r\x0c").is_some() && document.text == text);
    }
    assert_eq!(read(&document.text), (Some(storable(value).into()), others.clone()));
    let mut edited = document.text.split_str("\n").flat_map(|line| line.split_str("\r"));
    let comments = text.lines().filter(|line| line.starts_with(b"#") && !line.contains(&b'\r'));
    assert!(comments.into_iter().all(|comment| edited.any(|line| line == comment)));
    document.remove(b"a", "k").unwrap();
    assert_eq!(read(&document.text), (None, others));
}

/// The value of `k` in `[a]`, and every other setting with its section.
fn read(text: &[u8]) -> (Option<BString>, Vec<[BString; 3]>) {
    let (mut section, mut wanted, mut others) = (&b""[..], None, Vec::new());
    for item in syntax::parse(text) {
        match item.unwrap().kind {
            Kind::Trivia => {}
            Kind::Header(name) => section = name,
            Kind::Setting { name: "k", value } if section == b"a" => wanted = Some(value),
            Kind::Setting { name, value } => others.push([section.into(), name.into(), value]),
        }
    }
    (wanted, others)
}

/// The allowed forms, stated a second way, as they look once quoted for the shell.
const ALLOWED: &str = r"(?x) ^(?:
      'git'\x20'clone' OPTION* \x20 URL OPTION* (?:\x20 NAME)? OPTION*
    | (?: 'svn'\x20'(?:co|checkout)' | 'bzr'\x20'(?:checkout|clone|branch|get)' | 'darcs'\x20'(?:get|clone)'
        | (?:'hg'|'vv'|'pijul'|'vcsh'|'jj'\x20'git')\x20'clone'
        | 'jj'\x20'git'\x20'clone'\x20'--(?:no-)?colocate' ) \x20 URL (?:\x20 NAME)?
    )$";

fn only_allowed_forms_run(text: &[u8]) {
    static FORMS: std::sync::LazyLock<regex::bytes::Regex> = std::sync::LazyLock::new(|| {
        let forms = ALLOWED
            .replace("OPTION", r"(?:\x20(?:'--bare'|'(?:-b|-o|--branch|--origin|--depth)'\x20NAME|'--(?:branch|origin|depth)=[\w.+/-]+'))")
            .replace("URL", r"'[\w.+:@/~%=,\x80-\xff][\w.+:@/~%=,\x80-\xff-]*'")
            .replace("NAME", r"'[\w.+][\w.+/-]*'");
        regex::bytes::RegexBuilder::new(&forms).unicode(false).build().unwrap()
    });
    let folder = Path::new("/no/such/folder");
    for name in
        ["checkout", "checkout_append", "update", "lib", "include", "order", "tags", "tags_append"]
    {
        let Ok(value) = Trust::Untrusted.admit(name, text.into()) else {
            continue;
        };
        match Runnable::of(&[&value]) {
            None => assert!(name == "order" || name.starts_with("tags")),
            Some(Runnable::Code(code)) => assert!(matches!(code.text(), b"true" | b"false")),
            Some(Runnable::Checkout(checkout)) => {
                let code = checkout.authorize(folder, folder, folder).unwrap();
                assert!(FORMS.is_match(code.text()) && !code.text().contains_str("::"), "{code:?}");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    /// Mostly `pieces`, with a few arbitrary bytes among them.
    fn text_of(pieces: &'static [&'static str], most: usize) -> impl Strategy<Value = Vec<u8>> {
        let piece =
            prop_oneof![30 => select(pieces).prop_map(Vec::from), 1 => vec(any::<u8>(), 1..3)];
        vec(piece, 0..most).prop_map(|pieces| pieces.concat())
    }

    const LINES: &[&str] = &[
        "[a]\n",
        "[b] # c\n",
        "k = 1\n",
        "j=2\r\n",
        "k =\n",
        "include = x\n",
        "\tmore\n",
        " # in\n",
        "# out\n",
        "\n",
        " \n",
        "  \n",
        "; c\n",
        "\u{feff}",
        "[a]",
        "x = é",
    ];
    const VALUE: &[&str] =
        &["a", " ", "\t", "\n", "\n\n", "[b]", "#", ";", "=", "k = 2", "é", "\\"];
    const WORDS: &[&str] = &[
        " u",
        " a/b",
        " https://h/r.git",
        " -b",
        " --bare",
        " --depth=1",
        " -o",
        " --recursive",
        " 'q'",
        " \"d\"",
        " ..",
        " -u",
        ";",
        " ext::x",
        "\n",
        " $(x)",
        "\\",
        " #",
        " ''",
        " .git",
    ];

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn any_bytes_parse_and_print_back_or_give_an_error(raw in prop_oneof![vec(any::<u8>(), 0..40), text_of(LINES, 14)]) {
            parsing_loses_nothing(&raw);
        }

        #[test]
        fn a_set_value_reads_back_and_nothing_else_changes(text in text_of(LINES, 9), value in text_of(VALUE, 8)) {
            an_edit_changes_one_setting(&text, &value);
        }

        #[test]
        fn what_an_untrusted_file_runs_has_an_allowed_form(
            command in select(&["git clone", "svn co", "jj git clone", "vcsh clone", "git", "true", ""][..]),
            rest in text_of(WORDS, 6),
        ) {
            only_allowed_forms_run(&[command.as_bytes(), &rest].concat());
        }
    }
}
