//! Each operation against fractions: its result must hold the truth, and little else.

use itertools::iproduct;
use num_rational::BigRational;
use num_traits::Zero;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::solve::equations::CoefficientId;

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn ends(interval: Interval) -> [BigRational; 2] {
    [interval.lower, interval.upper].map(exact)
}

/// Whether `found` holds all `truths`, and is at most `spare` wider on each side.
#[track_caller]
fn assert_hull(found: Interval, truths: impl IntoIterator<Item = BigRational>, spare: f64) {
    let truths: Vec<_> = truths.into_iter().collect();
    let [lower, upper] = ends(found);
    let below = truths.iter().min().unwrap() - lower;
    let above = upper - truths.iter().max().unwrap();
    let allowed = BigRational::zero()..=exact(spare);
    assert!(
        allowed.contains(&below) && allowed.contains(&above),
        "{found:?}"
    );
}

fn random(rng: &mut ChaCha8Rng, least: f64) -> Interval {
    let lower = rng.random_range(least..2.0);
    let upper = lower + [0.0, rng.random()][rng.random_range(0..2)];
    Interval { lower, upper }
}

fn entry(column: u32, approximation: f64) -> Entry {
    Entry {
        column,
        approximation,
        coefficient: CoefficientId(0),
    }
}

#[test]
fn operations_enclose_their_results_tightly() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..200 {
        let (a, b, positive) = (
            random(&mut rng, -2.0),
            random(&mut rng, -2.0),
            random(&mut rng, 0.5),
        );
        let pairs = |a, b| iproduct!(ends(a), ends(b));
        assert_hull(a.plus(b), pairs(a, b).map(|(x, y)| x + y), 4e-15);
        assert_hull(a.minus(b), pairs(a, b).map(|(x, y)| x - y), 4e-15);
        assert_hull(
            a.times(positive),
            pairs(a, positive).map(|(x, y)| x * y),
            4e-15,
        );
        assert_hull(
            positive.inverse().unwrap(),
            ends(positive).map(|x| x.recip()),
            1e-15,
        );
        let [centre, radius] = [a.lower, positive.lower].map(exact);
        let around = Interval::around(a.lower, positive.lower);
        assert_hull(around, [&centre - &radius, centre + radius], 2e-15);
        let total = Interval::sum(0..3, &|index| [a, b, positive][index]);
        let sums = iproduct!(ends(a), ends(b), ends(positive));
        assert_hull(total, sums.map(|(x, y, z)| x + y + z), 8e-15);
        let mut rebuilt = Interval::ZERO;
        for part in BoundPart::ALL {
            rebuilt.add_part(part, Interval::point(a.part(part)));
        }
        assert_hull(rebuilt, ends(a), 2e-15);
    }
}

#[test]
fn the_unit_is_the_most_that_rounding_loses() {
    assert!(1.0 + UNIT == 1.0 && 1.0 + UNIT.next_up() > 1.0);
}

#[test]
fn a_part_rounds_up_if_that_moves_its_bound_outwards() {
    for part in BoundPart::ALL {
        let [mut small, mut large] = [Interval::ZERO; 2];
        small.add_part(part, Interval::point(1.0));
        large.add_part(part, Interval::point(2.0));
        assert_eq!(
            part.rounds_up(),
            large.upper > small.upper || large.lower < small.lower
        );
    }
}

#[test]
fn fractions_get_their_nearest_doubles() {
    for (above, below, up, down) in iproduct!(-9..10, 1..10, [0, 52, 70], [0, 52, 70]) {
        let (above, below) = (
            (BigInt::from(above) << up) + 1,
            (BigInt::from(below) << down) + 2,
        );
        let bounds = Interval::of_ratio(&above, &below);
        let truth = BigRational::new(above, below);
        assert!(bounds.upper <= bounds.lower.next_up());
        assert_eq!(bounds.lower == bounds.upper, ends(bounds).contains(&truth));
        assert_hull(bounds, [truth], f64::MAX);
    }
}

#[test]
fn a_row_allows_for_the_worst_coefficients_and_roundings() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    // Half a unit in the last place is lost each time that the second weight is added to the first.
    let unlucky: Vec<_> = (0..32)
        .map(|k| entry(0, if k == 0 { 1.0 } else { UNIT }))
        .collect();
    let mut cases = vec![(unlucky, vec![Interval::point(1.0)])];
    for length in [1, 2, 5, 32, 33, 100] {
        let values = (0..length).map(|_| random(&mut rng, -2.0)).collect();
        let row = (0..length).map(|column| entry(column, rng.random_range(-1.0..1.0)));
        cases.push((row.collect(), values));
    }
    for (row, values) in cases {
        let (mut least, mut most, mut size) = (BigRational::zero(), BigRational::zero(), 0.0);
        for entry in &row {
            let value = values[entry.column as usize];
            let weights =
                [-8.0, 8.0].map(|k| exact(entry.approximation) / (exact(1.0) + exact(k * UNIT)));
            let terms: Vec<_> = iproduct!(weights, ends(value))
                .map(|(w, x)| w * x)
                .collect();
            least += terms.iter().min().unwrap();
            most += terms.iter().max().unwrap();
            size += { entry.approximation }.abs() * value.magnitude();
        }
        let spare = size * UNIT * (2 * row.len().min(SHORT) + 16) as f64;
        assert_hull(Interval::of_row(&row, &values), [least, most], spare);
    }
}

#[test]
fn a_row_allows_for_underflow() {
    let hidden = exact(f64::from_bits(16));
    let large = Interval::of_row(&[entry(0, 0.0)], &[Interval::point(1e300)]);
    assert_hull(large, [hidden * exact(1e300)], 1e-7);
    let small = Interval::of_row(&[entry(0, 1e-200)], &[Interval::point(1e-200)]);
    assert_hull(small, [exact(1e-200) * exact(1e-200)], 1e-307);
}

#[test]
fn what_is_not_finite_is_unknown() {
    let values = [Interval::point(1.0), Interval::ZERO, Interval::UNKNOWN];
    let row = |column, weight| Interval::of_row(&[entry(0, 0.5), entry(column, weight)], &values);
    for bounds in [row(0, f64::NAN), row(2, 0.5), row(2, 0.0), row(0, f64::MAX)] {
        assert!(bounds == Interval::UNKNOWN && !bounds.is_finite());
    }
    assert_eq!(
        Interval::of_row(&[entry(1, 3.0), entry(7, 1.0)], &values),
        Interval::ZERO
    );
    for lower in [-1.0, 0.0, 1e-320] {
        assert_eq!(Interval { lower, upper: 1.0 }.inverse(), None);
    }
    assert_eq!(Interval::around(-2.0, 1.0).inverse(), None);
    let half = Interval {
        lower: 1.0,
        ..Interval::UNKNOWN
    };
    assert!(!half.is_finite());
    assert_eq!((half.middle(), half.relative_width()), (1.0, f64::INFINITY));
    assert_eq!(
        [0.5, 2.0, f64::NAN].map(|error| worse(1.0, error)),
        [1.0, 2.0, f64::INFINITY]
    );
}

#[test]
fn measures_are_those_of_the_ends() {
    let [a, b] = [(-4.0, 1.0), (-2.0, 8.0)].map(|(lower, upper)| Interval { lower, upper });
    assert_eq!(
        [a.middle(), a.magnitude(), a.relative_width()],
        [-1.5, 4.0, 1.25]
    );
    assert_eq!(ends(a.meet(b)), [-2.0, 1.0].map(exact));
    assert_eq!(
        [-5.0, -4.0, 1.0, 2.0].map(|x| a.contains(x)),
        [false, true, true, false]
    );
    assert_eq!(Interval::ZERO.relative_width(), 0.0);
}
