//! JANI models with their properties.
#![no_main]

use iba_fuzz::{check_everything, read_model, verify_chain};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut model) = read_model(bytes) else {
        return;
    };
    if let Ok(chain) = model.chain() {
        verify_chain(chain);
    }
    if let Some(properties) = model.properties() {
        check_everything(&mut model, &properties);
    }
});
