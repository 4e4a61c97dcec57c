//! Damaged copies of valid files give an answer or an error with a place, and never a panic.

use iba::Error;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const SENDER: &str = include_str!("samples/sender.pm");

/// Runs `read` on copies of `text` in which a few tokens are dropped, repeated or exchanged.
fn survives(text: &str, read: impl Fn(&str) -> Result<()>) {
    read(text).expect("the undamaged text is valid");
    let tokens: Vec<_> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .collect();
    let strays = [
        "é", "\"", "(", "]", "-", "0", "1e9", "\n", "/*", "\\", "\u{0}",
    ];
    let (mut random, mut placed) = (ChaCha8Rng::seed_from_u64(13), 0);
    for _ in 0..400 {
        let mut copy = tokens.clone();
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..copy.len());
            let other = *tokens.choose(&mut random).unwrap();
            match random.random_range(0..9) {
                0 | 1 => drop(copy.remove(at)),
                2 | 3 => copy.insert(at, other),
                4 => copy.insert(at, strays.choose(&mut random).unwrap()),
                5 => copy.truncate(at + 2),
                _ => copy[at] = other,
            }
        }
        let copy = copy.concat();
        if let Err(Error::Input { location, .. }) = read(&copy)
            && let Some(line) = location.line
        {
            assert!(
                line as usize <= copy.lines().count() + 1,
                "{location}\n{copy}"
            );
            placed += 1;
        }
    }
    assert!(placed > 100, "only {placed} errors had a line");
}

fn limited(source: &str) -> Result<Model> {
    Model::parse(source, &resources().with_work_limit(100_000))
}

fn check_types(model: &mut Model, properties: &Properties) -> Result<()> {
    model.check_all(properties, &Options::default()).map(drop)
}

#[test]
fn damaged_models() {
    for text in [SENDER, include_str!("samples/system.sm")] {
        survives(text, |copy| limited(copy)?.describe().map(drop));
    }
}

#[test]
fn damaged_properties() {
    let chain = "@type: DTMC\n@nr_states\n1\n@model\nstate 0 init a b\naction 0\n0 : 1\n";
    for (subject, text) in [
        (SENDER, include_str!("samples/all.props")),
        (chain, include_str!("samples/spot.props")),
    ] {
        survives(text, |copy| {
            let mut model = limited(subject)?;
            let properties = file(copy, &model)?;
            check_types(&mut model, &properties)
        });
    }
}

#[test]
fn damaged_jani() {
    survives(include_str!("samples/network.jani"), |copy| {
        let mut model = limited(copy)?;
        model.describe()?;
        (model.properties()).map_or(Ok(()), |properties| check_types(&mut model, &properties))
    });
}
