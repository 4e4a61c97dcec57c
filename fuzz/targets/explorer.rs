//! The compiled explorer builds the chain that a plain interpreter does.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    iba::fuzzing::compare_explorers(bytes);
});
