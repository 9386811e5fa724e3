//! Decks, Touchstone files and KiCad boards, each through a small solve.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    quietplane::fuzz::try_file(bytes);
});
