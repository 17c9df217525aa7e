//! `mr` runs one action across all the repositories listed in `.mrconfig` files, and `vcsh` keeps
//! several git repositories with their work trees in `$HOME`.
//!
//! The library is the two programs' entry points and nothing else. `ARCHITECTURE.md` is the map.

mod git;
mod mr;
mod net;
mod os;
mod safety;
mod state_files;
mod text;
mod url;
mod vcs;
mod vcsh;

#[cfg(fuzzing)]
pub use git::remote::check_invariants as check_reply_invariants;
#[cfg(fuzzing)]
pub use mr::check_config_invariants;
pub use mr::main as mr;
pub use vcsh::main as vcsh;

/// Settings for a property test that tries the same `cases` inputs on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
