//! Property files, against a model and against a chain file.
#![no_main]

use iba::verify::Properties;
use iba_fuzz::{check_everything, input, read_model};

const MODEL: &[u8] = include_bytes!("../seeds/models/sender.pm");
const CHAIN: &[u8] = b"@type: DTMC\n@nr_states\n2\n@model\nstate 0 init a\naction 0\n0 : 0.5\n\
    1 : 0.5\nstate 1 b\naction 0\n0 : 1\n";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for subject in [MODEL, CHAIN] {
        let mut model = read_model(subject).expect("a valid model");
        if let Ok(properties) = input(bytes).and_then(|input| Properties::read(input, &model)) {
            check_everything(&mut model, &properties);
        }
    }
});
