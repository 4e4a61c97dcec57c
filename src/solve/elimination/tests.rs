//! Eliminations on several threads and by subtrees, against plain ones.

use itertools::iproduct;

use super::*;
use crate::solve::numbers::{SAFETY, UNIT};
use crate::solve::stiff::GuardedDoubles;

const SIDE: usize = 40;

/// A walk on a torus with uneven weights. Returns the pivots found and the expected steps, with the
/// roundings that the plan counts. The nodes in `stuck` have no usable pivot.
fn solve_torus(resources: &Resources, stuck: &[usize]) -> (usize, Vec<f64>, f64) {
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for (x, y) in iproduct!(0..SIDE, 0..SIDE) {
        let steps = [(1, 0), (SIDE - 1, 0), (0, 1), (0, SIDE - 1)];
        columns.extend(steps.map(|(i, j)| ((x + i) % SIDE * SIDE + (y + j) % SIDE) as u32));
        starts.push(columns.len());
    }
    let (starts, columns) = (&starts, &columns);
    let plan = EliminationPlan::new(Pattern { starts, columns }, 1e9, resources);
    let (plan, mut factors) = (plan.ok().unwrap(), Factors::<f64>::new(resources));
    assert_eq!(plan.subtrees.len() > 4, resources.threshold(0, 1) == 1);
    let weight = |entry: usize| [0.125, 0.25, 0.375, 0.249][(entry + entry / 28) % 4];
    let slack = |node| {
        if stuck.contains(&node) {
            f64::NAN
        } else {
            0.001
        }
    };
    let meter = &mut resources.meter("solve", "operations");
    let pivots = factors.factorise(&GuardedDoubles, &plan, weight, slack, meter);
    let (pivots, mut x) = (pivots.unwrap(), vec![1.0; SIDE * SIDE]);
    assert!(pivots < plan.size() || factors.solve(&GuardedDoubles, &plan, &mut x));
    (pivots, x, plan.roundings())
}

#[test]
fn threads_change_no_bit_and_no_failure() {
    let low = |threads| {
        Resources::default()
            .with_threads(threads)
            .with_low_thresholds()
    };
    for stuck in [&[][..], &[7], &[1500, 20, 811]] {
        let alone = solve_torus(&low(1), stuck);
        assert_eq!(alone.0 == SIDE * SIDE, stuck.is_empty());
        assert_eq!(alone, solve_torus(&low(3), stuck));
    }
}

#[test]
fn the_solution_is_within_the_roundings_that_are_counted() {
    for resources in [
        Resources::default(),
        Resources::default().with_low_thresholds(),
    ] {
        let (_, x, roundings) = solve_torus(&resources, &[]);
        // Every row has the same slack, so the walk takes 1000 steps from everywhere.
        let error = (roundings * UNIT * SAFETY).min(1e-12);
        assert!(x.iter().all(|x| (x / 1000.0 - 1.0).abs() <= error));
    }
}
