//! Chooses the repositories to act on: first by folder and depth, then by tag and state.

mod expression;
mod filter;
mod jobs;

pub use expression::state_names;
pub use filter::{known_tags, narrow};
pub use jobs::jobs;

use super::action::Target;
use super::config::{Config, Loader, Reached, Setting};
use super::context::Context;
use super::error::{Error, Result};
use crate::os::path;
use crate::text::leading_number;
use std::path::Path;

/// The repositories from the `first` on that are at or below `folder`, in the order of work.
pub fn below<'a>(
    context: &Context,
    config: &'a Config,
    folder: &Path,
    first: usize,
) -> Vec<Target<'a>> {
    let depth_limit = context
        .options
        .no_recurse
        .or(context.options.recurse.filter(|depth| *depth > 0))
        .unwrap_or(usize::MAX);
    let is_within = |target: &Target| {
        target.real.strip_prefix(folder).is_ok_and(|rest| rest.iter().count() <= depth_limit)
    };
    let mut ranked: Vec<_> =
        targets(config).skip(first).filter(is_within).map(|it| (rank(&it), it)).collect();
    ranked.sort_by(|(first_rank, first), (second_rank, second)| {
        // As bytes, and with a final slash, which puts `a-b/` before `a/` as the original does.
        let folder_of =
            |target: &Target<'a>| path::bytes(&target.repo.file.folder).iter().chain(b"/");
        let same_file = std::ptr::eq(&*first.repo.file, &*second.repo.file);
        (first_rank.total_cmp(second_rank))
            .then_with(|| {
                if same_file {
                    std::cmp::Ordering::Equal
                } else {
                    folder_of(first).cmp(folder_of(second))
                }
            })
            .then_with(|| first.repo.section.cmp(&second.repo.section))
    });
    ranked.into_iter().map(|(_, target)| target).collect()
}

/// The repositories at or below `folder`, or else the innermost one that it is in. Having none is an
/// error.
pub fn around<'a>(context: &Context, config: &'a Config, folder: &Path) -> Result<Vec<Target<'a>>> {
    let found = below(context, config, folder, 0);
    if !found.is_empty() {
        return Ok(found);
    }
    match enclosing(config, folder) {
        Some(target) => Ok(vec![target]),
        None if config.is_blank() => Err(Error::NoConfig),
        None => Err(Error::NoRepositories(folder.into())),
    }
}

/// The innermost repository that `folder` is in.
pub fn enclosing<'a>(config: &'a Config, folder: &Path) -> Option<Target<'a>> {
    let around = targets(config).filter(|target| folder.starts_with(&target.real));
    let target = around.max_by_key(|target| target.real.iter().count())?;
    Some(Target { subfolder: folder.strip_prefix(&target.real).ok().map(Path::to_owned), ..target })
}

/// The repositories that the working folder and the selection give.
pub fn chosen<'a>(context: &Context, config: &'a Config) -> Result<Vec<Target<'a>>> {
    narrow(context, config, around(context, config, &context.working)?)
}

/// `mr -d FOLDER` reads the config nearest to the current folder, as the original does. Where that
/// would be an error for want of repositories, this reads the one nearest to FOLDER too.
pub fn widen_if_empty(context: &Context, loader: &mut Loader) -> Result<()> {
    let options = &context.options;
    if options.directory.is_some()
        && options.config.is_none()
        && let Some(file) = super::context::nearest_config(&context.working)
        && !loader.has_loaded(&file)
        && around(context, &loader.config, &context.working).is_err()
    {
        loader.load(&file, Reached::Nearest)?;
    }
    Ok(())
}

/// A repository's `order`. Like Perl, this takes whatever number the text starts with, or zero.
pub fn rank(target: &Target) -> f64 {
    let order = target.settings.get("order").map(Setting::text).unwrap_or_default();
    leading_number(&order).unwrap_or(0.0) + 0.0 // Adding zero turns -0 into 0.
}

fn targets(config: &Config) -> impl Iterator<Item = Target<'_>> {
    config.repos.iter().zip(config.real_paths()).map(|(repo, real)| Target::new(config, repo, real))
}
