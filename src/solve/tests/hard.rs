//! Ordinary chains that are hard on a solver. Every answer follows from how the chain is made.

use itertools::iproduct;
use num_bigint::BigInt;
use rand::RngExt;

use super::*;
use crate::number::modular::Prime;
use crate::solve::exact::PRIME_BITS;

/// Random regions in a ring, left rarely and by few doors, with the value of each region's first
/// node. `leaving` gives a region's chances of going on and of winning; the rest loses.
pub(super) fn regions(
    (count, size): (u32, u32),
    digits: u32,
    leaving: impl Fn(u32) -> [BigRational; 2],
) -> (TestSystem, Vec<BigRational>) {
    let (mut rng, mut all) = (ChaCha8Rng::seed_from_u64(count.into()), Vec::new());
    let first = |region: u32| 1 + region % count * size;
    for region in 0..count {
        let mut rows = stochastic(&mut rng, first(region), size);
        let [onward, win] = leaving(region);
        for row in rows.iter_mut().step_by(3) {
            let leak = tiny(digits) * BigInt::from(rng.random_range(1..10));
            let kept = BigRational::one() - &leak;
            row.iter_mut().for_each(|(_, weight)| *weight *= &kept);
            let next = first(region + 1) + rng.random_range(0..size);
            row.extend([(next, &leak * &onward), (ONE, &leak * &win)]);
        }
        all.extend(rows);
    }
    let truth = |start: u32| {
        let (mut won, mut still) = (BigRational::zero(), BigRational::one());
        for [onward, win] in (0..count).map(|step| leaving((start + step) % count)) {
            won += &still * win;
            still *= onward;
        }
        won / (BigRational::one() - still)
    };
    let mut system = TestSystem::default();
    system.push_block(all, &[]);
    let truths = (0..count).map(truth).collect();
    (system.asking((0..count).map(first)), truths)
}

/// Whether the first pass solves the system in fewer operations than eliminating it takes.
#[track_caller]
fn assert_renewal_solves(system: &TestSystem, precision: f64, truths: &[BigRational]) {
    let resources = Resources::default().with_work_limit(u64::from(system.nodes()) * 100_000);
    assert_pass_solves(system, precision, truths, &resources);
}

#[test]
fn several_almost_closed_regions_are_solved() {
    let leaving = |region: u32| {
        [
            ratio(1 + i64::from(region % 3), 5),
            ratio(1, 3 + i64::from(region)),
        ]
    };
    for (shape, digits, precision) in [
        ((4, 2000), 8, 1e-6),
        ((2, 3000), 15, 1e-10),
        ((3, 2000), 60, 1e-3),
    ] {
        let (system, truths) = regions(shape, digits, leaving);
        assert_renewal_solves(&system, precision, &truths);
    }
    for (shape, digits) in [((16, 300), 7), ((200, 20), 12)] {
        let (system, truths) = regions(shape, digits, leaving);
        assert_first_pass_solves(&system, 1e-6, &truths);
    }
}

#[test]
fn the_ring_of_regions_may_be_almost_closed_too() {
    let leaving = |region: u32| match region {
        0 => [ratio(1, 1) - tiny(12), tiny(30)],
        _ => [ratio(1, 1), ratio(0, 1)],
    };
    let (system, truths) = regions((4, 2000), 10, leaving);
    assert_renewal_solves(&system, 1e-6, &truths);
}

#[test]
fn expected_steps_through_regions_are_solved() {
    // Every node leaves its region with the same chance, and the last region for good.
    let (size, leak) = (2000, tiny(13));
    let (mut rng, mut all) = (ChaCha8Rng::seed_from_u64(0), Vec::new());
    for (region, next) in [(0, Some(1)), (1, Some(2)), (2, None)] {
        for mut row in stochastic(&mut rng, 1 + region * size, size) {
            let kept = BigRational::one() - &leak;
            row.iter_mut().for_each(|(_, weight)| *weight *= &kept);
            let door = |region: u32| 1 + region * size + row[0].0 % size;
            let onward = next.map_or((door(0), &leak / ratio(2, 1)), |to| {
                (door(to), leak.clone())
            });
            row.extend([onward, (ONE, ratio(1, 1))]);
            all.push(row);
        }
    }
    let mut system = TestSystem::default();
    system.push_block(all, &[]);
    let truths = [6, 5, 4].map(|stays| ratio(stays, 1) / &leak);
    assert_renewal_solves(&system.asking([1, size + 1, 3 * size]), 1e-6, &truths);
}

#[test]
fn a_box_with_two_wells_is_solved() {
    let (length, side) = (100, 6);
    let up = |x: u32| ratio(2 + (if x < 50 { 25 } else { 75 }).cmp(&x) as i64, 4);
    let at = |x: u32, y: u32, z: u32| match x {
        x if x == length => ONE,
        x => ((x - 1) * side + y % side) * side + z % side + 1,
    };
    let row = |(x, y, z): (u32, u32, u32)| -> TestRow {
        let across = [(0, 1), (0, side - 1), (1, 0), (side - 1, 0)];
        let across = across.map(|(dy, dz)| (at(x, y + dy, z + dz), ratio(1, 8)));
        let down = (x > 1).then(|| (at(x - 1, y, z), (ratio(1, 1) - up(x)) / ratio(2, 1)));
        let onward = (at(x + 1, y, z), up(x) / ratio(2, 1));
        across.into_iter().chain([onward]).chain(down).collect()
    };
    let mut system = TestSystem::default();
    system.push_block(iproduct!(1..length, 0..side, 0..side).map(row), &[]);
    let line = fractions(&birth_death(length - 1, up).asking([30, 70]));
    assert_first_pass_solves(&system.asking([at(30, 0, 0), at(70, 1, 2)]), 1e-6, &line);
}

#[test]
fn a_long_fair_walk_takes_linear_time_and_no_memory() {
    let size = 30_000;
    let system = birth_death(size - 1, |_| ratio(1, 2)).asking([size / 3]);
    let limit = 300 * u64::from(size);
    let small = || Resources::default().with_memory(0).with_work_limit(limit);
    assert_pass_solves(&system, 1e-14, &[ratio(1, 3)], &small());
    let width = |precision| {
        let bounds = solve(&system, &options(false, precision), &small()).unwrap()[0].bounds();
        assert_encloses(bounds, &ratio(1, 3));
        bounds.relative_width()
    };
    let widths = [1e-1, 1e-3, 1e-6, 1e-9, 1e-12].map(width);
    assert!((1.0..1.01).contains(&(widths[2] / (27.0 * f64::from(size) * f64::EPSILON))));
    assert!(
        widths.is_sorted_by(|loose, strict| loose >= strict),
        "{widths:?}"
    );
}

#[test]
fn a_long_walk_may_have_rows_that_sum_to_more_than_one() {
    let size = 5000;
    let scale = |node: u32| {
        if node == ONE {
            1
        } else {
            1 + i64::from(node % 3)
        }
    };
    let row = |node: u32| -> TestRow {
        let ends = [(node > 1).then(|| node - 1), Some((node + 1) % size)];
        let entry = |to| (to, ratio(scale(node), 2 * scale(to)));
        ends.into_iter().flatten().map(entry).collect()
    };
    let mut system = TestSystem::default();
    system.push_block((1..size).map(row), &[]);
    assert_first_pass_solves(&system.asking([1000]), 1e-12, &[ratio(2, 5)]);
}

/// A cycle of 12 nodes whose last one goes back with the weight `back` and wins `won`.
fn cycle(back: BigRational, won: BigRational, first: BigRational) -> TestSystem {
    let step = |node: u32| {
        vec![(
            node + 1,
            if node == 1 {
                first.clone()
            } else {
                ratio(1, 1)
            },
        )]
    };
    let last = vec![(1, back / &first), (ONE, won)];
    let mut system = TestSystem::default();
    system.push_block((1..12).map(step).chain([last]), &[]);
    system.asking([12])
}

#[test]
fn a_pivot_may_be_a_multiple_of_any_number_of_primes() {
    for count in [1, 4, 30] {
        let primes = Prime::with_bits(PRIME_BITS).take(count);
        let product: BigInt = primes.map(|prime| BigInt::from(prime.get())).product();
        let leak = BigRational::new(product, BigInt::one() << (64 * count));
        let system = cycle(ratio(1, 1) - &leak, leak / ratio(2, 1), ratio(1, 1));
        assert_eq!(fractions(&system), [ratio(1, 2)]);
    }
}

#[test]
fn a_singular_block_is_refused_whatever_its_rows_sum_to() {
    let system = cycle(ratio(1, 1), ratio(1, 2), ratio(7, 1));
    let result = solve(&system, &options(true, 1e-6), &Resources::default());
    assert!(matches!(result, Err(Error::Invalid(_))));
}
