//! What `mr sync` can do for the branch that is checked out.

use crate::git::checkout::{Edits, HeadUpdate, Move};
use crate::git::cli::GitError;
use crate::git::guard::{Guard, GuardError};
use crate::git::inventory::operation;
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::git::sync::Branches;
use crate::mr::action::Problem;
use crate::mr::context::Context;
use crate::mr::report::sync::SyncChange;
use crate::safety::{self, Hold};

pub enum Prospect {
    Current,
    Held(Hold),
    Ready { planned: Box<Move>, commits: usize },
}

impl Prospect {
    /// Changes nothing, but may fetch for a submodule.
    pub fn of(repo: &GitRepo, branches: &Branches) -> Result<Self, GitError> {
        let current = branches.current.as_ref().filter(|_| repo.layout.is_some());
        let upstream = current.map_or(&[][..], |branch| &branch.upstream);
        let decision =
            safety::fast_forward(current.map(|it| it.standing), upstream, operation(repo));
        let (branch, commits) = match (current, decision) {
            (_, Err(hold)) => return Ok(Self::Held(hold)),
            (Some(branch), Ok(commits @ 1..)) => (branch, commits),
            _ => return Ok(Self::Current),
        };
        let Some(to) = repo.git().commit_id(upstream)? else {
            return Ok(Self::Held(Hold::Gone(upstream.into())));
        };
        let head = HeadUpdate::FastForward(branch.name.clone());
        let mut planned = Move::plan(&repo.git(), &to, head, Edits::Overlapping)?;
        match (planned.submodule_failure.take(), planned.obstacles()) {
            (Some(error), _) => Err(error),
            (None, files) if files.is_empty() => {
                Ok(Self::Ready { planned: planned.into(), commits })
            }
            (None, files) => Ok(Self::Held(Hold::InTheWay { behind: commits, files })),
        }
    }

    /// Makes the move if it is ready. git may still refuse, and then the branch is held.
    pub fn realise(self, context: &Context, repo: &GitRepo) -> Result<SyncChange, Problem> {
        let Self::Ready { planned, commits } = &self else {
            return Ok(self.into());
        };
        let say = |news: &str| context.console.say(news);
        let dotfiles =
            (repo.layout == Some(Layout::Shared)).then(|| context.dotfiles()).transpose()?;
        let guard = dotfiles.map(|dotfiles| Guard {
            git: repo.git(),
            env: &context.env,
            dotfiles,
            say: &say,
        });
        match planned.make(guard.as_ref()) {
            Ok(()) => Ok(self.into()),
            Err(GuardError::InTheWay { files, .. }) => Ok(SyncChange::Held(Hold::InTheWay {
                behind: *commits,
                files: files.into_iter().collect(),
            })),
            Err(error) => Err(error.into()),
        }
    }
}

impl From<Prospect> for SyncChange {
    fn from(prospect: Prospect) -> Self {
        match prospect {
            Prospect::Current => Self::None,
            Prospect::Held(hold) => Self::Held(hold),
            Prospect::Ready { planned, commits } => {
                Self::Updated { from: planned.from, to: planned.to, commits }
            }
        }
    }
}
