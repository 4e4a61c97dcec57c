//! Reading on all threads gives what reading on one does, faults included.

use std::fmt::Write;

use iba::format::chain::{ChainFormat, read_chain};
use iba::input::Input;
use iba::{Resources, Result};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{read, written};

const STATES: usize = 300;

/// All that a file is read as.
pub(super) fn outcome(bytes: &[u8], resources: &Resources) -> Result<Vec<u8>, String> {
    let read = || read_chain(Input::from_bytes("c", bytes)?, None, resources);
    let text = read().and_then(|chain| written(&chain, ChainFormat::Tra));
    text.map_err(|error| error.to_string())
}

/// Rows of several kinds, some of them out of order or with a repeated target.
fn transitions(random: &mut ChaCha8Rng) -> String {
    let kinds: [&[&str]; 5] = [
        &["1"],
        &["0.25", "0.75"],
        &["0.75", "0.125", "1/8"],
        &["0.333333", "0.333333", "0.333333"],
        &["0.5", "0", "0.5"],
    ];
    let mut body = String::new();
    for source in 0..STATES {
        for (place, number) in kinds[random.random_range(0..5)].iter().enumerate() {
            let target = (random.random_range(0..40) + 38 * place + source) % STATES;
            writeln!(body, "{source} {target} {number}").unwrap();
        }
    }
    let labels = "\n# Labels\n0=\"init\" 1=\"a\"\n0: 0\n1: 1\n7: 1\n8: 1\n";
    format!(
        "# Transitions (DTMC)\n{STATES} {}\n{body}{labels}",
        body.lines().count()
    )
}

#[test]
fn damaged_and_sound_files_read_alike() -> Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let text = transitions(&mut random);
    let chain = read(&text, None)?;
    let files = [
        text.into_bytes(),
        written(&chain, ChainFormat::Drn)?,
        written(&chain, ChainFormat::Umb)?,
    ];
    let usual = Resources::default().with_threads(1);
    let shared = usual.clone().with_threads(2).with_low_thresholds();
    for file in files {
        assert_eq!(outcome(&file, &shared), Ok(outcome(&file, &usual).unwrap()));
        for _ in 0..60 {
            let (mut damaged, at) = (file.clone(), random.random_range(0..file.len()));
            match random.random_range(0..12) {
                0 => damaged.truncate(at),
                1 => drop(damaged.splice(at..at, [b' '; 100])),
                kind => damaged[at] = b"019 \n\r:#\x01\x02"[kind - 2],
            }
            assert_eq!(outcome(&damaged, &shared), outcome(&damaged, &usual));
        }
    }
    Ok(())
}

#[test]
fn a_byte_that_is_no_text_is_placed_on_its_line() {
    let mut bytes = transitions(&mut ChaCha8Rng::seed_from_u64(2)).into_bytes();
    let end = bytes.iter().rposition(|&byte| byte == b'#').unwrap() - 1;
    bytes.splice(
        end..end,
        b"# comment\n".repeat(4000).into_iter().chain([0xFF]),
    );
    let line = bytes[..end].iter().filter(|&&byte| byte == b'\n').count() + 4001;
    let error = outcome(&bytes, &Resources::default().with_low_thresholds()).unwrap_err();
    assert!(
        error.contains(&format!(":{line}")) && error.contains("0xFF"),
        "{error}"
    );
}
