//! `vcsh status`. git is asked only about what the in-process reader cannot prove to be nothing.

use super::failures::Failures;
use super::new_files::TrackedPlaces;
use crate::git::cli::Git;
use crate::git::read::{self, Installation, Layout};
use crate::os::parallel;
use crate::os::process::Output;
use crate::vcsh::cli::Invocation;
use crate::vcsh::error::Result;
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use bstr::{ByteSlice, ByteVec};
use std::io::{self, IsTerminal};

pub fn run(session: &Session, invocation: &Invocation) -> Result<u8> {
    let terse = invocation.has("--terse");
    let known = invocation.has("--new").then(|| TrackedPlaces::read(session)).transpose()?;
    let installation = Installation::read(&session.env);
    let coloured = io::stdout().is_terminal() && session.env.get("NO_COLOR").is_none();
    let repositories = session.chosen()?;
    let reports = parallel::map(usize::MAX, &repositories, |repository| {
        let mut text = report(session, installation.as_ref(), repository, coloured)?;
        if let Some(known) = &known {
            for name in known.new_beside(session, repository)? {
                text.push_str([b"?? ", &name[..], b"\n"].concat());
            }
        }
        Ok(text)
    });
    let (mut text, mut failures) = (Vec::new(), Failures::default());
    for (repository, report) in repositories.iter().zip(reports) {
        let report = failures.absorb(repository, report)?.unwrap_or_default();
        text.push_str(match (session.repository.is_some(), terse) {
            (true, _) => report,
            (false, true) if report.is_empty() => continue,
            (false, _) => {
                [repository.label(), b":\n", &report, if terse { b"" } else { b"\n" }].concat()
            }
        });
    }
    output::print(text).map(|()| failures.status)
}

fn report(
    session: &Session,
    installation: Result<&Installation, &read::Doubt>,
    repository: &Repository,
    coloured: bool,
) -> Result<Vec<u8>> {
    let reader = installation
        .map_err(Clone::clone)
        .and_then(|it| read::RepoReader::open(it, &repository.git_dir, Layout::Shared));
    let git = repository.git();
    let is_level = reader.as_ref().is_ok_and(|reader| reader.tracking().is_ok());
    let mut text = if is_level { Vec::new() } else { distance(&git)? };
    let Err(doubt) = reader.and_then(|reader| reader.prove_no_changes()) else {
        return Ok(text);
    };
    session.trace(format_args!("asking git about {}, because {doubt}", repository.name.display()));
    let status = git.call(match coloured {
        true => "-c color.status=always -c status.relativePaths=false status --short --untracked-files=no",
        false => "-c status.relativePaths=false status --short --untracked-files=no",
    });
    // The user sees standard error, because git's warnings matter here.
    let mut lines = Vec::new();
    status.check(Output::Stdout(&mut lines))?;
    for line in lines.lines_with_terminator() {
        // The path starts after the first run of spaces that follows the status letters.
        let letters_end = line
            .windows(2)
            .position(|pair| pair[0] != b' ' && pair[1] == b' ')
            .map_or(0, |at| at + 1);
        let (letters, path) =
            line.split_at(line.len() - line[letters_end..].trim_start_with(|c| c == ' ').len());
        text.push_str([letters, b"~/", path].concat());
    }
    Ok(text)
}

/// The lines that say how far HEAD is from its upstream. There are none without an upstream or a commit.
fn distance(git: &Git) -> Result<Vec<u8>> {
    let Some(upstream) = git.upstream()? else { return Ok(Vec::new()) };
    let (ahead, behind) = git.ahead_behind(b"HEAD", &upstream)?.unwrap_or_default();
    if (ahead, behind) == (0, 0) {
        return Ok(Vec::new());
    }
    let name = git.call("rev-parse --abbrev-ref").arg(upstream).line()?;
    let sides = [("Behind ", behind), ("Ahead of ", ahead)].into_iter().filter(|it| it.1 > 0);
    Ok(bstr::concat(sides.map(|(side, count)| {
        [side.as_bytes(), &name, format!(" by {count} commits\n").as_bytes()].concat()
    })))
}
