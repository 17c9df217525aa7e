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
use crate::git::cli::{Git, GitError};
use crate::git::work_tree::WorkTree;

/// `input` is what the command reads from standard input.
pub fn of<'a>(
    tree: &'a WorkTree,
    git: &'a Git,
    line: &'a CommandLine,
    input: &[u8],
) -> Result<Forecast<'a>, GitError> {
    let mut forecast = Forecast::new(tree, git, line);
    let operands = forecast.given.operands.clone();
    match line.verb() {
        "am" | "cherry-pick" | "merge" | "rebase" | "revert"
            if forecast.given.has("--abort --continue --quit --skip")
                || line.verb == "am" && operands.is_empty() && input.is_empty() =>
        {
            forecast.resume()?;
        }
        "am" => forecast.am(input)?,
        "apply" => forecast.apply_patches(input)?,
        "checkout" => forecast.checkout()?,
        "checkout-index" => forecast.checkout_index(),
        "cherry-pick" | "revert" => forecast.cherry_pick(input)?,
        "merge" => forecast.merge(&operands)?,
        "mergetool" => forecast.mergetool()?,
        "mv" => forecast.mv(),
        // The only pull that gets here is one into an unborn branch, which git checks out by itself.
        "pull" => forecast.merge(&[b"FETCH_HEAD"])?,
        "read-tree" => forecast.read_tree()?,
        "rebase" => forecast.rebase()?,
        "reset" => forecast.reset()?,
        "restore" => forecast.restore()?,
        "rm" => forecast.rm()?,
        "sparse-checkout" => forecast.sparse_checkout(input)?,
        "stash" => forecast.stash()?,
        "clean" | "submodule" => {}
        "switch" => forecast.switch(operands.last().copied())?,
        _ => forecast.any_commit()?,
    }
    Ok(forecast)
}
