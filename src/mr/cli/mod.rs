//! The command line, as plain data.

mod spelling;

use super::error::{Error, Result};
use clap::{CommandFactory, FromArgMatches};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Parser)]
#[command(name = "mr", no_binary_name = true, args_override_self = true)]
#[command(disable_help_flag = true, help_template = "{options}")]
pub struct Options {
    /// Work in FOLDER instead of the current one
    #[arg(short, long, value_name = "FOLDER")]
    pub directory: Option<PathBuf>,
    /// Read FILE instead of the nearest .mrconfig
    #[arg(short, long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Only repositories that match, as in 'work&:dirty'
    #[arg(short = 'S', long, value_name = "EXPR")]
    pub select: Option<OsString>,
    /// Go at most DEPTH folders down; alone, none
    #[arg(short, long, value_name = "DEPTH", num_args = 0..=1, default_missing_value = "0")]
    pub no_recurse: Option<usize>,
    /// Have `config` reach the repositories below, DEPTH folders down
    #[arg(short, long, value_name = "DEPTH", num_args = 0..=1, default_missing_value = "0")]
    pub recurse: Option<usize>,
    /// Run N repositories at once; alone, no limit
    #[arg(short, long, value_name = "N", num_args = 0..=1, default_missing_value = "0")]
    pub jobs: Option<usize>,
    /// Include repositories that are set to be skipped
    #[arg(short, long)]
    pub force: bool,
    /// Show only repositories that print something
    #[arg(short, long)]
    pub minimal: bool,
    /// Show output only when a command fails
    #[arg(short, long)]
    pub quiet: bool,
    /// Show each command as it runs
    #[arg(short, long)]
    pub verbose: bool,
    /// Name the failed and skipped repositories
    #[arg(short, long)]
    pub stats: bool,
    /// Open a shell in each repository that fails
    #[arg(short, long)]
    pub interactive: bool,
    /// Print one JSON line for each repository
    #[arg(long)]
    pub json: bool,
    /// Show what would run, and run nothing
    #[arg(long)]
    pub dry_run: bool,
    /// End a command that takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Try a failed action up to N more times
    #[arg(long, value_name = "N")]
    pub retry: Option<u32>,
    /// Use one ssh connection for each host
    #[arg(long)]
    pub share_ssh: bool,
    /// Save each command's result in ~/.mrcache
    #[arg(long)]
    pub cache: bool,
    /// Replay saved results, and save the rest
    #[arg(long)]
    pub cached: bool,
    /// Forget saved results before running
    #[arg(long)]
    pub uncache: bool,
    /// Run at the repository's top, not in this subfolder
    #[arg(long)]
    pub top: bool,
    /// Trust every config file; they can run anything
    #[arg(short, long)]
    pub trust_all: bool,
    /// Let bootstrap accept any TLS certificate
    #[arg(short = 'k', long)]
    pub insecure: bool,
    /// Run even if GIT_DIR or the like is set
    #[arg(long)]
    pub force_env: bool,
    /// Leave the action out of each header
    #[arg(long)]
    pub no_print_action: bool,
    /// Leave the repository out of each header
    #[arg(long)]
    pub no_print_dir: bool,
    /// Leave the subfolder out of each header
    #[arg(long)]
    pub no_print_subdir: bool,
    /// Leave out the closing line of totals
    #[arg(long)]
    pub no_print_footer: bool,
    /// Ignored, for old scripts
    #[arg(short, long)]
    path: bool,
    /// Print this help
    #[arg(short, long)]
    pub help: bool,
    /// Print the version
    #[arg(long)]
    pub version: bool,
    /// The words are one of the calls in `commands::internal`.
    #[arg(long, hide = true)]
    pub internal: bool,

    /// The action and its parameters.
    #[arg(skip)]
    pub words: Vec<OsString>,
    /// The options, each as `--name` or `--name=value`.
    #[arg(skip)]
    pub spelled_out: Vec<OsString>,
    /// The options as they were typed, each followed by a space.
    #[arg(skip)]
    pub switches: OsString,
}

pub fn parse(mut arguments: Vec<OsString>) -> Result<Options> {
    let usage = |error: clap::Error| {
        let text = error.to_string();
        Error::Usage(text.lines().next().unwrap_or_default().trim_start_matches("error: ").into())
    };
    let grammar = Options::command();
    let (spelled_out, used) = spelling::spell_out(&grammar, &arguments).map_err(Error::Usage)?;
    let matches = grammar.try_get_matches_from(&spelled_out).map_err(usage)?;
    let mut options = Options::from_arg_matches(&matches).map_err(usage)?;
    options.words = arguments.split_off(used);
    options.spelled_out = spelled_out;
    options.switches = arguments.into_iter().flat_map(|switch| [switch, " ".into()]).collect();
    Ok(options)
}

impl Options {
    /// Whether the options alone keep a command's output from going straight to the terminal.
    pub fn captures_output(&self) -> bool {
        self.quiet || self.minimal || self.json || self.cache || self.cached
    }

    /// The parameters that would be options of mr's if they came before the action.
    pub fn late(&self) -> Vec<OsString> {
        let parameters = self.words.get(1..).unwrap_or_default();
        let [late, _] = spelling::part(&Self::command(), &clap::Command::default(), parameters);
        late
    }

    /// The command line with mr's options moved to before the command, whose own options are in
    /// `theirs`. Returns `None` if they are all there already.
    pub fn gathered(&self, theirs: &clap::Command) -> Option<Vec<OsString>> {
        let (word, parameters) = self.words.split_first()?;
        let [late, rest] = spelling::part(&Self::command(), theirs, parameters);
        let word = vec!["--".into(), word.clone()];
        (!late.is_empty()).then(|| [self.spelled_out.clone(), late, word, rest].concat())
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a number of seconds above zero")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::help::man_page_tags;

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
        assert_eq!(man_page_tags(include_str!("../../../man/mr.1"), "OPTIONS"), options);
    }
}
