//! Lets jobs that have no terminal ask for passwords, one at a time.
//!
//! git and ssh run the program in `SSH_ASKPASS`, which is a link to mr in a private folder. That
//! relays the question over a socket beside it to the mr that has the terminal. git prefers the
//! user's own `GIT_ASKPASS` and `core.askPass` by itself.

use crate::mr::console::Console;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use crate::os::path;
use crate::os::question::{self, Echo};
use crate::os::supervisor::Supervisor;
use crate::text::display::Charset;
use crate::text::url;
use bstr::ByteSlice;
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::ExitCode;

pub const HELPER: &str = "mr-askpass";
const SOCKET: &str = "prompts";
/// The first byte of a reply. The rest is the answer, or why there is none.
const ANSWERED: u8 = b'+';
const UNANSWERED: u8 = b'-';

/// Starts to answer questions, and returns the variables that send them here.
pub fn serve(context: &Context) -> io::Result<Vec<(&'static str, OsString)>> {
    let mut variables = Vec::new();
    if context.env.get("SSH_ASKPASS_REQUIRE").is_none() {
        variables.push(("SSH_ASKPASS_REQUIRE", "force".into()));
    }
    if context.env.get("SSH_ASKPASS").is_none() {
        let helper = context.scratch()?.join(HELPER);
        std::os::unix::fs::symlink(&context.env.program, &helper)?;
        let listener = UnixListener::bind(helper.with_file_name(SOCKET))?;
        let desk = Desk {
            console: context.console.clone(),
            supervisor: context.supervisor.clone(),
            charset: context.env.charset(),
        };
        std::thread::Builder::new()
            .spawn(move || listener.incoming().flatten().for_each(|job| _ = desk.attend(job)))?;
        variables.push(("SSH_ASKPASS", helper.into()));
    }
    Ok(variables)
}

struct Desk {
    console: std::sync::Arc<Console>,
    supervisor: Supervisor,
    charset: Charset,
}

impl Desk {
    fn attend(&self, mut job: UnixStream) -> io::Result<()> {
        let fields: Vec<_> =
            BufReader::new((&job).take(64 * 1024)).split(0).take(3).collect::<io::Result<_>>()?;
        let [repo, kind, question] = &fields[..] else {
            return Ok(());
        };
        let lines: Vec<_> = url::redact(question)
            .trim_end()
            .split_str("\n")
            .map(|line| self.charset.escape(line))
            .collect();
        let text = format!("[{}] {} ", self.charset.escape(repo), lines.join("\n"));
        if kind == b"none" {
            // ssh only wants this shown, as when a security key has to be touched.
            self.console.say(text);
            return Ok(());
        }
        let is_public = kind == b"confirm"
            || question.starts_with(b"Username")
            || question.contains_str("(yes/no")
            || question.contains_str("'yes', 'no'");
        let echo = if is_public { Echo::Shown } else { Echo::Hidden };
        let (mark, content) =
            match self.console.aside(|| question::ask(&self.supervisor, &text, echo, &job)) {
                Ok(Some(answer)) => (ANSWERED, answer),
                Ok(None) => (UNANSWERED, "no answer was given".into()),
                Err(_) => (UNANSWERED, "there is no terminal to ask on".into()),
            };
        job.write_all(&[&[mark], &content[..]].concat())
    }
}

/// What mr does when it is started as the helper.
pub fn relay(env: &Environment, arguments: &[OsString]) -> Result<ExitCode> {
    let variable = |name| path::bytes(env.get(name).unwrap_or_default());
    let question = arguments.first().map_or(&[][..], path::bytes);
    let unanswered = |why: &[u8]| {
        Error::invalid(format!("cannot ask {:?}: {}", question.trim_end().as_bstr(), why.as_bstr()))
    };
    if variable("GIT_TERMINAL_PROMPT") == b"0"
        && (question.starts_with(b"Username for") || question.starts_with(b"Password for"))
    {
        return Err(unanswered(b"GIT_TERMINAL_PROMPT is 0"));
    }
    let socket = Path::new(env.get("SSH_ASKPASS").unwrap_or_default()).with_file_name(SOCKET);
    let mut reply = Vec::new();
    let mut exchange = || {
        let mut desk = UnixStream::connect(&socket)?;
        desk.write_all(
            &[variable("MR_REPO"), variable("SSH_ASKPASS_PROMPT"), question, b""].join(&0),
        )?;
        desk.read_to_end(&mut reply)
    };
    exchange().map_err(Error::file("reach mr through", &socket))?;
    match &reply[..] {
        [UNANSWERED, why @ ..] => Err(unanswered(why)),
        [ANSWERED, answer @ ..] => {
            Console::default().print_now(&[answer, b"\n"].concat()).map(|()| ExitCode::SUCCESS)
        }
        _ => Ok(ExitCode::FAILURE),
    }
}
