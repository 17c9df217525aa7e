//! Runs each case under `tests/cases` as a test. `CONTRIBUTING.md` gives the format.

mod case;
mod needs;

use case::Case;
use libtest_mimic::{Arguments, Trial};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

/// The project's folder and its two programs. `CASES_COPY` names a copy of the project with both in
/// `bin/`, for a user who cannot read the original.
fn project() -> [PathBuf; 3] {
    match std::env::var_os("CASES_COPY").map(PathBuf::from) {
        Some(copy) => [copy.clone(), copy.join("bin/mr"), copy.join("bin/vcsh")],
        None => [env!("CARGO_MANIFEST_DIR"), env!("CARGO_BIN_EXE_mr"), env!("CARGO_BIN_EXE_vcsh")]
            .map(PathBuf::from),
    }
}

fn main() -> std::process::ExitCode {
    // Under `nohup` or `&` the cases would inherit ignored signals. A handled one reaches them as default.
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::new(true.into())).unwrap();
    }

    let [project, ..] = project();
    let top = project.join("tests/cases");
    let entries = [top.clone(), top.join("recorded")].map(|it| fs::read_dir(it).unwrap());
    let mut files = Vec::from_iter(entries.into_iter().flatten().map(|it| it.unwrap().path()));
    files.retain(|file| file.extension().is_some_and(|extension| extension == "cases"));
    files.sort();

    let absent = needs::Absent::find();
    let mut trials = Vec::new();
    for file in files {
        for case in Case::all_in(&fs::read_to_string(&file).unwrap()) {
            if needs::chosen_git().is_some() && needs::uses_other_system(&case.commands()) {
                continue;
            }
            let missing = absent.needed_by(&case.commands());
            let topic = file.strip_prefix(&top).unwrap().with_extension("");
            let mut name = format!("{}: {}", topic.display(), case.title);
            if !missing.is_empty() {
                name += &format!(" (needs {})", missing.join(", "));
            }
            trials.push(
                Trial::test(name, move || Ok(case.check()?)).with_ignored_flag(!missing.is_empty()),
            );
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
