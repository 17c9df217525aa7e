//! `vcsh pull`. As in `mr update`, the remotes are asked ahead, and git runs only where there may be news.

use super::each::{Round, if_has_remote};
use crate::git::read::Layout;
use crate::git::remote::{Transfer, TransferCommand, is_fast_update_on};
use crate::net::ask::{Outlook, Prefetcher, Remotes};
use crate::net::ssh::{Sharing, SharingScope};
use crate::os::process::Exit;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;

pub fn run(session: &mut Session) -> Result<u8> {
    let round = Round::begin(session, "pull")?;
    let (env, runner) = (session.env.clone(), session.runner.clone());
    let scope = if is_fast_update_on(&env) { SharingScope::Known } else { SharingScope::Nothing };
    let sharing =
        Sharing::new(&env, &runner, scope).map_err(Error::file("prepare to share", "ssh"))?;
    sharing.expect(round.repositories.iter().map(|it| &*it.git_dir));
    let remotes = Remotes::new(&env, &runner, sharing);

    let outlooks = Vec::from_iter(round.repositories.iter().map(|it| outlook(session, it)));
    let prefetcher = Prefetcher::new(&remotes, outlooks.len());
    let work = |session: &Session, name: &[u8]| {
        if_has_remote(session, name, || pull(session, &remotes, &prefetcher))
    };
    prefetcher
        .beside(|index| outlooks[index].clone(), || round.run(session, Some(&prefetcher), work))
}

fn transfer(repository: &Repository) -> Transfer {
    let command = TransferCommand::GUARDED_PULL;
    Transfer { repository: repository.git_dir.clone(), layout: Layout::Shared, command }
}

fn outlook(session: &Session, repository: &Repository) -> Outlook {
    let has_hook = |event| !session.hooks_of(repository, event).is_empty();
    let starts_with_hook = has_hook("pre-pull");
    Outlook {
        transfer: (!starts_with_hook).then(|| transfer(repository)),
        is_barrier: starts_with_hook || has_hook("post-pull"),
    }
}

fn pull(session: &Session, remotes: &Remotes, prefetcher: &Prefetcher) -> Result<Exit> {
    let transfer = transfer(&session.subject()?);
    let (git_dir, sharing) = (&transfer.repository, &remotes.sharing);
    let mut turn = remotes.turn(git_dir);
    match prefetcher.prove_no_op(&transfer, &mut turn) {
        Ok(text) => {
            session.trace("git is not run: the remote has nothing new");
            return output::print(text).map(|()| Exit::SUCCESS);
        }
        Err(doubt) => session.trace(format_args!("git is run: {doubt}")),
    }
    let variables = sharing.variables(git_dir, true).into_iter();
    let guard =
        session.guard(variables.fold(session.git(), |git, (name, value)| git.with(name, value)));
    let mut exit = guard.pull(&[]);
    if exit.as_ref().is_ok_and(|exit| sharing.is_to_blame(git_dir, *exit)) {
        exit = guard.pull(&[]);
    }
    prefetcher.note_git(&transfer);
    Ok(exit?)
}
