//! Round trips, damage, and files made to mislead.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::format::stream::frame::{FrameReader, FrameWriter};
use crate::input::Input;
use crate::solve::testing::{TestSystem, ratio};
use crate::solve::{Equations, ONE, Options, Value, solve_equations};
use crate::{Error, Resources, Result};

const SAMPLE: &[u8] = include_bytes!("../../../tests/samples/v1.system");

/// A transient block, a recurrent one, and a signed sum of both. The values are 1/3 and 1/12.
fn sample() -> TestSystem {
    let mut system = TestSystem::default();
    let first = vec![(ONE, ratio(1, 4)), (2, ratio(1, 2))];
    system.push_block([first, vec![(1, ratio(1, 2))]], &[]);
    system.push_block([vec![(4, ratio(1, 3))], vec![(3, ratio(3, 1))]], &[4, 3]);
    system.push(vec![(1, ratio(1, 2)), (3, ratio(-1, 1)), (1, ratio(1, 2))]);
    system.asking([1, 5])
}

fn encode(equations: &dyn Equations, note: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, equations, note, &Resources::default()).unwrap();
    bytes
}

fn decode(bytes: &[u8]) -> Result<Vec<System>> {
    read(Input::from_bytes("test", bytes)?, &Resources::default())?.collect()
}

fn solve(equations: &impl Equations, exact: bool) -> Result<Vec<Value>> {
    let options = Options {
        exact,
        ..Options::default()
    };
    Ok(solve_equations(equations, &options, &Resources::default())?
        .iter()
        .collect())
}

#[test]
fn version_1_is_read_and_written() {
    assert!(is_system(SAMPLE));
    let system = &decode(SAMPLE).unwrap()[0];
    let values = solve(system, true).unwrap().into_iter();
    let values: Vec<_> = values.map(|value| *value.exact.unwrap()).collect();
    assert_eq!(values, [ratio(1, 3), ratio(1, 12)]);
    assert_eq!(
        (system.nodes(), system.entries(), system.coefficients()),
        (6, 8, 5)
    );
    assert_eq!(encode(&sample(), system.note()), SAMPLE);
}

#[test]
fn many_coefficients_are_forgotten_and_written_again() {
    let value = |node: u32| ratio((node % 300).into(), 301);
    let mut system = TestSystem::default();
    (1..100_000).for_each(|node| _ = system.push(vec![(ONE, value(node))]));
    let (nodes, mut bytes) = ([7, 65_999, 70_007, 99_999], Vec::new());
    let low = Resources::default().with_low_thresholds();
    write(&mut bytes, &system.asking(nodes), b"", &low).unwrap();
    let system = &decode(&bytes).unwrap()[0];
    assert_eq!(system.coefficients(), 600);
    let values = solve(system, true).unwrap().into_iter();
    assert!(
        values
            .map(|found| *found.exact.unwrap())
            .eq(nodes.map(value))
    );
}

#[test]
fn systems_survive_pipes_and_files() {
    let mut wide = TestSystem::default();
    for node in 0..70_000 {
        wide.push(vec![
            (node / 2, ratio(1, i64::from(node) + 1)),
            (ONE, ratio(1, 2)),
        ]);
    }
    let mut systems: Vec<_> = (0..10)
        .map(|seed| TestSystem::random(seed, 20, 2))
        .collect();
    systems.extend([
        wide.asking([300, 70_000]),
        TestSystem::default().asking_all(),
    ]);
    let parts: Vec<_> = systems
        .iter()
        .zip(0..)
        .map(|(t, i)| encode(t, &[i]))
        .collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, parts.concat()).unwrap();
    let mapped = read(Input::open(&file).unwrap(), &Resources::default()).unwrap();
    let (mapped, piped) = (mapped.map(Result::unwrap), decode(&parts.concat()).unwrap());
    for (mapped, piped, system, bytes) in itertools::izip!(mapped, &piped, &systems, &parts) {
        assert_eq!(mapped.fingerprint(), piped.fingerprint());
        assert!(encode(&mapped, mapped.note()) == *bytes);
        assert_eq!(solve(piped, false).unwrap(), solve(system, false).unwrap());
    }
    assert_eq!(piped.len(), systems.len());
}

#[test]
fn every_cut_and_altered_byte_is_refused() {
    for at in 0..SAMPLE.len() {
        let mut altered = SAMPLE.to_vec();
        altered[at] ^= 1 << (at % 8);
        for bytes in [&SAMPLE[..at], &altered] {
            assert!(matches!(decode(bytes), Err(Error::Input { .. })), "{at}");
        }
    }
}

#[test]
fn forged_systems_are_refused_or_solved_truly() {
    let input = Input::from_bytes("sample", SAMPLE).unwrap();
    let mut frames = FrameReader::open(input, &FORMAT, &Resources::default()).unwrap();
    let next = || Some((frames.advance().unwrap()?, frames.payload().to_vec()));
    let chunks: Vec<_> = std::iter::from_fn(next).collect();
    let (mut rng, mut solved) = (ChaCha8Rng::seed_from_u64(0), 0);
    for _ in 0..6000 {
        let mut chunks = chunks.clone();
        for _ in 0..rng.random_range(1..4) {
            let [a, b] = [(); 2].map(|()| rng.random_range(1..chunks.len()));
            let at = rng.random_range(0..chunks[a].1.len());
            match rng.random_range(0..20) {
                0 => chunks.swap(a, b),
                1 => chunks[a].1.truncate(at + 1),
                2 => chunks[a].1[at] = rng.random(),
                _ if chunks[a].0 == COEFFICIENTS => chunks[a].1[at] = rng.random_range(0..7),
                _ => chunks[a].1[at / 4 * 4] = rng.random_range(0..7),
            }
        }
        let mut bytes = Vec::new();
        let mut writer = FrameWriter::new(&mut bytes, &FORMAT).unwrap();
        chunks
            .iter()
            .for_each(|(tag, payload)| writer.chunk(*tag, payload).unwrap());
        writer.finish().unwrap();
        let Ok(systems) = decode(&bytes) else {
            continue;
        };
        if let (Ok(bounds), Ok(truths)) = (solve(&systems[0], false), solve(&systems[0], true)) {
            let holds = |(a, b): (&Value, &Value)| a.lower <= b.lower && b.upper <= a.upper;
            assert!(bounds.iter().zip(&truths).all(holds));
            solved += 1;
        }
    }
    assert!(solved > 200, "{solved}");
}

#[test]
fn the_export_has_the_normaliser_and_merged_entries() {
    let mut text = Vec::new();
    write_matrix_market(&mut text, &sample(), &Resources::default()).unwrap();
    let expected = "%%MatrixMarket matrix coordinate real general
% Solve A x = (1, 0, ..., 0).
% state 0 is row 2
% state 1 is row 6
6 6 14
1 1 1.0
2 2 1.0\n2 1 -0.25\n2 3 -0.5
3 3 1.0\n3 2 -0.5
4 4 1.0\n4 5 -0.3333333333333333
5 1 -1.0\n5 4 1.0\n5 5 1.0
6 6 1.0\n6 2 -1.0\n6 4 1.0
";
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}
