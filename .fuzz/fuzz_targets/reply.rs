//! Fuzzes the reader of a remote's refs. `CONTRIBUTING.md` has the command.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| myrepos::check_reply_invariants(input));
