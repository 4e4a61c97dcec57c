//! The solver as a whole, against substitution and closed forms.

mod hard;
mod loose;
mod runs;

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::float::Tolerance;
use super::testing::{TestRow, TestSystem, ratio, rescale, stochastic, tiny};
use super::walk::Walk;
use super::wide::Wide;
use super::*;

fn options(exact: bool, precision: f64) -> Options {
    Options {
        exact,
        precision,
        ..Options::default()
    }
}

fn solve(system: &TestSystem, options: &Options, resources: &Resources) -> Result<Vec<Value>> {
    Ok(solve_equations(system, options, resources)?
        .iter()
        .collect())
}

fn floats(system: &TestSystem, precision: f64) -> Vec<Value> {
    solve(system, &options(false, precision), &Resources::default()).unwrap()
}

pub(super) fn fractions(system: &TestSystem) -> Vec<BigRational> {
    let values = solve(system, &options(true, 1e-6), &Resources::default()).unwrap();
    let exact = |value: Value| {
        assert!(value.upper <= value.lower.next_up());
        assert_encloses(value.bounds(), value.exact.as_ref().unwrap());
        *value.exact.unwrap()
    };
    values.into_iter().map(exact).collect()
}

#[track_caller]
pub(super) fn assert_encloses(bounds: Interval, truth: &BigRational) {
    let excess = |bound: f64| {
        let bound = BigRational::from_float(bound).expect("a finite bound");
        bound.numer() * truth.denom() - truth.numer() * bound.denom()
    };
    let holds = !excess(bounds.lower).is_positive() && !excess(bounds.upper).is_negative();
    assert!(holds, "{bounds:?} misses {truth}");
}

#[track_caller]
fn assert_solves(system: &TestSystem, precision: f64, truths: &[BigRational]) {
    let values = floats(system, precision);
    assert_eq!(values.len(), truths.len());
    for (value, truth) in values.iter().zip(truths) {
        assert!(value.precise, "{value:?}");
        assert!(value.upper - value.lower <= precision * value.bounds().magnitude());
        assert_encloses(value.bounds(), truth);
    }
}

/// The first pass alone, so that no later one hides its failure.
#[track_caller]
fn assert_first_pass_solves(system: &TestSystem, precision: f64, truths: &[BigRational]) {
    assert_pass_solves(system, precision, truths, &Resources::default());
}

#[track_caller]
fn assert_pass_solves(
    system: &TestSystem,
    precision: f64,
    truths: &[BigRational],
    resources: &Resources,
) {
    let tolerance = Tolerance::first(precision);
    let pass = float::Pass::run(system, tolerance, &Checkpoint::default(), resources).unwrap();
    for (query, truth) in system.queries().iter().zip(truths) {
        let bounds = pass.value(query.node);
        assert!(bounds.relative_width() <= precision, "{bounds:?}");
        assert_encloses(bounds, truth);
    }
}

/// A walk on `1..=size` that wins above and loses below; `up` gives the odds at each node.
fn birth_death(size: u32, up: impl Fn(u32) -> BigRational) -> TestSystem {
    let row = |node| {
        let above = (if node == size { ONE } else { node + 1 }, up(node));
        let below = (node > 1).then(|| (node - 1, BigRational::one() - up(node)));
        [above].into_iter().chain(below).collect()
    };
    let mut system = TestSystem::default();
    system.push_block((1..=size).map(row), &[]);
    system
}

/// A fair walk on a cube of `side^dimensions` nodes, with the answers. It wins or loses at the ends
/// of the first axis, and is reflected at those of the others.
fn cube(side: u32, dimensions: u32) -> (TestSystem, Vec<BigRational>) {
    let size = side.pow(dimensions);
    let row = |index: u32| -> TestRow {
        let neighbours = (0..dimensions).flat_map(|axis| {
            let (stride, node) = (side.pow(axis), index + 1);
            let place = index / stride % side;
            let ends = if axis == 0 {
                [None, Some(ONE)]
            } else {
                [Some(node); 2]
            };
            let below = (place > 0).then(|| node - stride).or(ends[0]);
            [below, (place + 1 < side).then(|| node + stride).or(ends[1])]
        });
        let share = ratio(1, 2 * i64::from(dimensions));
        neighbours.flatten().map(|to| (to, share.clone())).collect()
    };
    let mut system = TestSystem::default();
    system.push_block((0..size).map(row), &[]);
    let asked = (0..size).step_by(37);
    let truth = |index| ratio(i64::from(index % side + 1), i64::from(side + 1));
    let truths = asked.clone().map(truth).collect();
    (system.asking(asked.map(|index| index + 1)), truths)
}

/// A random chain in which every node leaks, and wins a third of that.
fn leaky(size: u32, leak: &BigRational) -> TestSystem {
    let mut rows = stochastic(&mut ChaCha8Rng::seed_from_u64(1), 1, size);
    let (kept, won) = (BigRational::one() - leak, leak / ratio(3, 1));
    for row in rows.iter_mut().step_by(3) {
        row.iter_mut().for_each(|(_, weight)| *weight *= &kept);
        row.push((ONE, won.clone()));
    }
    let mut system = TestSystem::default();
    system.push_block(rows, &[]);
    system.asking([1, size])
}

/// A recurrent block whose eigenvector has the entries 1, 2 and 3; the cut is all nodes from
/// `first` on.
fn recurrent(rows: Vec<TestRow>, first: u32) -> (TestSystem, Vec<BigRational>) {
    let scale = |node: u32| i64::from(node % 3 + 1);
    let scaled = |(row, node): (TestRow, u32)| -> TestRow {
        let entry = |(to, weight)| (to, weight * ratio(scale(node), scale(to)));
        row.into_iter().map(entry).collect()
    };
    let cut: Vec<u32> = (first..=rows.len() as u32).collect();
    let total = cut.iter().map(|&node| scale(node)).sum();
    let mut system = TestSystem::default();
    system.push_block(rows.into_iter().zip(1..).map(scaled), &cut);
    let truths = (1..=3).map(|node| ratio(scale(node), total)).collect();
    (system.asking(1..=3), truths)
}

#[test]
fn fractions_satisfy_the_equations() {
    for seed in 0..120 {
        let system = TestSystem::random(seed, 1 + seed as u32 % 24, seed as u32 % 3);
        let (x, mut row) = (fractions(&system), Entries::new(&Resources::default()));
        for node in 1..system.nodes() {
            let row = row.read(&system, node).unwrap();
            let term = |e: &Entry| system.exact(e.coefficient) * &x[e.column as usize];
            assert_eq!(row.iter().map(term).sum::<BigRational>(), x[node as usize]);
        }
        for block in system.blocks().iter().filter(|b| !b.cut().is_empty()) {
            let cut = system.cuts()[block.cut()].iter();
            assert!(cut.map(|&n| &x[n as usize]).sum::<BigRational>().is_one());
        }
    }
}

#[test]
fn every_method_encloses_the_fractions() {
    let resources = Resources::default();
    for seed in 0..210 {
        let stiffness = [0, 0, 2, 6, 10, 15, 40][seed as usize % 7];
        let system = TestSystem::random(seed, [3, 12, 40][seed as usize % 3], stiffness);
        let truths = fractions(&system);
        assert_solves(
            &system,
            [1e-2, 1e-6, 1e-12, 1e-14][seed as usize % 4],
            &truths,
        );
        for accuracy in [4, 70] {
            let (effort, never) = (Allowance::new(1e9, &resources), Checkpoint::default());
            let walk = Walk::run(
                &system,
                Wide { accuracy },
                0..system.nodes(),
                effort,
                &never,
            );
            let walk = walk.unwrap();
            for (node, truth) in (0..).zip(&truths) {
                assert_encloses(walk.value(node).bounds(), truth);
            }
        }
    }
}

#[test]
fn trivial_rows_are_exact() {
    let mut system = TestSystem::default();
    system.push(vec![]);
    system.push(vec![(ONE, ratio(1, 1))]);
    system.push(vec![(ONE, ratio(1, 1) - tiny(30))]);
    let values = floats(&system.asking_all(), 1e-6);
    let bounds: Vec<_> = values.iter().map(Value::bounds).collect();
    assert_eq!(bounds[..3], [1.0, 0.0, 1.0].map(Interval::point));
    assert!(bounds[3].lower < 1.0);
}

#[test]
fn long_rows_keep_the_precision() {
    let mut system = TestSystem::default();
    system.push(vec![(ONE, ratio(1, 30_000)); 10_000]);
    assert_first_pass_solves(&system.asking([1]), 1e-13, &[ratio(1, 3)]);
}

#[test]
fn cancellation_is_resolved() {
    for left in [tiny(10), tiny(60), tiny(250), BigRational::zero()] {
        let mut system = birth_death(20, |_| ratio(1, 2));
        let last = system.push(vec![(7, ratio(1, 1)), (ONE, &left - ratio(1, 3))]);
        assert_solves(&system.asking([last]), 1e-6, &[left]);
    }
}

#[test]
fn values_at_the_ends_of_the_range_are_enclosed() {
    for (digits, precise) in [(190, true), (305, true), (400, false)] {
        let mut system = TestSystem::default();
        (0..digits / 5).for_each(|node| _ = system.push(vec![(node, tiny(5))]));
        let last = system.nodes() - 1;
        let grown = system.push(vec![(last, tiny(digits).recip())]);
        let values = floats(&system.asking([last, grown]), 1e-6);
        assert_encloses(values[0].bounds(), &tiny(digits));
        assert_encloses(values[1].bounds(), &ratio(1, 1));
        assert_eq!([values[0].precise, values[1].precise], [precise, true]);
    }
}

#[test]
fn errors_are_relative_within_a_block() {
    for (size, asked) in [(630, 1), (3000, 2990)] {
        let system = birth_death(size, |_| ratio(1, 3)).asking([asked, size]);
        let odds = |node: u32| ratio(2, 1).pow(node as i32) - ratio(1, 1);
        let truths = [asked, size].map(|node| odds(node) / odds(size + 1));
        assert_first_pass_solves(&system, 1e-9, &truths);
        assert_eq!(fractions(&system), truths);
    }
}

#[test]
fn a_walk_that_is_drawn_to_its_middle_is_solved() {
    let half = 3000;
    let up = |node: u32| ratio(2 + i64::from(node < half) - i64::from(node > half), 4);
    let system = birth_death(2 * half - 1, up).asking([half]);
    for precision in [1e-6, 1e-12] {
        assert_first_pass_solves(&system, precision, &[ratio(1, 2)]);
    }
}

#[test]
fn slowly_mixing_walks_are_solved() {
    for (side, dimensions) in [(4000, 1), (50, 2), (16, 3)] {
        let (system, truths) = cube(side, dimensions);
        for precision in [1e-6, 1e-13] {
            assert_first_pass_solves(&system, precision, &truths);
        }
    }
    let (system, truths) = cube(16, 2);
    assert_eq!(fractions(&system), truths);
}

#[test]
fn leaks_of_any_size_are_solved() {
    for digits in [1, 4, 9, 14, 40, 280] {
        let system = leaky(600, &tiny(digits));
        assert_first_pass_solves(&system, 1e-6, &[ratio(1, 3), ratio(1, 3)]);
    }
}

#[test]
fn well_connected_blocks_may_be_stiff() {
    for (digits, precision) in [(8, 1e-4), (12, 1e-6), (40, 1e-10)] {
        let system = leaky(5000, &tiny(digits));
        assert_first_pass_solves(&system, precision, &[ratio(1, 3), ratio(1, 3)]);
    }
}

#[test]
fn stiff_rows_may_sum_to_more_than_one() {
    let size = 2000;
    let mut rows: Vec<TestRow> = (1..=size)
        .map(|node| vec![(node % size + 1, ratio(1, 2)), (1, ratio(1, 2))])
        .collect();
    rows[130] = vec![(ONE, ratio(1, 4)), (132, ratio(1, 2))];
    rescale(&mut ChaCha8Rng::seed_from_u64(3), &mut rows, 1);
    let mut system = TestSystem::default();
    system.push_block(rows, &[]);
    let system = system.asking([1, size]);
    assert_first_pass_solves(&system, 1e-6, &fractions(&system));
}

#[test]
fn recurrent_blocks_are_solved_however_they_mix() {
    let size = 3000;
    let quick = stochastic(&mut ChaCha8Rng::seed_from_u64(2), 1, size);
    let halves = |a: u32, b: u32| vec![(a % size + 1, ratio(1, 2)), (b % size + 1, ratio(1, 2))];
    let periodic = (0..size).map(|i| halves(i + 1, 7 * i + 3)).collect();
    let slow = (0..size).map(|i| halves(i + 1, i + size - 1)).collect();
    for (rows, first) in itertools::iproduct!([quick, periodic, slow], [1, 2]) {
        let (system, truths) = recurrent(rows, first);
        for precision in [1e-6, 1e-13] {
            assert_first_pass_solves(&system, precision, &truths);
        }
    }
}

#[test]
fn long_chains_of_blocks_keep_the_precision() {
    let mut system = TestSystem::default();
    for _ in 0..3000 {
        let start = system.nodes();
        let first = vec![(start + 1, ratio(9, 10)), (start - 1, ratio(1, 10))];
        system.push_block([first, vec![(start, ratio(1, 1))]], &[]);
    }
    let system = system.asking([6000]);
    assert_first_pass_solves(&system, 1e-9, &[ratio(1, 1)]);
    assert_solves(&system, 1e-13, &[ratio(1, 1)]);
    assert_eq!(fractions(&system), [ratio(1, 1)]);
}

#[test]
fn false_claims_are_refused() {
    let claims = [
        (ratio(1, 1), false),
        (ratio(3, 2), false),
        (ratio(1, 1) + tiny(40), false),
    ];
    for (radius, recurrent) in claims
        .into_iter()
        .chain([(ratio(9, 10), true), (ratio(2, 1), true)])
    {
        for (size, exact) in itertools::iproduct!([1, 3, 40], [false, true]) {
            let mut rows = stochastic(&mut ChaCha8Rng::seed_from_u64(4), 1, size);
            rows.iter_mut().flatten().for_each(|(_, w)| *w *= &radius);
            rows[0].extend((!recurrent).then(|| (ONE, ratio(1, 5))));
            let mut system = TestSystem::default();
            system.push_block(rows, if recurrent { &[1] } else { &[] });
            let (system, resources) = (system.asking([1]), Resources::default());
            let result = solve(&system, &options(exact, 1e-6), &resources);
            assert!(
                matches!(result, Err(Error::Invalid(_))),
                "{radius} {size}: {result:?}"
            );
        }
    }
}

#[test]
fn weights_may_all_differ() {
    let size = 23_000;
    let row = |node: u32| {
        let share = |k: u32| ratio(i64::from(3 * node + k), 1 << 19);
        let mut row: TestRow = (0..3)
            .map(|k| ((node * (k + 1)) % size + 1, share(k)))
            .collect();
        row.push((ONE, ratio((1 << 19) - i64::from(9 * node + 3), 1 << 19)));
        row
    };
    let mut system = TestSystem::default();
    system.push_block((1..=size).map(row), &[]);
    assert_first_pass_solves(&system.asking([1, size]), 1e-9, &[ratio(1, 1), ratio(1, 1)]);
}
