//! The commands: one file for each group that shares its work.

mod backup;
mod clone;
mod complete;
mod delete;
mod each;
mod exclude;
mod failures;
mod help;
mod ignore_file;
mod init;
mod list;
mod new_files;
mod pull;
mod rename;
mod run;
mod status;

pub use complete::complete;

use super::cli::Invocation;
use super::error::Result;
use super::session::Session;
use super::table::Command;

/// Returns the exit status.
pub fn run(session: &mut Session, invocation: &Invocation) -> Result<u8> {
    let operands = &invocation.operands[..];
    match invocation.spec.command {
        Command::Clone => clone::run(session, invocation)?,
        Command::Help => help::help(operands)?,
        Command::Init => init::init(session)?,
        Command::List => list::names(session)?,
        Command::Rename => rename::run(session, &operands[0])?,
        Command::Setup => init::setup(session)?,
        Command::Upgrade => init::upgrade(session)?,
        Command::Version => help::version(session)?,
        Command::WriteGitignore => ignore_file::write(session)?,
        Command::Commit => return each::commit(session, operands),
        Command::Delete => return delete::run(session),
        Command::Enter => return run::enter(session),
        Command::Foreach => return each::foreach(session, invocation),
        Command::ListTracked | Command::ListTrackedBy => return list::tracked(session),
        Command::ListUntracked => return list::untracked(session, invocation),
        Command::Pull => return pull::run(session),
        Command::Push => return each::push(session),
        Command::Run => return run::run(session, operands),
        Command::Status => return status::run(session, invocation),
        Command::Which => return list::which(session, &operands[0]),
    }
    Ok(0)
}
