//! The rows of `mr sync`: one for each repository that has changed or needs a look.

use super::counts;
use super::outcome::Ending;
use super::reporter::ReportFormat;
use super::row::{RepoResult, Row};
use super::table::{Column, PLAIN};
use crate::git::read::Layout;
use crate::git::repo::GitRepo;
use crate::git::sync::Pruning;
use crate::mr::action::{Problem, Target};
use crate::mr::context::Context;
use crate::os::path;
use crate::os::terminal;
use crate::safety::Hold;
use crate::text::{failure, first_few, shell};
use bstr::{BString, ByteSlice};
use serde_json::json;
use std::collections::BTreeSet;

pub const FORMAT: ReportFormat = ReportFormat {
    columns: &[Column::Name, Column::Branch, Column::Word, Column::Text],
    headings: &[],
    is_answer: false,
    totals: |Context { options, .. }, tally| {
        use RepoResult::*;
        let counts =
            [Current, Updated, Cloned, Ran, Held, Skipped, Failed].map(|it| tally.count(it));
        let caveat = if options.dry_run { " (dry run, by the last fetch)" } else { "" };
        (!options.minimal && !options.no_print_footer)
            .then(|| format!("\n{}{caveat}\n", counts::of_repositories(&counts)))
    },
    also_failing: &[],
};

/// What a sync did in one repository.
#[derive(Default)]
pub struct Synced {
    pub branch: Option<BString>,
    pub change: SyncChange,
    pub pruned: Vec<Pruning>,
    /// A phrase for each other branch that could not be brought forward.
    pub stuck: Vec<String>,
    /// The untracked files that git would overwrite if the user followed the hint for a hold.
    pub endangered: BTreeSet<BString>,
}

#[derive(Default)]
pub enum SyncChange {
    #[default]
    None,
    Updated {
        from: Option<BString>,
        to: BString,
        commits: usize,
    },
    /// A merged branch has been left for the default branch.
    Switched {
        from: Option<BString>,
        to: BString,
    },
    Cloned,
    Ran,
    Held(Hold),
}

/// How the user should run git in `target`. Plain git would overwrite the ignored files of a work tree
/// that is HOME, so there it goes through vcsh's guard.
fn git_command(context: &Context, target: &Target) -> String {
    let layout = GitRepo::find(&context.runner, &target.real).and_then(|repo| repo.layout);
    if layout != Some(Layout::Shared) {
        return "git".into();
    }
    let is_vcsh = context
        .dotfiles()
        .is_ok_and(|it| target.real.parent() == Some(&path::real(&it.repositories)));
    let name = target.real.file_stem().filter(|_| is_vcsh).unwrap_or(target.real.as_os_str());
    format!("vcsh run {} git", shell::word(path::bytes(name)))
}

fn hints(
    context: &Context,
    target: &Target,
    hold: &Hold,
    endangered: &BTreeSet<BString>,
) -> Vec<String> {
    let charset = context.env.charset();
    let name = charset.escape(target.name_from(&context.working));
    let files = first_few(endangered.iter().map(|file| charset.escape(file)), 5);
    let warning = format!("in {name}, first move away what git would overwrite: {files}");
    let warning = (!endangered.is_empty()).then_some(warning);
    warning.into_iter().chain(hold.hint(&name, &git_command(context, target))).collect()
}

/// `output` is what the repository's commands have printed.
pub fn row(
    context: &Context,
    target: &Target,
    synced: &Synced,
    ending: &Ending,
    output: &[u8],
) -> Row {
    let options = &context.options;
    let (from, to, commits) = match &synced.change {
        SyncChange::Updated { from, to, commits } => (from.as_ref(), Some(to), Some(*commits)),
        SyncChange::Switched { from, to } => (from.as_ref(), Some(to), None),
        _ => (None, None, None),
    };
    let moved = to.zip(commits).map(|(to, commits)| span(from, to, commits));
    let (result, detail) = match (ending, &synced.change) {
        (Ending::Failed(problem), _) => (RepoResult::Failed, Some(reason(problem, output))),
        (Ending::Skipped, _) => (RepoResult::Skipped, None),
        (Ending::LeftOut(reason), _) => (RepoResult::Skipped, Some(reason.clone())),
        (_, SyncChange::None) => (RepoResult::Current, None),
        (_, SyncChange::Updated { .. }) => (RepoResult::Updated, moved.clone()),
        (_, SyncChange::Switched { .. }) => (
            RepoResult::Updated,
            Some(format!(
                "{} to this branch",
                if options.dry_run { "would switch" } else { "switched" }
            )),
        ),
        (_, SyncChange::Cloned) => (RepoResult::Cloned, None),
        (_, SyncChange::Ran) => (RepoResult::Ran, None),
        (_, SyncChange::Held(hold)) => (RepoResult::Held, Some(hold.to_string())),
    };
    let hold = if let SyncChange::Held(hold) = &synced.change { Some(hold) } else { None };
    let keyword = match result {
        RepoResult::Failed | RepoResult::Skipped => detail.as_deref(),
        _ => hold.map(Hold::keyword),
    };
    let text = |bytes: &BString| bytes.to_str_lossy().into_owned();
    let pruned = Vec::from_iter(synced.pruned.iter().filter_map(|pruning| match pruning {
        Pruning::Delete { name, .. } => Some(text(name)),
        Pruning::Follow { .. } => None,
    }));
    let json = json!({
        "repo": target.repo.path.to_string_lossy(), "result": result.word(),
        "branch": synced.branch.as_ref().map(text), "from": from.map(text), "to": to.map(text),
        "commits": commits, "reason": keyword, "pruned": pruned,
    });
    let has_table = !options.json && !options.quiet;
    let name = target.name_from(&context.working);
    let hints =
        hold.filter(|_| has_table).map(|hold| hints(context, target, hold, &synced.endangered));
    let mut row =
        Row { result, json: Some(json), hints: hints.unwrap_or_default(), ..Row::default() };
    let prunings = Vec::from_iter(synced.pruned.iter().map(|it| describe(it, options.dry_run)));
    // The commit of a deleted branch is the way to get it back, so it is always printed.
    for pruning in prunings.iter().filter(|_| !has_table) {
        row.say(format_args!("mr sync: {}: {pruning}", target.repo.path.display()));
    }

    match ending {
        // Whoever reads both streams gets the reason from the table, and only the rest from here.
        Ending::Failed(problem)
            if has_table && !options.verbose && terminal::streams_are_joined() =>
        {
            let rest = rest_of(problem, output);
            if !rest.is_empty() {
                row.say(format_args!("mr sync: {}:\n{rest}", target.repo.path.display()));
            }
        }
        Ending::Failed(problem) => {
            row.stderr.extend(output);
            row.say(format_args!("mr sync: {}: {problem}", target.repo.path.display()));
        }
        _ if options.verbose => row.stderr.extend(output),
        _ => {}
    }
    let remarks = Vec::from_iter(detail.into_iter().chain(prunings).chain(synced.stuck.clone()));
    if !remarks.is_empty() || !matches!(result, RepoResult::Current | RepoResult::Skipped) {
        let start = moved
            .filter(|_| result == RepoResult::Failed)
            .map(|it| format!("updated by {it}, but "));
        row.cells = vec![
            (name.into(), PLAIN),
            (synced.branch.clone().unwrap_or_default(), PLAIN),
            result.cell(),
            ((start.unwrap_or_default() + &remarks.join("; ")).into(), PLAIN),
        ];
    }
    row
}

fn describe(pruning: &Pruning, is_dry_run: bool) -> String {
    let (delete, rename) =
        if is_dry_run { ("would delete", "would rename") } else { ("deleted", "renamed") };
    match (pruning, pruning.new_name()) {
        (Pruning::Delete { name, commit }, _) => {
            format!("{delete} {name} (was {:.7})", commit.to_string())
        }
        (Pruning::Follow { branch, .. }, Some(name)) => {
            format!("{rename} {} to {name}", branch.name)
        }
        (Pruning::Follow { branch, upstream }, None) => {
            format!("{} follows {upstream}", branch.name)
        }
    }
}

fn span(from: Option<&BString>, to: &BString, commits: usize) -> String {
    let noun = counts::plural(commits, "commit", "commits");
    let start = from.map_or("up to ".into(), |from| format!("{:.7}..", from.to_string()));
    format!("{commits} {noun}, {start}{:.7}", to.to_string())
}

/// The line that says what went wrong. For a command that failed, that line is in its `output`.
fn reason(problem: &Problem, output: &[u8]) -> String {
    let output = output.to_str_lossy();
    match (problem.failed_step(), failure::line_in_output(&output).map(failure::without_label)) {
        (Some("command"), Some(cause)) => cause,
        (Some(hook), Some(cause)) => format!("{hook} failed: {cause}"),
        (Some(step), None) if let Problem::Command { exit, .. } = problem => {
            format!("its {step} {exit}, and printed nothing")
        }
        _ => problem.reason(),
    }
}

/// What the `reason` leaves out. git adds only advice after it, but ssh or a ProxyCommand may speak first.
fn rest_of(problem: &Problem, output: &[u8]) -> String {
    let (output, message) = (output.to_str_lossy(), problem.to_string());
    let quoted = problem.failed_step().and_then(|_| failure::line_in_output(&output));
    let lines =
        output.lines().filter(|line| failure::is_informative(line) && Some(line.trim()) != quoted);
    let own = message.lines().skip(1).filter(|_| !matches!(problem, Problem::Git(_)));
    let stderr = if let Problem::Git(error) = problem { error.stderr() } else { None };
    let earlier = stderr.into_iter().flat_map(failure::before_cause);
    Vec::from_iter(lines.chain(own).chain(earlier)).join("\n")
}
