//! Runs generated configs and command lines through Debian's mr and ours, and compares standard
//! output, the exit status and the effects. What is generated avoids only the differences that
//! `docs/compatibility.md` lists.

#[path = "support/dice.rs"]
mod dice;
mod support;

use dice::Dice;
use libtest_mimic::{Arguments, Trial};
use proptest::test_runner::{TestCaseError, TestRunner};
use std::fmt::Write;
use std::fs;
use std::process::{Command, ExitCode, Stdio};
use support::Sandbox;

const ORIGINAL: &str = "/usr/bin/mr";

fn main() -> ExitCode {
    // Ours may be installed there too, and only ours has this option.
    let is_absent =
        Command::new(ORIGINAL).arg("--version").output().map_or(true, |it| it.status.success());
    let test = Trial::test("ours does what the original does (needs Debian's myrepos)", || {
        let mut runner = TestRunner::new(support::seeded(100));
        Ok(runner.run(&dice::dice(260), compare)?)
    });
    libtest_mimic::run(&Arguments::from_args(), vec![test.with_ignored_flag(is_absent)]).exit_code()
}

fn compare(mut dice: Dice) -> Result<(), TestCaseError> {
    let mut writer = Writer { dice: &mut dice, commands: 0, captures: false };
    let (folder, line) = writer.command_line();
    writer.captures = line
        .iter()
        .take_while(|it| it.starts_with('-') || it.len() == 1)
        .any(|it| ["-q", "-m"].contains(it));
    let files = [
        (
            ".mrconfig",
            writer.config(&["a", "b", "a/in", "new", "a-b", "d e", "x/y", "$HOME/v"], true),
        ),
        ("more", writer.config(&["b", "extra"], false)),
        ("a/.mrconfig", writer.config(&["deep", "late"], false)),
    ];
    let sandbox = Sandbox::new();
    let [theirs, ours] = [ORIGINAL, "mr"].map(|program| {
        sandbox.shell(
            r#"cd "$T"; rm -rf home log; mkdir home; cd home; : >"$T/log"
            mkdir -p a/in a/sub/below a/deep b/sub a-b 'd e' v extra plain; touch a/TOY a/deep/TOY v/TOY
            echo '~/a/.mrconfig' >.mrtrust"#,
        );
        files.iter().for_each(|(name, text)| fs::write(sandbox.home.join(name), text).unwrap());
        let mut mr = sandbox.command(program);
        let output = mr.args(&line).current_dir(sandbox.home.join(folder)).stdin(Stdio::null()).output().unwrap();
        let effects = sandbox.try_shell(r#"cat "$T/log"; find . ! -name '*.mr-checkout' | sort | xargs"#).stdout;
        let [said, effects] = [output.stdout, effects].map(|text| String::from_utf8(text).unwrap());
        // When the original stops, its status is whatever error number Perl saw last.
        let status = output.status.code().map(|code| if said.is_empty() { code.min(1) } else { code });
        format!("{said}status {status:?}\n{effects}")
    });
    let files = String::from_iter(files.map(|(name, text)| format!("--- {name}\n{text}")));
    proptest::prop_assert!(
        ours == theirs,
        "\n{files}--- in {folder}: mr {line:?}\n--- theirs\n{theirs}--- ours\n{ours}"
    );
    Ok(())
}

struct Writer<'a> {
    dice: &'a mut Dice,
    commands: usize,
    /// Whether the options capture output, so that hooks must succeed in silence.
    captures: bool,
}

impl Writer<'_> {
    fn config(&mut self, sections: &[&str], is_top: bool) -> String {
        let mut text = String::from("[DEFAULT]\n");
        if is_top {
            let [go, update] = [self.command(), self.command()];
            text += "toy_test = test -e \"$MR_REPO/TOY\"\nlib = word() { echo top; }\n";
            text += "checkout = mkdir \"${MR_REPO##*/}\"\n";
            write!(text, "go_default = {go}\ntoy_go = {go}\nupdate = {update}\n").unwrap();
        }
        for _ in 0..=self.dice.below(if is_top { 7 } else { 3 }) {
            let section = if self.dice.one_in(5) { "DEFAULT" } else { self.dice.pick(sections) };
            writeln!(text, "[{section}]").unwrap();
            if section == "a" && self.dice.one_in(2) && !text.contains("chain") {
                writeln!(text, "chain = {}", self.dice.pick(&["true", "test 1 = 2", "test -d b"]))
                    .unwrap();
            }
            for _ in 0..self.dice.below(4) {
                text += &(self.setting() + "\n");
            }
            if is_top && self.dice.one_in(8) {
                text += "include = cat ~/more\n";
            }
        }
        if is_top {
            text += "[ALIAS]\nwalk = go\nrefresh = update\n";
        }
        text
    }

    fn setting(&mut self) -> String {
        let commands = [
            "go",
            "pre_go",
            "post_go",
            "go_append",
            "toy_go",
            "toy_go_append",
            "go_default",
            "update",
            "update_append",
            "pre_update",
            "post_update",
            "post_checkout",
            "pre_checkout",
            "fixups",
            "checkout_append",
            "post_go_append",
        ];
        let answers = ["true", "test 1 = 2", "lazy", "test \"$1\" = update", "[ \"$1\" != go ]"];
        match self.dice.below(10) {
            0 => format!("order = {}", self.dice.pick(&["1", "10", "20", "-3", "9.5"])),
            1 => format!("skip = {}", self.dice.pick(&answers)),
            2 if self.dice.one_in(3) => format!("deleted = {}", self.dice.pick(&answers[..2])),
            3 if self.dice.one_in(2) => format!("lib = word() {{ echo {}; }}", self.dice.below(99)),
            _ => {
                let (name, command) = (self.dice.pick(&commands), self.command());
                let is_quiet = self.captures && name.starts_with(['p', 'f']);
                format!(
                    "{name} = {}",
                    if is_quiet {
                        command.split('\n').next().unwrap().replace("printf", ":")
                    } else {
                        command
                    }
                )
            }
        }
    }

    /// Each says which it is, and how it was run.
    fn command(&mut self) -> String {
        self.commands += 1;
        let facts = r#""$(word) $MR_ACTION $MR_REPO $MR_CONFIG $PWD $#" "$@""#;
        let noted = format!(r#"echo {} {facts} >>"$T/log""#, self.commands);
        let endings =
            ["", "\n echo said", "; printf unfinished", "\n echo failing; exit 3", " # c"];
        noted + self.dice.pick(&endings)
    }

    fn command_line(&mut self) -> (&'static str, Vec<&'static str>) {
        let folder =
            self.dice.pick(&[".", ".", ".", "a", "b", "b/sub", "a/sub/below", "a/in", "plain"]);
        let options: [&[&str]; 14] = [
            &["-q"],
            &["-m"],
            &["-s"],
            &["-f"],
            &["-n"],
            &["-n", "1"],
            &["-n2"],
            &["--top"],
            &["-t"],
            &["--no-print-dir"],
            &["--no-print-action"],
            &["--no-print-subdir"],
            &["--no-print-footer"],
            &["-d", "."],
        ];
        let mut line = Vec::new();
        for _ in 0..self.dice.below(4) {
            line.extend(self.dice.pick(&options));
        }
        line.push(self.dice.pick(&[
            "go", "go", "update", "update", "checkout", "walk", "refresh", "up", "ls", "co",
        ]));
        line.extend(self.dice.pick::<&[&str]>(&[
            &[],
            &[],
            &["one"],
            &["-m", "two words", "it's $x"],
        ]));
        (folder, line)
    }
}
