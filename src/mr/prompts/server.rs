//! Where the jobs' requests arrive, in the mr that has the terminal. One job has it at a time.

use super::answers::{Answers, PromptTopic};
use super::wire::{self, EDIT, PromptReply};
use crate::mr::console::Console;
use crate::os::process::{self, Output};
use crate::os::question::{Echo, Keyboard};
use crate::os::supervisor::Supervisor;
use crate::os::terminal;
use crate::os::{describe, lock, path};
use crate::text::display::Charset;
use crate::url;
use bstr::{BString, ByteSlice};
use std::io;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a job waits to learn whether another's answer has worked, before the user is asked again.
const TRIAL: Duration = Duration::from_secs(15);
/// How long the terminal is kept for the question that follows a user name or a host key.
const FOLLOW_UP: Duration = Duration::from_secs(5);
const TOO_LATE: &str = "mr: that job has stopped waiting. Press Enter for the next question. ";

pub struct PromptServer {
    console: Arc<Console>,
    supervisor: Supervisor,
    charset: Charset,
    state: Mutex<PromptState>,
    changed: Condvar,
}

#[derive(Default)]
struct PromptState {
    answers: Answers,
    is_taken: bool,
    /// The job that is to come back for its password, until when, and the keyboard that waits for it.
    reserved: Option<(BString, Instant, Keyboard)>,
    /// A job has ended while its password was asked for, so the user may still type that.
    overdue: Option<Keyboard>,
    last_answered: Option<Instant>,
}

enum PromptTurn {
    Answered(Vec<u8>),
    Granted(Option<Keyboard>),
}

impl PromptServer {
    pub fn new(console: Arc<Console>, supervisor: Supervisor, charset: Charset) -> Self {
        Self { console, supervisor, charset, state: Mutex::default(), changed: Condvar::new() }
    }

    /// The command of `job` has ended, and shows that its answers `worked`, or does not.
    pub fn job_ended(&self, job: &[u8], worked: bool) {
        let mut state = lock(&self.state);
        state.answers.job_ended(job, worked);
        state.reserved.take_if(|(holder, ..)| holder == job);
        self.changed.notify_all();
    }

    pub fn failed_on_borrowed(&self, job: &[u8]) -> bool {
        lock(&self.state).answers.failed_on_borrowed(job)
    }

    /// Gives the terminal back.
    pub fn close(&self) {
        lock(&self.state).overdue = None;
    }

    pub fn attend(&self, caller: &UnixStream) -> io::Result<()> {
        let fields = wire::receive(caller)?;
        let [job, repo, kind, question, rest @ ..] = &fields[..] else {
            return Ok(());
        };
        let shown = url::redact(question);
        let lines =
            Vec::from_iter(shown.trim_end().split_str("\n").map(|line| self.charset.escape(line)));
        let text = format!("[{}] {} ", self.charset.escape(repo), lines.join("\n"));
        if kind == b"none" {
            // ssh only wants this shown, as when a security key has to be touched.
            self.console.say(text);
            return Ok(());
        }
        let mut keyboard = match self.wait_for_turn(job, question) {
            PromptTurn::Answered(answer) => return wire::reply(caller, Ok(answer)),
            PromptTurn::Granted(keyboard) => keyboard,
        };
        let reply = self.console.aside(|| match &kind[..] {
            EDIT => {
                self.close();
                self.edit(question, rest)
            }
            _ => self.ask(&mut keyboard, &text, kind == b"confirm", caller),
        });

        let mut state = lock(&self.state);
        if let Ok(answer) = &reply {
            state.answers.note(job, question, answer);
        }
        let goes_on = reply.is_ok()
            && !matches!(PromptTopic::of(question), PromptTopic::Secret | PromptTopic::Other);
        state.reserved = keyboard
            .filter(|_| goes_on)
            .map(|it| (job.clone().into(), Instant::now() + FOLLOW_UP, it));
        (state.is_taken, state.last_answered) = (false, Some(Instant::now()));
        self.changed.notify_all();
        drop(state);
        wire::reply(caller, reply)
    }

    fn wait_for_turn(&self, job: &[u8], question: &[u8]) -> PromptTurn {
        let mut state = lock(&self.state);
        loop {
            let own = state.reserved.take_if(|(holder, ..)| holder == job).map(|(.., it)| it);
            if let Some(answer) = state.answers.known(job, question) {
                self.changed.notify_all();
                return PromptTurn::Answered(answer);
            }
            state.reserved.take_if(|(_, until, _)| *until < Instant::now());
            let is_recent = state.last_answered.is_some_and(|then| then.elapsed() < TRIAL);
            let must_wait = is_recent && state.answers.is_on_trial(job, question);
            if own.is_some() || !(state.is_taken || state.reserved.is_some() || must_wait) {
                state.is_taken = true;
                return PromptTurn::Granted(own);
            }
            let waited = self.changed.wait_timeout(state, Duration::from_millis(250));
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn ask(
        &self,
        keyboard: &mut Option<Keyboard>,
        text: &str,
        is_confirmation: bool,
        caller: &UnixStream,
    ) -> PromptReply {
        let is_public =
            ["] Username", "(yes/no", "'yes', 'no'"].iter().any(|sign| text.contains(sign));
        let echo = if is_public || is_confirmation { Echo::Shown } else { Echo::Hidden };
        let overdue = lock(&self.state).overdue.take();
        let mut is_secret_due = overdue.is_some();
        let taken = keyboard.take().or(overdue);
        let asked = taken.map_or_else(|| Keyboard::take(&self.supervisor), Ok).and_then(|taken| {
            let keyboard = keyboard.insert(taken);
            if is_secret_due {
                keyboard.ask(TOO_LATE, Echo::Hidden, caller)?;
            }
            is_secret_due = echo == Echo::Hidden;
            keyboard.ask(text, echo, caller)
        });
        match asked {
            Ok(answer) => answer.ok_or("no answer was given".into()),
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {
                lock(&self.state).overdue = keyboard.take().filter(|_| is_secret_due);
                Err("the job has ended".into())
            }
            Err(_) => Err("there is no terminal to ask on".into()),
        }
    }

    /// Runs `script` on the terminal. The `setting` is its folder, and then each of its variables.
    fn edit(&self, script: &[u8], setting: &[Vec<u8>]) -> PromptReply {
        let (folder, variables) = setting.split_first().ok_or("no folder was named")?;
        let variables = variables.iter().filter_map(|it| it.split_once_str("="));
        let mut editor = process::shell([process::PATIENT.as_bytes(), script].concat());
        editor.current_dir(path::from_bytes(folder)).env_clear();
        editor
            .envs(variables.map(|(name, value)| (path::from_bytes(name), path::from_bytes(value))));
        let run = || {
            let terminal = terminal::controlling()?;
            editor.stdin(terminal.try_clone()?).stdout(terminal.try_clone()?).stderr(terminal);
            process::run(&self.supervisor, editor, Output::Inherit, None)
        };
        match run() {
            Ok(exit) if exit.succeeded() => Ok(Vec::new()),
            Ok(exit) => Err(format!("the editor {exit}").into()),
            Err(error) => {
                Err(format!("cannot show an editor ({}); give a message", describe(&error)).into())
            }
        }
    }
}
