//! Mistakes that would otherwise be repeated in every repository, or pass unnoticed.

use crate::mr::action::name::is_user_defined;
use crate::mr::config::{Config, Setting, is_always_data};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::os::path;
use crate::text::suggest::did_you_mean;
use std::collections::BTreeSet;
use std::ffi::OsString;

/// Options of mr's that no version control command has.
const ONLY_OURS: [&str; 12] = [
    "--json",
    "--select",
    "--timeout",
    "--retry",
    "--share-ssh",
    "--trust-all",
    "--top",
    "--directory",
    "--cache",
    "--uncache",
    "--stats",
    "--no-print-",
];

/// Stops a built-in `action` that could only fail, because an option of mr's comes after it.
pub fn check_options(
    context: &Context,
    config: &Config,
    action: &str,
    parameters: &[OsString],
) -> Result<()> {
    let is_ours = |word: &str| {
        let name = word.split('=').next().unwrap_or(word);
        // git has jobs of its own for these two.
        let is_jobs = name == "--jobs"
            || name.strip_prefix("-j").is_some_and(|it| it.bytes().all(|it| it.is_ascii_digit()));
        is_jobs && !matches!(action, "update" | "fetch")
            || name == "-S" && !matches!(action, "log" | "diff" | "commit" | "record" | "status")
            || ONLY_OURS.iter().any(|it| name == *it || it.ends_with('-') && name.starts_with(it))
    };
    let words = Vec::from_iter(
        parameters.iter().map(|it| it.to_string_lossy()).take_while(|it| it != "--"),
    );
    let is_value = |at: usize| {
        at > 0
            && matches!(&*words[at - 1], "-m" | "-am" | "--message" | "-e" | "-S" | "-G" | "--grep")
    };
    let Some(at) = (0..words.len()).find(|&at| is_ours(&words[at]) && !is_value(at)) else {
        return Ok(());
    };
    let takes_next =
        ["-S", "--select", "--timeout", "--retry", "--directory"].contains(&&*words[at]);
    let is_number = words.get(at + 1).is_some_and(|it| it.parse::<u32>().is_ok());
    let option =
        words[at..words.len().min(at + 1 + usize::from(takes_next || is_number))].join(" ");
    let before = String::from_utf8_lossy(path::bytes(&context.options.switches));
    let message = format!("mr's options go before the action, as in: mr {before}{option} {action}");
    match action {
        "run" => {}
        // `list` and `checkout` have always passed over their parameters.
        "list" | "checkout" => context.console.warn(message),
        _ if is_user_defined(config, action) => {}
        _ => return Err(Error::Usage(message)),
    }
    Ok(())
}

/// Says so if the exact name of a `command` has been taken for an abbreviation of the user's `action`.
pub fn warn_if_captured(context: &Context, config: &Config, command: Option<&str>, action: &str) {
    if let Some(command) = command.filter(|it| *it != action && !config.aliases.contains_key(*it)) {
        context.console.warn(format_args!(
            "'{command}' is taken to mean your action '{action}'; \
             for mr's own command, add `{command} = {command}` to [ALIAS]"
        ));
    }
}

/// A line for each of the user's settings whose name is nearly one that mr knows.
pub fn misspelt_settings(
    config: &Config,
    commands: impl Iterator<Item = &'static str>,
) -> Vec<String> {
    let settings = [
        "skip", "deleted", "fixups", "order", "chain", "include", "lib", "jobs", "select",
        "append", "prepend", "default", "marker", "test",
    ];
    let known = BTreeSet::from_iter(commands.chain(settings));
    let misspelt = |setting: Setting| {
        let last = setting.name().rsplit('_').next()?;
        // Between short words, one other letter makes another word: `lint` is not `list`.
        let is_near = |name: &&&str| {
            last.len() > 5 || name.len() != last.len() || last.chars().all(|it| name.contains(it))
        };
        let prefix = setting.name().strip_suffix(last)?;
        let advice = did_you_mean(last, known.iter().filter(is_near))
            .map(|advice| advice.replacen('\'', &format!("'{prefix}"), 1))
            .filter(|_| !known.contains(last) && last.len() > 2)?;
        Some(format!(
            "{}: '{}' is not a setting that mr knows; {advice}",
            setting.place(),
            setting.name()
        ))
    };
    config
        .definitions()
        .filter(|it| !it.is_shipped() && !it.place().is_included() && !is_always_data(it.name()))
        .filter_map(misspelt)
        .collect()
}
