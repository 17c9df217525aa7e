//! Detects a repository's version control system from the `SYSTEM_test` settings.

use super::script::{Errors, Script};
use super::{Memo, Problem, Processes, RepoContext, perl};
use crate::mr::config::{Code, Config, Setting, Settings};
use crate::os::path;
use crate::os::process::{Exit, Output};
use crate::vcs::Detector;
use bstr::ByteSlice;
use std::io;
use std::process::Command;

pub enum Test {
    Constant(bool),
    /// A `perl:` test that can be evaluated here.
    Native(perl::PerlExpression),
    /// A `perl:` test that only perl itself can evaluate.
    Perl(Vec<u8>),
    Shell(Code),
}

impl Test {
    fn of(setting: Setting) -> Self {
        let Some(code) = setting.code() else {
            return Self::Constant(false);
        };
        match code.text().trim_ascii_start().strip_prefix(b"perl:") {
            Some(source) => perl::PerlExpression::parse(source)
                .map_or_else(|| Self::Perl(source.into()), Self::Native),
            None => code.answer().map_or(Self::Shell(code), Self::Constant),
        }
    }
}

pub fn detect<'a>(repo: RepoContext<'a>, tests: &Memo<Test>) -> Result<Option<&'a str>, Problem> {
    let mut fitting = Vec::new();
    for (system, setting) in repo.target.settings.tests() {
        if passes(repo, &tests.of(setting, || Test::of(setting)), setting)? {
            fitting.push(system);
        }
    }
    // `git_svn` is a kind of `git`, and so the better answer.
    let all = fitting.clone();
    fitting.retain(|system| {
        !all.iter()
            .any(|other| other.strip_prefix(system).is_some_and(|rest| rest.starts_with('_')))
    });
    // Systems that the original lacks give way to any other, so no config changes its meaning.
    let yields = |system: &&str| {
        let setting = repo.target.settings.get(&format!("{system}_yields"));
        setting.and_then(|it| it.code()?.answer()) == Some(true)
    };
    if fitting.len() > 1 && !fitting.iter().all(yields) {
        fitting.retain(|system| !yields(system));
    }
    match fitting[..] {
        [] | [_] => Ok(fitting.pop()),
        _ => Err(Problem::Ambiguous(fitting.join(", "))),
    }
}

fn passes(repo: RepoContext, test: &Test, setting: Setting) -> Result<bool, Problem> {
    match test {
        Test::Constant(answer) => Ok(*answer),
        Test::Native(expression) => expression.holds(repo),
        Test::Perl(source) => {
            let mut perl = Command::new("perl");
            perl.arg("-e")
                .arg(path::from_bytes(&[b"exit(do {", &source[..], b"\n} ? 0 : 1)"].concat()));
            repo.consult(perl, Output::Inherit).map(Exit::succeeded).map_err(
                |problem| match problem {
                    Problem::Io(error) if error.kind() == io::ErrorKind::NotFound => {
                        Problem::NoPerl(setting.place().to_string())
                    }
                    other => other,
                },
            )
        }
        Test::Shell(_) if repo.processes == Processes::Forbidden => Err(Problem::NeedsProcess),
        Test::Shell(code) => {
            let script = Script::new(repo, code, &[], Errors::Ignored)?;
            repo.consult(script.command(), Output::Inherit).map(Exit::succeeded)
        }
    }
}

/// The program that the built-in commands of `system` need.
pub fn program_of(settings: Settings, system: &str) -> String {
    let named = settings.get(&format!("{system}_program")).map(|it| it.text().to_string());
    named.unwrap_or_else(|| system.split('_').next().unwrap_or(system).into())
}

/// The detector of repositories in the built-in systems, and in those that `config` adds.
pub fn detector(config: &Config) -> Detector<'_> {
    let lists = config.definitions().filter(|setting| setting.name().ends_with("_signs"));
    Detector::new(lists.flat_map(|list| list.own_text().fields()).map(path::from_bytes).collect())
}
