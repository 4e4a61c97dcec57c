//! Models in the PRISM language. A chain that is built from one keeps the guarantees of a chain.
#![no_main]

use iba_fuzz::{read_model, verify_chain};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mut model) = read_model(bytes)
        && let Ok(chain) = model.chain()
    {
        verify_chain(chain);
    }
});
