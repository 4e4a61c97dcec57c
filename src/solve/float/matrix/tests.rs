//! Tiles against plain rows.

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const SIZE: usize = 700;

/// Short and long rows, near and far. The weights are so short that no sum is rounded.
fn rows(weights: u32) -> Vec<Vec<(u32, f64)>> {
    let mut rng = ChaCha8Rng::seed_from_u64(weights.into());
    let row = |row: usize| {
        let (length, reach) = [(3, SIZE), (5, 6), (9, 20), (120, 40)][row / 200];
        let entry = |rng: &mut ChaCha8Rng| {
            let column = (row + SIZE - reach / 2 + rng.random_range(0..reach)) % SIZE;
            let weight = f64::from(rng.random_range(1..=weights));
            (column as u32, weight / f64::from(128 * weights))
        };
        let length = rng.random_range(0..=length);
        (0..length).map(|_| entry(&mut rng)).collect()
    };
    (0..SIZE).map(row).collect()
}

fn shape(band: usize, windowed: bool) -> Shape {
    Shape {
        size: SIZE,
        piece: 8,
        stage: 32,
        tile: 64,
        band,
        windowed,
    }
}

fn shapes() -> [Shape; 4] {
    [
        shape(1024, false),
        shape(1024, true),
        shape(256, true),
        shape(64, true),
    ]
}

#[test]
fn products_and_rows_are_those_of_the_entries() {
    let x: Vec<f64> = (0..SIZE).map(|row| (row * 7 % 31) as f64).collect();
    let all = shapes().into_iter().chain([Shape::whole(SIZE)]);
    for (shape, weights) in iproduct!(all, [4, 1 << 10, 1 << 20]) {
        let (mut rows, resources) = (rows(weights), Resources::default());
        let mut matrix = BlockMatrix::of_rows(&rows, shape, &resources);
        matrix.pin(650).unwrap();
        let sorted =
            |row: Vec<(u32, f64)>| row.into_iter().map(|(to, w)| (to, w.to_bits())).sorted();
        let (columns, weights) = matrix.pinned_row(0);
        let taken = columns.iter().copied().zip(weights.iter().copied());
        assert!(sorted(taken.collect()).eq(sorted(rows[650].clone())));
        rows[650].iter_mut().for_each(|entry| entry.1 = 0.0);

        let (mut out, mut copy) = (vec![0.0; SIZE], ByRows::new(&resources));
        let keep = |_, _: &[f64], sums: &[f64], out: &mut [f64]| out.copy_from_slice(sums);
        matrix.multiply(&x, &mut out, keep, |(), ()| ());
        copy.copy(&matrix, true).unwrap();
        let pattern = copy.pattern();
        for (index, row) in rows.into_iter().enumerate() {
            let product: f64 = row.iter().map(|&(to, w)| w * x[to as usize]).sum();
            assert_eq!(out[index], product);
            let entries = pattern.starts[index]..pattern.starts[index + 1];
            let copied = entries.map(|entry| (pattern.columns[entry], copy.weights[entry]));
            assert!(sorted(copied.collect()).eq(sorted(row)));
        }
    }
}

#[test]
fn a_sweep_sees_earlier_stages_and_its_own_piece_whatever_the_bands() {
    let (rows, b) = (rows(1000), [1.0 / 3.0; SIZE]);
    let sweep = |(shape, threads)| {
        let matrix =
            BlockMatrix::of_rows(&rows, shape, &Resources::default().with_threads(threads));
        let mut x = vec![1.0; SIZE];
        let change = matrix.sweep(&mut x, Right::new(&b, 0.0));
        (x, change.worst, change.drift)
    };
    let (x, _, drift) = shapes()
        .into_iter()
        .zip([1, 2, 3, 2])
        .map(sweep)
        .all_equal_value()
        .unwrap();
    for (index, row) in rows.iter().enumerate() {
        let is_new = |to: usize| to / 32 < index / 32 || to / 8 == index / 8 && to < index;
        let term = |&(to, w): &(u32, f64)| {
            if is_new(to as usize) {
                w * x[to as usize]
            } else {
                w
            }
        };
        assert!((row.iter().map(term).sum::<f64>() + b[index] - x[index]).abs() < 1e-14);
    }
    assert!((x.iter().sum::<f64>() - SIZE as f64 - drift).abs() < 1e-9);
}

#[test]
fn windows_fit_the_budget() {
    let resources = Resources::default().with_memory(64 << 20).with_threads(2);
    let shape = |size| Shape::new(size, 5, &resources);
    assert!(!shape(500_000).windowed);
    assert!(shape(4_000_000).windowed && shape(4_000_000).bands() == 1);
    assert_eq!(shape(13_000_000).band, 2 << 20);
    let largest = shape(u32::MAX as usize);
    assert!(largest.bands_towards(5).sorted().eq(0..128));
    assert_eq!(largest.band(127).end, u32::MAX as usize);
}
