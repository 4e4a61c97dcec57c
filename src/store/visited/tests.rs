//! The set against counting, through every move that its keys can make.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Checkpoint;

fn number(visited: &mut Visited, keys: impl Iterator<Item = String>) -> Result<Vec<u64>> {
    let mut lists = [Candidates::new(visited.width(), &Resources::default())];
    for key in keys {
        lists[0].keys.push(key.as_bytes())?;
    }
    lists[0].seal()?;
    visited.make_room(&lists)?;
    let mut order = [Segment::new(0, 0..lists[0].keys.len(), 0)];
    visited.number(&mut lists, &mut order)?;
    Ok(lists[0].numbers.to_vec())
}

#[test]
fn numbers_survive_spills_merges_and_checkpoints() -> Result<()> {
    let cases = [
        (KeyWidth::Any, 40_000, [1, 4]),
        (KeyWidth::Fixed(16), 100_000, [2, 1]),
    ];
    for (width, count, threads) in cases {
        // The outline cannot tell scattered keys apart, so runs are merged at once.
        let scattered = |number: u64| number * 7919 % 200_003;
        let key = |number: u64| match width {
            KeyWidth::Any => format!("{},", scattered(number)).repeat(1 + number as usize % 40),
            KeyWidth::Fixed(width) => format!("{:width$}", scattered(number)),
        };
        let resources = threads.map(|threads| Resources::default().with_threads(threads));
        let [saving, loading] = resources;
        let mut visited = Visited::new(width, false, &saving.with_memory(0));
        for first in (0..count).step_by(50) {
            let twice = (first..first + 50).chain(first..first + 50);
            assert!(twice.clone().eq(number(&mut visited, twice.map(key))?));
        }
        assert!(visited.archive.as_ref().unwrap().runs[0].generation >= 2);

        let folder = tempfile::tempdir().unwrap();
        let checkpoint = Checkpoint::open(folder.path(), b"", Default::default(), true)?;
        checkpoint.save("visited", &mut visited)?;
        let mut loaded = Visited::new(width, false, &loading.with_memory(1 << 20));
        assert!(checkpoint.load("visited", &mut loaded)?);

        for visited in [&mut visited, &mut loaded] {
            for step in [997, 3] {
                let known = (0..count).step_by(step);
                assert!(known.clone().eq(number(visited, known.map(key))?));
            }
            let more = 0..count + 10_000;
            assert!(more.clone().eq(number(visited, more.map(key))?));
        }
    }
    Ok(())
}

#[test]
fn short_keys_that_differ_in_one_byte_or_in_length_are_told_apart() -> Result<()> {
    let mut table = KeyTable::new(&Resources::default());
    for round in 0..2 {
        let mut count = 0;
        for length in 0..20 {
            for changed in 0..=length {
                let key = Vec::from_iter((0..length).map(|at| u8::from(at == changed)));
                // With equal hashes, only the comparison decides.
                assert_eq!(table.intern(Key::of(&key), 0)?, count, "round {round}");
                assert_eq!(table.get(count), key);
                count += 1;
            }
        }
    }
    Ok(())
}

#[test]
fn lists_of_short_and_long_keys_follow_a_plain_list() -> Result<()> {
    let (resources, mut rng) = (Resources::default(), ChaCha8Rng::seed_from_u64(1));
    let (mut keys, mut plain) = (Keys::new(KeyWidth::Any, &resources), Vec::<Vec<u8>>::new());
    for _ in 0..3000 {
        let (count, mut other) = (
            rng.random_range(0..=plain.len()),
            Keys::new(KeyWidth::Any, &resources),
        );
        match rng.random_range(0..16) {
            0 => {
                keys.remove_first(count);
                plain.drain(..count);
            }
            1 => {
                keys.truncate(count);
                plain.truncate(count);
            }
            2 => {
                let (range, mut message) = (rng.random_range(0..=count)..count, Vec::new());
                keys.pack(&mut message);
                other.unpack(&message)?;
                keys.extend(&other, range.clone())?;
                plain.extend_from_within(range);
            }
            _ => {
                let longest = [8, 10, 200][rng.random_range(0..3)];
                let length = rng.random_range(0..longest);
                plain.push(Vec::from_iter(
                    (0..length).map(|_| rng.random::<u8>() | 0xF8),
                ));
                keys.push(&plain[plain.len() - 1])?;
            }
        }
        assert!((0..keys.len()).map(|at| keys.get(at)).eq(&plain));
        let bytes = |key: &Vec<u8>| match key.len() {
            ..8 => 8,
            length => 9 + usize::from(length > 127) + length,
        };
        assert_eq!(keys.size(), plain.iter().map(bytes).sum::<usize>());
    }
    Ok(())
}

#[test]
fn batches_are_small_only_while_they_hardly_read() -> Result<()> {
    const COUNT: u64 = 300_000;
    // The first two bytes count rounds.
    let key = |number: u64| {
        let round = [number / 100 / 64, number / 100 % 64].map(|digit| char::from(digit as u8));
        format!("{}{}{:6}", round[0], round[1], number % 100)
    };
    let resources = Resources::default().with_memory(1 << 20).with_threads(1);
    let mut visited = Visited::new(KeyWidth::Fixed(8), false, &resources);
    let mut most_runs = 0;
    for first in (0..COUNT).step_by(100) {
        let new = first..first + 100;
        assert!(new.clone().eq(number(&mut visited, new.map(key))?));
        most_runs = most_runs.max(visited.archive.as_ref().map_or(0, |all| all.runs.len()));
    }
    assert!(most_runs >= 15, "{most_runs}");
    assert!(visited.batch_bytes().is_none());
    for first in 0..100 {
        let known = (first..COUNT).step_by(997);
        assert!(known.clone().eq(number(&mut visited, known.map(key))?));
    }
    assert!(visited.batch_bytes().is_some());
    Ok(())
}
