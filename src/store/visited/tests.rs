//! The set against counting, through every move that its keys can make.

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
        let key = |number: u64| match width {
            KeyWidth::Any => format!("{number},").repeat(1 + number as usize % 40),
            KeyWidth::Fixed(width) => format!("{number:width$}"),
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
                assert_eq!(table.intern(&key, 0)?, count, "round {round}");
                assert_eq!(table.get(count), key);
                count += 1;
            }
        }
    }
    Ok(())
}
