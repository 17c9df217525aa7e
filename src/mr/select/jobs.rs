//! How many repositories the user wants worked on at once.

use crate::mr::config::Config;
use crate::mr::context::Context;
use crate::text::leading_number;

/// The number from `-j`, or else from `jobs` in the config. No limit is `usize::MAX`.
pub fn jobs(context: &Context, config: &Config) -> Option<usize> {
    let configured = || {
        let setting = config.global("jobs")?;
        let number = leading_number(&setting.text()).filter(|number| *number >= 0.0);
        if number.is_none() {
            context.bad_jobs.call_once(|| {
                context.console.warn(format_args!(
                    "{}: jobs must be a number, so one is used",
                    setting.place()
                ))
            });
        }
        Some(number.map_or(1, |number| number as usize))
    };
    context.options.jobs.or_else(configured).map(|jobs| if jobs == 0 { usize::MAX } else { jobs })
}
