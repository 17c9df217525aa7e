//! Besides its random mixes, a property test tries each of its events alone.

use proptest::test_runner::TestCaseResult;
use std::fmt::Debug;

/// Checks each of `events` by itself if `EVERY_EVENT` is set, as it is in CI. Otherwise every fifth is
/// checked, so that `cargo test` stays quick.
pub fn each_alone<T: Clone + Debug>(
    events: impl IntoIterator<Item = T>,
    check: impl Fn(T) -> TestCaseResult,
) {
    let step = if std::env::var_os("EVERY_EVENT").is_some() { 1 } else { 5 };
    for event in events.into_iter().step_by(step) {
        check(event.clone()).unwrap_or_else(|failure| panic!("{event:?}: {failure}"));
    }
}
