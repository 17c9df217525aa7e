//! `mr help [COMMAND]`, `--help` and `--version`, which need no config and no other program.

use crate::mr::cli::Options;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::text::help::{Topic, listing};
use clap::CommandFactory;
use std::ffi::OsString;
use std::process::ExitCode;

#[rustfmt::skip]
const TOPICS: [Topic; 25] = [
    Topic::new("checkout", "", "Check out what is missing (also: co)",
        "Runs each missing repository's `checkout` in its parent folder, and then its `fixups`."),
    Topic::new("update", "", "Pull, and check out what is missing",
        "Runs `fixups` afterwards, and follows any chained config that it has brought in."),
    Topic::new("status", "", "Show changes, unpushed commits and stashes",
        "`mr -m status` leaves out the repositories that have nothing to say."),
    Topic::new("overview", "", "Show each repository's state in one row",
        "Never uses the network. -m hides the tidy rows, and --json prints the numbers."),
    Topic::new("commit", "[-m MESSAGE]", "Commit and push (also: ci)", "Use `record` to commit without pushing."),
    Topic::new("record", "[-m MESSAGE]", "Commit without pushing", "Centralised systems are skipped."),
    Topic::new("fetch", "", "Download without changing the work tree", "For git: every remote, with tags, pruning."),
    Topic::new("push", "", "Upload local commits", "Does nothing for centralised systems."),
    Topic::new("diff", "", "Show uncommitted changes", "Parameters are passed on, as in `mr diff --stat`."),
    Topic::new("log", "", "Show the history", "Parameters are passed on, as in `mr log -1`."),
    Topic::new("grep", "PATTERN", "Search the files", "Finding nothing is not a failure, so `mr -m grep` shows only hits."),
    Topic::new("clean", "[-f]", "List untracked and ignored files; -f removes them", "-f must be the first parameter."),
    Topic::new("run", "COMMAND [PARAMETER...]", "Run any command", "For a pipeline, use `mr run sh -c '...'`."),
    Topic::new("list", "", "List the repositories (also: ls)", "`mr --json list` is the form for scripts."),
    Topic::new("tags", "", "List the tags, with their repositories", "Select by tag with -S."),
    Topic::new("register", "[FOLDER]", "Add a repository to the config",
        "Writes a `checkout` for it to the -c file, or the nearest .mrconfig, or ~/.mrconfig."),
    Topic::new("discover", "[--register] [FOLDER]", "Find repositories that no config names",
        "Does not enter hidden folders, symlinks or submodules. --register adds them all in one write."),
    Topic::new("import", "SOURCE", "Print a config made from muld, vcstool or mani files",
        "SOURCE is a muld folder, a .repos file or a mani.yaml. Read the result before you use it."),
    Topic::new("bootstrap", "SOURCE [FOLDER]", "Fetch a config and check out what it lists",
        "SOURCE is a file, a URL, ssh://[USER@]HOST:FILE or - for standard input. It is untrusted without -t."),
    Topic::new("config", "SECTION NAME[=[VALUE]]...", "Print, set or remove settings",
        "NAME prints, NAME=VALUE sets and NAME= removes. `mr config DEFAULT git_update` shows a built-in."),
    Topic::new("where", "", "List the config files, and whether each is trusted", "Works when one is refused or broken."),
    Topic::new("offline", "", "Start to remember the commands that fail", "They are kept in ~/.mrlog, a shell script."),
    Topic::new("remember", "ACTION [PARAMETER...]", "Keep an action for `online` to run", "This also goes offline."),
    Topic::new("online", "", "Run what was remembered", "Whatever fails stays in ~/.mrlog, and mr stays offline."),
    Topic::new("help", "[COMMAND]", "Show this help, or a command's", "The manuals are mr(1) and mrconfig(5)."),
];

pub fn run(context: &Context, parameters: &[OsString]) -> Result<ExitCode> {
    let text = match parameters.first().map(|name| name.to_string_lossy()) {
        None => format!(
            "mr runs one action across all the repositories that your .mrconfig files list.\n\n\
             Usage: mr [OPTION...] COMMAND [PARAMETER...]\n\n\
             Commands, which can be abbreviated. A config can add its own.\n{}\n\
             Options:\n{}\n\
             No config yet? Try `mr discover --register`, and then `mr overview`.\n",
            listing(&TOPICS),
            Options::command().render_help(),
        ),
        Some(name) => {
            let unknown = |hint| Error::Invalid(format!("there is no help on '{name}'"), hint);
            Topic::find(&TOPICS, &name).map_err(unknown)?.page("mr [OPTION...]")
        }
    };
    context.console.print(text.as_bytes()).map(|()| ExitCode::SUCCESS)
}

pub fn version(context: &Context) -> Result<ExitCode> {
    context
        .console
        .print(concat!("mr ", env!("CARGO_PKG_VERSION"), "\n").as_bytes())
        .map(|()| ExitCode::SUCCESS)
}

pub fn usage(command: &str) -> String {
    Topic::find(&TOPICS, command).map(|topic| topic.usage("mr")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::help::man_page_tags;

    const PAGE: &str = include_str!("../../../man/mr.1");

    #[test]
    fn the_man_page_has_exactly_these_commands() {
        assert_eq!(
            man_page_tags(PAGE, "COMMANDS"),
            TOPICS.map(|topic| topic.usage("").trim().to_owned())
        );
        for command in super::super::ESTABLISHED.iter().chain(&super::super::ADDED) {
            assert!(TOPICS.iter().any(|topic| topic.name == *command), "{command}");
        }
    }

    #[test]
    fn the_man_page_has_exactly_these_options() {
        let tag = |option: &clap::Arg| {
            let short = option.get_short().map(|letter| format!("-{letter}, ")).unwrap_or_default();
            let value =
                match option.get_value_names().filter(|_| option.get_action().takes_values()) {
                    Some([name])
                        if option.get_num_args().is_some_and(|range| range.min_values() == 0) =>
                    {
                        format!(" [{name}]")
                    }
                    Some([name]) => format!(" {name}"),
                    _ => String::new(),
                };
            format!("{short}--{}{value}", option.get_long().unwrap())
        };
        let options: Vec<_> =
            Options::command().get_arguments().filter(|it| !it.is_hide_set()).map(tag).collect();
        assert_eq!(man_page_tags(PAGE, "OPTIONS"), options);
    }
}
