//! Numbers with their labels, as in the line that closes a command's output.

use crate::mr::cli::Options;

const NONE: &str = "nothing selected";

pub type Count<'a> = (usize, &'a str);

/// "1 this, 2 that".
pub fn listed(counts: &[Count]) -> String {
    without_zeroes(counts).join(", ")
}

/// "3 repositories: 1 this, 2 that".
pub fn of_repositories(counts: &[Count]) -> String {
    match counts.iter().map(|(count, _)| count).sum() {
        0usize => NONE.into(),
        all => format!("{all} {}: {}", plural(all, "repository", "repositories"), listed(counts)),
    }
}

/// "mr TITLE: finished (1 this; 2 that)", which is the original's form.
pub fn footer(options: &Options, title: &str, counts: &[Count]) -> String {
    let counts = without_zeroes(counts).join("; ");
    let end = if options.dry_run { "dry run" } else { "finished" };
    format!("mr {title}: {end} ({})\n", if counts.is_empty() { NONE } else { &counts })
}

pub fn plural(count: usize, one: &'static str, many: &'static str) -> &'static str {
    if count == 1 { one } else { many }
}

fn without_zeroes(counts: &[Count]) -> Vec<String> {
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    counts.map(|(count, label)| format!("{count} {label}")).collect()
}
