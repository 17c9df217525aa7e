//! `mr bootstrap SOURCE [FOLDER]`: fetches a config, saves it, and checks out what it lists.

use super::command::{CommandInput, Parameters};
use crate::mr::action::{Request, Target};
use crate::mr::config::syntax::{self, Kind};
use crate::mr::config::{Loader, Reached, SIZE_LIMIT, read_bounded, size_limit};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::run::Run;
use crate::mr::select;
use crate::os::atomic::Draft;
use crate::os::process::{self, Output};
use crate::os::{Bounded, path};
use crate::text::encoding;
use bstr::ByteSlice;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, ExitCode};

#[derive(clap::Args)]
pub struct Bootstrap {
    source: OsString,
    folder: Option<OsString>,
}

impl Parameters for Bootstrap {
    fn run(self, CommandInput { context, .. }: CommandInput) -> Result<ExitCode> {
        let (source, folder) = (&self.source, context.folder(self.folder.as_deref()));
        let (text, file) = (fetch(context, source)?, folder.join(".mrconfig"));
        let name = source.display().to_string();
        if text.trim_ascii().is_empty() {
            return Err(Error::invalid(format!("{name} is empty")));
        }
        let is_new = !path::is_taken(&file);
        let is_top = |target: &Target| target.real == folder;

        // Read the download first, so that nothing is created if it is broken or refused.
        let mut preview = Loader::new(context)?;
        if is_new || !context.options.trust_all {
            preview.load_download(&file, text.clone(), name.clone())?;
        }
        let run = Run::new(context, &preview.config, "bootstrap")?;
        let mut targets = select::below(context, &preview.config, &folder, 0);
        let mut request = Request::new("checkout", &[]);
        if context.options.dry_run && is_new {
            return run.over(&targets, &request).and_then(|()| run.finish());
        }
        std::fs::create_dir_all(&folder).map_err(Error::file("create", &folder))?;

        // The section `.` comes first, while the folder is empty, and may bring a config of its own.
        targets.retain(|target| {
            is_new
                && is_top(target)
                && target.settings.get("checkout").is_some()
                && names_itself(&text)
        });
        request.into_existing = true;
        run.over(&targets, &request)?;
        if run.has_failures() {
            return run.finish();
        }
        if !save(context, &file, &text)? && targets.is_empty() {
            context
                .console
                .warn(format_args!("keeping {}, and so not using {name}", file.display()));
        }

        let mut loader = Loader::new(context)?;
        loader.distrusted = is_new.then(|| path::real(&file));
        loader.load(&file, Reached::Given)?;
        request.into_existing = false;
        match run
            .all(&mut loader, &folder, &request, |target| targets.is_empty() || !is_top(target))
        {
            Err(Error::NoRepositories(_)) if !targets.is_empty() => {}
            other => other?,
        }
        run.finish()
    }
}

fn names_itself(raw: &[u8]) -> bool {
    let text = encoding::decode(raw.into()).map(|(text, _)| text).unwrap_or_default();
    syntax::parse(&text)
        .map_while(Result::ok)
        .any(|item| matches!(item.kind, Kind::Header(b"." | b"./")))
}

/// Returns false if there is a config already.
fn save(context: &Context, file: &Path, text: &[u8]) -> Result<bool> {
    if path::is_taken(file) {
        return Ok(false);
    }
    let draft =
        Draft::begin(&context.supervisor, file, 0o600).map_err(Error::file("write", file))?;
    let still_free = !path::is_taken(file);
    if still_free {
        draft.commit(text).map_err(Error::file("write", file))?;
    }
    Ok(still_free)
}

fn fetch(context: &Context, source: &OsStr) -> Result<Vec<u8>> {
    let (address, local) = (path::bytes(source), context.env.start.join(source));
    let has_host = address
        .split_once_str("/")
        .is_some_and(|(host, _)| !host.starts_with(b".") && host.contains(&b'.'));
    let too_large = |program: &'static str| {
        move |error: io::Error| match error.kind() {
            io::ErrorKind::FileTooLarge => size_limit(source.display()),
            _ => Error::file(if program == "standard input" { "read" } else { "run" }, program)(
                error,
            ),
        }
    };
    let download = |program: &'static str, arguments: &[&OsStr], output: Output| {
        let mut command = Command::new(program);
        command.args(arguments);
        match process::run(&context.supervisor, command, output, context.options.timeout)
            .map_err(too_large(program))?
        {
            exit if exit.succeeded() => Ok(()),
            exit => {
                Err(Error::invalid(format!("cannot fetch {}: {program} {exit}", source.display())))
            }
        }
    };
    if address == b"-" {
        Bounded::read(io::stdin(), SIZE_LIMIT).map_err(too_large("standard input"))
    } else if let Some(remote) = address.strip_prefix(b"ssh://") {
        let copy = context.scratch().map_err(Error::file("fetch", source))?.join("download");
        download(
            "scp",
            &["-q".as_ref(), "--".as_ref(), path::from_bytes(remote).as_ref(), copy.as_ref()],
            Output::Inherit,
        )?;
        read_bounded(&copy)
    } else if !local.exists() && (address.contains_str("://") || has_host) {
        let flags = if context.options.insecure { "-fsSLk" } else { "-fsSL" };
        // These options undo whatever in `.curlrc` would add to the output, and leave its proxy and
        // logins.
        let plain = [flags, "--no-include", "--no-remote-name-all", "--write-out", "", "--url"];
        let arguments = Vec::from_iter(plain.into_iter().map(OsStr::new).chain([source]));
        let mut body = Bounded::new(SIZE_LIMIT);
        download("curl", &arguments, Output::Stdout(&mut body))?;
        Ok(body.bytes)
    } else {
        read_bounded(&local)
    }
}
