//! Lists the paths that a command would write and remove, from its commits and patches. Nothing is run
//! ahead of time, and the cost follows the number of those paths.

mod checkouts;
mod cone;
mod merges;
mod patches;
mod paths;
mod resume;
mod stash;
mod three_way;

pub use paths::Forecast;

use super::command_line::CommandLine;
use super::effect::{Effect, arguments};
use crate::git::cli::GitError;
use crate::git::work_tree::WorkTree;

/// `input` is what the command reads from standard input.
pub fn of<'a>(
    tree: &'a WorkTree,
    line: &'a CommandLine,
    input: &[u8],
) -> Result<Forecast<'a>, GitError> {
    let given = arguments(line);
    let overwrites = matches!(Effect::of(line), Effect::Overwrites | Effect::Unknown);
    let mut forecast = Forecast::new(tree, line, overwrites);
    match line.verb() {
        "am" | "cherry-pick" | "merge" | "rebase" | "revert"
            if given.has("--abort --continue --quit --skip")
                || line.verb == "am" && given.operands().is_empty() && input.is_empty() =>
        {
            forecast.resume(&given)?;
        }
        "am" => forecast.am(&given, input)?,
        "apply" => forecast.apply_patches(&given, input)?,
        "checkout" => forecast.checkout(&given)?,
        "checkout-index" => forecast.checkout_index(&given),
        "cherry-pick" | "revert" => forecast.cherry_pick(&given, input)?,
        "merge" => forecast.merge(&given, &given.operands())?,
        "mergetool" => forecast.mergetool()?,
        "mv" => forecast.mv(&given),
        // The only pull that gets here is one into an unborn branch, which git checks out by itself.
        "pull" => forecast.merge(&given, &[b"FETCH_HEAD"])?,
        "read-tree" => forecast.read_tree(&given)?,
        "rebase" => forecast.rebase(&given)?,
        "reset" => forecast.reset(&given)?,
        "restore" => forecast.restore(&given)?,
        "rm" => forecast.rm(&given)?,
        "sparse-checkout" => forecast.sparse_checkout(&given, input)?,
        "stash" => forecast.stash(&given)?,
        "submodule" => {}
        "switch" => forecast.switch(&given, given.operands().last().copied())?,
        _ => forecast.any_commit()?,
    }
    Ok(forecast)
}
