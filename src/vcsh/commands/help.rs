//! `vcsh help [COMMAND]` and `vcsh version`.

use crate::text::help::{Topic, listing};
use crate::vcsh::cli::USAGE;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::output;
use crate::vcsh::session::Session;
use crate::vcsh::table::COMMANDS;
use std::ffi::OsString;

pub fn help(operands: &[OsString]) -> Result<()> {
    let topics = COMMANDS.each_ref().map(|spec| &spec.topic);
    let Some(name) = operands.first().map(|name| name.to_string_lossy()) else {
        return output::print(format!(
            "vcsh keeps several git repositories whose work tree is your home folder.\n\n\
             Usage: {USAGE}\n       vcsh REPO GIT-COMMAND [ARGUMENT...]\n       vcsh REPO\n\n\
             Commands:\n{}\n\
             Options:\n  -c FILE  Source FILE after the usual config files\n  \
             -d       Show the settings, as well as what -v shows\n  -v       Show each hook and command\n",
            listing(topics)
        ));
    };
    let unknown = |hint: Option<String>| {
        Error::Failed(format!(
            "there is no help on '{name}'; {}",
            hint.as_deref().unwrap_or("see `vcsh help`")
        ))
    };
    output::print(Topic::find(topics, &name).map_err(unknown)?.page("vcsh"))
}

pub fn version(session: &Session) -> Result<()> {
    output::print(concat!("vcsh ", env!("CARGO_PKG_VERSION"), "\n"))?;
    output::print(session.git().call("version").read()?)
}
