//! Fuzzes the config parser, the editor and the trust check. `CONTRIBUTING.md` has the command.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| myrepos::check_config_invariants(input));
