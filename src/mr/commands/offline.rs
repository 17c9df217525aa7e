//! `mr offline`, `mr remember` and `mr online`.

use super::command::{CommandInput, Parameters};
use crate::mr::action::script::{Errors, Script};
use crate::mr::action::{Planner, Processes};
use crate::mr::config::{Code, Setting};
use crate::mr::context::{Context, REDO};
use crate::mr::error::{Error, Result, status_of};
use crate::mr::offline_log::{self as log, LogLineKind};
use crate::mr::{report, select};
use crate::os::atomic::Lock;
use crate::os::path;
use crate::os::process::{self, Exit, Output};
use crate::state_files;
use crate::text::shell::{join, quote};
use crate::url;
use bstr::{ByteSlice, ByteVec};
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;
use std::{fs, io};

#[derive(clap::Args)]
pub struct Offline {}

impl Parameters for Offline {
    fn run(self, call: CommandInput) -> Result<ExitCode> {
        as_action(&call, "offline", || {
            if !call.context.options.dry_run {
                log::update(call.context, |old| Some(old.unwrap_or_default()))?;
            }
            tell(call.context, "offline: commands that fail are kept for `mr online`")
        })
    }
}

#[derive(clap::Args)]
pub struct Remember {
    action: OsString,
    #[arg(value_name = "PARAMETER")]
    parameters: Vec<OsString>,
}

impl Parameters for Remember {
    fn run(self, call: CommandInput) -> Result<ExitCode> {
        let context = call.context;
        let word = self.action.to_string_lossy();
        if !word.starts_with('-') {
            call.table.vocabulary(&call.loader.config).resolve(&word)?;
        }
        let is_placed = |option: &&OsString| {
            ["--directory=", "--config="]
                .iter()
                .any(|name| path::bytes(option).starts_with(name.as_bytes()))
        };
        let options = context.options.spelled_out.iter().filter(|option| !is_placed(option));
        let words = options.chain([&self.action]).chain(&self.parameters).cloned().collect();
        let entry = log::command(context, &context.working, words);
        as_action(&call, "remember", || {
            if !context.options.dry_run {
                log::update(context, |old| Some(log::extended(old.unwrap_or_default(), &entry)))?;
            }
            tell(context, &format!("`mr online` will run: {}", entry.as_bstr()))
        })
    }
}

#[derive(clap::Args)]
pub struct Online {}

impl Parameters for Online {
    fn run(self, call: CommandInput) -> Result<ExitCode> {
        as_action(&call, "online", || go_online(call.context))
    }
}

fn go_online(context: &Context) -> Result<bool> {
    let file = log::file(context);
    let read =
        || log::load(&file).map(Option::unwrap_or_default).map_err(Error::file("read", &file));
    if context.options.dry_run {
        return context.console.print(&url::redact(&read()?)).map(|()| true);
    }
    if context.env.get(log::REPLAYING).is_some() || !file.exists() {
        return tell(context, "already online");
    }
    // A second `mr online` waits here, so that no command is run twice.
    let lock = Lock::acquire(
        &context.supervisor,
        path::with_suffix(&file, state_files::ONLINE_LOCK),
        0o600,
    );
    let _lock = lock.map_err(Error::file("lock", &file))?;
    let text = read()?;
    let unfinished = |line| {
        Error::invalid(format!(
            "{}:{line}: this is not a whole shell command, so nothing was run",
            file.display()
        ))
    };
    let succeeded = replay(context, &log::entries(&text).map_err(unfinished)?)
        .map_err(Error::file("run", &file))?;
    if succeeded {
        // Commands that were remembered in the meantime stay.
        let is_pending = |text: &Vec<u8>| {
            log::entries(text).map_or(true, |all| {
                all.iter().any(|(kind, _)| matches!(kind, LogLineKind::Mr | LogLineKind::Other))
            })
        };
        log::update(context, |now| now.filter(is_pending))?;
    } else {
        context.console.say(format_args!(
            "mr online: still offline; what has not succeeded is left in {}, which you may edit or delete",
            file.display()
        ));
    }
    Ok(succeeded)
}

/// Runs the entries in one shell. Each is struck from the log as soon as it has succeeded. A failing
/// mr does not hold up the rest, but any other failure does, as later lines may depend on it.
fn replay(context: &Context, entries: &[(LogLineKind, &[u8])]) -> io::Result<bool> {
    let (scratch, written) = (context.scratch()?, log::file(context).metadata()?.modified()?);
    let mut script = format!("{}set -e; mr_status=0; ", process::PATIENT).into_bytes();
    // An entry's own options come later, and so win.
    let options = context.options.spelled_out.iter().map(path::bytes);
    let limits =
        join(options.filter(|it| it.starts_with(b"--timeout=") || it.starts_with(b"--retry=")));
    script.push_str(format!("mr() {{ {REDO}=$mr_redo \"$MR_PATH\" {limits} \"$@\"; }}\n"));
    for (index, (kind, entry)) in entries.iter().enumerate() {
        let (copy, text) = (
            scratch.join(format!("entry{index}")),
            entry.trim_end_with(|last| last == '\n' || last == '\r'),
        );
        fs::write(&copy, entry)?;
        let strike = [b"\"$MR_PATH\" --internal strike ", &quote(path::bytes(&copy))[..]].concat();
        let redo = log::redo_of(entry, written).unwrap_or_default();
        script.push_str([b"mr_redo=", &quote(redo)[..], b"\n"].concat());
        script.push_str(match kind {
            LogLineKind::Remark => continue,
            LogLineKind::Mr => {
                [b"if ", text, b"\nthen ", &strike, b"; else mr_status=1; fi\n"].concat()
            }
            LogLineKind::Setup => [text, b"\n[ $? = 0 ]\n"].concat(),
            LogLineKind::Other => [text, b"\n[ $? = 0 ]; ", &strike, b"\n"].concat(),
        });
    }
    script.push_str("exit $mr_status\n");
    let file = scratch.join("replay");
    fs::write(&file, script)?;
    let mut command = process::shell_on(&file);
    context.introduce(&mut command);
    command.env(log::REPLAYING, "1");
    Ok(context
        .console
        .aside(|| process::run(&context.supervisor, command, Output::Inherit, None))?
        .succeeded())
}

/// Removes from the log the entry of which `copy` is a copy.
pub fn strike(context: &Context, copy: &Path) -> Result<()> {
    let done = fs::read(copy).map_err(Error::file("read", copy))?;
    log::update(context, |text| {
        let text = text?;
        let Ok(mut entries) = log::entries(&text) else {
            return Some(text);
        };
        if let Some(index) =
            entries.iter().position(|(_, entry)| entry.trim_end() == done.trim_end())
        {
            entries.remove(index);
        }
        Some(bstr::concat(entries.iter().map(|(_, entry)| entry)))
    })
}

/// In the original these are actions that stop at the first repository. So its header is printed, and
/// its hooks and additions run around the `work`, until something fails.
fn as_action(
    call: &CommandInput,
    name: &str,
    work: impl FnOnce() -> Result<bool>,
) -> Result<ExitCode> {
    let context = call.context;
    let targets =
        select::around(context, &call.loader.config, &context.working).unwrap_or_default();
    let Some(first) = targets.first() else {
        return work().map(status_of);
    };
    if !context.options.quiet && !context.options.minimal {
        context.console.print(&report::header(context, first, name))?;
    }
    let planner = Planner::new(context);
    let lookup = planner.lookup(first, Processes::Allowed);
    let hook = |when| lookup.exact(&format!("{when}_{name}")).and_then(Setting::code);
    let [before, after] = lookup.exact(name).map(Setting::additions).unwrap_or_default();
    let succeeds = |code: &Code| {
        let script = Script::new(lookup.repo_context(), code, &[], Errors::Stop)?;
        let mut command = script.command();
        lookup.repo_context().introduce(&mut command);
        let folder = if first.real.is_dir() { &first.real } else { &context.working };
        command.current_dir(folder).env("MR_ACTION", name);
        let run = || process::run(&context.supervisor, command, Output::Inherit, None);
        context.console.aside(run).map(Exit::succeeded)
    };
    let all_succeed = |codes: Vec<Code>| {
        for code in codes.iter().filter(|_| !context.options.dry_run) {
            if !succeeds(code).map_err(Error::file("run", process::SH))? {
                context.console.say(format_args!("mr {name}: command failed"));
                return Ok::<_, Error>(false);
            }
        }
        Ok(true)
    };
    Ok(status_of(
        all_succeed(hook("pre").into_iter().chain(before).collect())?
            && work()?
            && all_succeed(after.into_iter().chain(hook("post")).collect())?,
    ))
}

fn tell(context: &Context, news: &str) -> Result<bool> {
    if !context.options.quiet {
        context.console.say(format_args!(
            "mr: {}{news}",
            if context.options.dry_run { "(dry run) " } else { "" }
        ));
    }
    Ok(true)
}
