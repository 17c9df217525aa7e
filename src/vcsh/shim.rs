//! Config files and overlays are shell. When there is one, vcsh turns into a shell that runs
//! `shim.sh`, which sources them and then calls back into this program.

use super::cli::{self, Invocation};
use super::commands;
use super::error::{Error, Result};
use super::session::Session;
use super::table::{COMMANDS, Command, Spec, Subject};
use super::{hooks, output, repository, settings};
use crate::git::dotfiles::{self, Dotfiles};
use crate::os::environment::Environment;
use crate::os::process::Output;
use crate::os::{path, process};
use crate::text::shell::{join, quote};
use bstr::{BString, ByteVec};
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};

/// Does not return if there is something to source.
pub fn enter_if_needed(
    env: &Environment,
    invocation: &Invocation,
    arguments: &[OsString],
) -> Result<()> {
    if let Some(given) = &invocation.config {
        std::fs::read(given).map_err(Error::file("read", given))?;
    }
    let files = [config_files(env, invocation), overlays(env, invocation)].concat();
    if files.is_empty() {
        return Ok(());
    }

    let name = invocation.repository.as_deref().map(repository::name_of);
    let words = |words: &[OsString]| join(words.iter().map(path::bytes));
    let facts = [
        ("vcsh_self", path::bytes(&env.program).into()),
        (
            "vcsh_given_config",
            invocation.config.as_ref().map(|file| path::bytes(file).into()).unwrap_or_default(),
        ),
        ("vcsh_arguments", words(arguments)),
        ("vcsh_given", words(&invocation.for_overlay())),
        ("vcsh_rest", words(&invocation.rest())),
        ("vcsh_commands", bstr::join(" ", COMMANDS.iter().map(Spec::function)).into()),
        ("vcsh_command", invocation.spec.function().into()),
        ("vcsh_name", path::bytes(&name.unwrap_or_default()).into()),
    ];
    let mut script: BString =
        bstr::concat(facts.map(|(name, value): (_, BString)| {
            [name.as_bytes(), b"=", &quote(value), b"\n"].concat()
        }))
        .into();
    script.push_str("vcsh_source() { case $1 in\n");
    for file in &files {
        if let Some(text) = repaired(file)? {
            script.push_str(
                [&quote(path::bytes(file))[..], b") eval ", &quote(text), b" ;;\n"].concat(),
            );
        }
    }
    script.push_str(concat!("*) . \"$1\" ;; esac; }\n", include_str!("shim.sh")));
    Err(Error::file("run", process::SH)(process::shell(script).arg("vcsh").exec()))
}

/// The config files that exist, in the order in which they are sourced.
pub fn config_files(env: &Environment, invocation: &Invocation) -> Vec<PathBuf> {
    let name = invocation.repository.as_deref().map(repository::name_of);
    let for_repository = name.map(|name| env.config_home().join("vcsh/config.d").join(name));
    let files = Dotfiles::config_files(env)
        .into_iter()
        .chain(invocation.config.clone())
        .chain(for_repository);
    files.filter(|file| file.exists()).collect()
}

/// The command's overlays, and then those that it has for this repository.
pub fn overlays(env: &Environment, invocation: &Invocation) -> Vec<PathBuf> {
    let (folder, function) = (settings::overlay_folder(env), invocation.spec.function());
    let mut files = hooks::starting_with(&folder, function.as_bytes());
    if let Some(name) = invocation.repository.as_deref().map(repository::name_of) {
        files.extend(hooks::starting_with(
            &folder,
            &[path::bytes(&name), function.as_bytes()].join(&b'.'),
        ));
    }
    files
}

/// The text of a file that was saved on Windows, which the shell would misread as it stands.
fn repaired(file: &Path) -> Result<Option<Vec<u8>>> {
    let Ok(raw) = std::fs::read(file) else { return Ok(None) };
    let text = dotfiles::read_config(file)
        .map_err(|why| Error::Failed(format!("{}: {why}", file.display())))?;
    Ok((text != raw).then_some(text))
}

/// `vcsh --internal CALL WORD...`, from the shim, the completions, an alias of git's or a wrapper.
pub fn call_back(env: Environment, call: &str, words: &[OsString]) -> Result<u8> {
    let mut invocation = Invocation::of(Spec::of(Command::List));
    match (call, words) {
        ("complete", _) => return commands::complete(env, words),
        ("git", _) => {
            let session = Session::new(env, &invocation)?;
            let git = session.runner.git(&session.folder).inheriting(&session.env);
            return Ok(session.guard(git).run(words, Output::Inherit)?.status());
        }
        ("wrapped", [program, words @ ..]) => {
            let session = Session::new(env, &invocation)?;
            let git = session.runner.git(&session.env.start).inheriting(&session.env);
            let git = git.by_program(program);
            // Without GIT_DIR, the wrapper has sent git to some other repository.
            let exit = match session.env.get("GIT_DIR") {
                Some(_) => session.guard(git).run(words, Output::Inherit)?,
                None => git.call_with(words, "").run(Output::Inherit)?,
            };
            return Ok(exit.status());
        }
        ("settings", _) => {
            let invocation = cli::parse(words, &env)?;
            let assignment = |(name, value): (&str, OsString)| {
                [b"export ", name.as_bytes(), b"=", &quote(path::bytes(&value))].concat()
            };
            return output::lines(
                Session::new(env, &invocation)?.variables().into_iter().map(assignment),
            )
            .map(|()| 0);
        }
        ("hook" | "hook_global" | "hook_repo", [_]) => {}
        _ => {
            let spec = COMMANDS
                .iter()
                .find(|spec| spec.function() == call)
                .ok_or_else(|| Error::Usage(cli::USAGE.into()))?;
            // An overlay's functions find their repository in VCSH_REPO_NAME.
            let current = cli::current_repository(&env)
                .filter(|_| !matches!(spec.subject, Subject::None | Subject::Cloned));
            invocation.spec = spec;
            invocation
                .read_arguments(
                    &Vec::from_iter(current.into_iter().chain(words.iter().cloned())),
                    &env,
                )
                .ok_or_else(|| spec.usage())?;
        }
    }
    let mut session = Session::new(env, &invocation)?;
    let env = &session.env;
    session.command = env.get("VCSH_COMMAND").unwrap_or_default().to_string_lossy().into();
    if !call.starts_with("hook") {
        return commands::run(&mut session, &invocation);
    }
    session.repository = cli::current_repository(env).map(|word| {
        repository::Repository::named(&session.runner, &word, &session.settings, &env.start)
    });
    session.in_use = env.get("VCSH_DIRECTORY").is_some();
    let event = words[0].to_string_lossy();
    match call {
        "hook_global" => session.global_hook(&event),
        "hook_repo" => session.repository_hook(&event),
        _ => session.hook(&event),
    }
    .map(|()| 0)
}
