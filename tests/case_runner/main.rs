//! Runs each case under `tests/cases` as a test. `CONTRIBUTING.md` gives the format.

mod case;
mod needs;

use case::Case;
use libtest_mimic::{Arguments, Trial};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use std::fs;
use std::path::Path;
use std::sync::Arc;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn main() -> std::process::ExitCode {
    // Under `nohup` or `&` the cases would inherit ignored signals. A handled one reaches them as default.
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::new(true.into())).unwrap();
    }

    let top = Path::new(PROJECT).join("tests/cases");
    let entries = [top.clone(), top.join("recorded")].map(|it| fs::read_dir(it).unwrap());
    let mut files = Vec::from_iter(entries.into_iter().flatten().map(|it| it.unwrap().path()));
    files.retain(|file| file.extension().is_some_and(|extension| extension == "cases"));
    files.sort();

    let absent = needs::Absent::find();
    let mut trials = Vec::new();
    for file in files {
        for case in Case::all_in(&fs::read_to_string(&file).unwrap()) {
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
