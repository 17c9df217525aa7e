//! Going through every repository, and the simple commands that do so: `push`, `commit` and `foreach`.

use super::failures::Failures;
use crate::git::checkout;
use crate::git::guard::GuardError;
use crate::net::ask::Prefetcher;
use crate::os::process::{Exit, Output};
use crate::vcsh::cli::Invocation;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use bstr::BString;
use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, Write};

pub fn push(session: &mut Session) -> Result<u8> {
    each(session, "push", |session, name| {
        if_has_remote(session, name, || Ok(session.git().call("push").run(Output::Inherit)?))
    })
}

/// Runs `exchange` under the repository's `name`, unless the repository has no remote.
pub fn if_has_remote(
    session: &Session,
    name: &[u8],
    exchange: impl FnOnce() -> Result<Exit>,
) -> Result<Exit> {
    if session.git().call("remote").read()?.is_empty() {
        session.trace("passing over a repository that has no remote");
        return Ok(Exit::SUCCESS);
    }
    output::print([name, b": "].concat())?;
    let exit = exchange();
    output::print("\n").and(exit)
}

/// Having nothing to commit is no failure.
pub fn commit(session: &mut Session, options: &[OsString]) -> Result<u8> {
    each(session, "commit", |session, name| {
        output::print([name, b": \n"].concat())?;
        let commit = || session.git().call("commit --untracked-files=no --quiet");
        let exit = commit().args(options).run(Output::Inherit)?;
        output::print("\n")?;
        let had_nothing =
            exit == Exit::Code(1) && commit().arg("--dry-run").args(options).read().is_err();
        Ok(if had_nothing { Exit::SUCCESS } else { exit })
    })
}

pub fn foreach(session: &mut Session, invocation: &Invocation) -> Result<u8> {
    let git = (!invocation.has("-g")).then(|| "git".into());
    let words: Vec<_> = git.into_iter().chain(invocation.operands.iter().cloned()).collect();
    each(session, "foreach", |session, name| {
        if !invocation.has("-p") {
            output::print([name, b":\n"].concat())?;
            return session.run(&words, Output::Inherit);
        }
        let mut sink = Prefixed { prefix: [name, b": "].concat(), mid_line: false };
        let exit = session.run(&words, Output::Stdout(&mut sink))?;
        output::print(if sink.mid_line { "\n" } else { "" }).and(Ok(exit))
    })
}

fn each(
    session: &mut Session,
    event: &str,
    work: impl FnMut(&Session, &[u8]) -> Result<Exit>,
) -> Result<u8> {
    Round::begin(session, event)?.run(session, None, work)
}

/// One pass over the repositories. The global hooks run once around the whole, and each repository's around
/// its own part.
pub struct Round<'a> {
    event: &'a str,
    pub repositories: Vec<Repository>,
}

impl<'a> Round<'a> {
    pub fn begin(session: &Session, event: &'a str) -> Result<Self> {
        session.hook(&format!("pre-{event}"))?;
        Ok(Self { event, repositories: Repository::listed(&session.runner, &session.settings)? })
    }

    /// A `prefetcher` is told of each repository's turn, and of each hook that has run.
    pub fn run(
        self,
        session: &mut Session,
        prefetcher: Option<&Prefetcher>,
        mut work: impl FnMut(&Session, &[u8]) -> Result<Exit>,
    ) -> Result<u8> {
        let (before, after) = (format!("pre-{}", self.event), format!("post-{}", self.event));
        let mut failures = Failures::default();
        let mut waiting = VecDeque::from_iter(self.repositories.into_iter().enumerate());
        let mut first_turns = waiting.len();
        while let Some((index, repository)) = waiting.pop_front() {
            first_turns = first_turns.saturating_sub(1);
            (session.repository, session.in_use) = (Some(repository.clone()), true);
            let _running = prefetcher.map(|it| it.begin(index));
            let hook = |event: &str| {
                let outdated =
                    prefetcher.filter(|_| !session.hooks_of(&repository, event).is_empty());
                let result = session.repository_hook(event);
                outdated.inspect(|it| it.forget_answers());
                result
            };
            let exit = hook(&before).and_then(|()| {
                checkout::resume(&repository.git(), &repository.git_dir)?;
                work(session, repository.label())
            });
            if let Err(Error::Guard(GuardError::InTheWay { files, .. })) = &exit
                && waiting.iter().take(first_turns).any(|(_, later)| tracks_any(later, files))
            {
                // The file may be moving here from a repository that is about to give it up.
                waiting.push_back((index, repository));
                continue;
            }
            match failures.absorb(&repository, exit.and_then(|exit| hook(&after).and(Ok(exit))))? {
                Some(exit) if !exit.succeeded() => failures.status = exit.status(),
                _ => {}
            }
        }
        (session.repository, session.in_use) = (None, false);
        session.hook(&after)?;
        Ok(failures.status)
    }
}

fn tracks_any(repository: &Repository, files: &[BString]) -> bool {
    repository.tracked().is_ok_and(|tracked| files.iter().any(|file| tracked.contains(file)))
}

/// Standard output, with a prefix on each line.
struct Prefixed {
    prefix: Vec<u8>,
    mid_line: bool,
}

impl Write for Prefixed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut text = Vec::new();
        for line in bytes.split_inclusive(|byte| *byte == b'\n') {
            text.extend(self.prefix.iter().filter(|_| !self.mid_line).chain(line));
            self.mid_line = !line.ends_with(b"\n");
        }
        output::print(text).map(|()| bytes.len()).map_err(|error| match error {
            Error::Output(cause) => cause,
            other => io::Error::other(other),
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
