//! What mr does when git or ssh starts it, through a link, to ask a question.

use super::wire::{self, ASKER};
use crate::mr::console::Console;
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::os::path;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

pub const LINK: &str = "mr-askpass";
/// The user's own `SSH_ASKPASS`, where git alone would have used it.
const FOR_GIT: &str = "MR_GIT_ASKPASS";

/// The variables that send questions to `link`, unless the user's own program is to have them.
pub fn variables(env: &Environment, link: &Path, has_terminal: bool) -> Vec<(String, OsString)> {
    let (theirs, wanted) =
        (env.get("SSH_ASKPASS"), env.get("SSH_ASKPASS_REQUIRE").map(path::bytes));
    let has_display = env.get("DISPLAY").or(env.get("WAYLAND_DISPLAY")).is_some();
    let ssh_would_use_it = wanted == Some(b"force") || wanted == Some(b"prefer") && has_display;
    let force = ("SSH_ASKPASS_REQUIRE", "force".as_ref());
    let variables = match theirs {
        Some(_) if ssh_would_use_it || !has_terminal => {
            Vec::from_iter(wanted.is_none().then_some(force))
        }
        _ => vec![force, ("SSH_ASKPASS", link.as_os_str()), (FOR_GIT, theirs.unwrap_or_default())],
    };
    variables.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
}

pub fn relay(env: &Environment, arguments: &[OsString]) -> Result<ExitCode> {
    let variable = |name| path::bytes(env.get(name).unwrap_or_default());
    let question = arguments.first().map_or(&[][..], path::bytes);
    let print = |answer: &[u8]| Console::default().print_now(answer).map(|()| ExitCode::SUCCESS);
    let unanswered = |why: &[u8]| {
        Error::invalid(format!("cannot ask {:?}: {}", question.trim_end().as_bstr(), why.as_bstr()))
    };
    if question.starts_with(b"Username for") || question.starts_with(b"Password for") {
        let theirs = env.get(FOR_GIT).and_then(|it| Command::new(it).args(arguments).output().ok());
        if let Some(output) = theirs.filter(|output| output.status.success()) {
            return print(&output.stdout);
        }
        if variable("GIT_TERMINAL_PROMPT") == b"0" {
            return Err(unanswered(b"GIT_TERMINAL_PROMPT is 0"));
        }
    }
    let link = path::from_bytes(variable("SSH_ASKPASS"));
    let fields = [variable(ASKER), variable("MR_REPO"), variable("SSH_ASKPASS_PROMPT"), question];
    match wire::request(link, &fields).map_err(Error::file("reach mr through", link))? {
        Ok(answer) => print(&[&answer[..], b"\n"].concat()),
        Err(why) if why.is_empty() => Ok(ExitCode::FAILURE),
        Err(why) => Err(unanswered(&why)),
    }
}
