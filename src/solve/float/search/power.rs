//! The power method, for recurrent blocks that mix quickly.
//!
//! Pinning a node makes a block of `n` nodes transient, but with a radius near `1 - 1/n`. So both
//! the candidate and the witness are found on the matrix as it is, and only the certificate sees
//! the pinned one.

use std::ops::Range;

use itertools::izip;

use crate::solve::float::matrix::{BlockMatrix, FLOOR};
use crate::solve::numbers::worse;

/// The share of the old vector that a damped step keeps, against periodicity.
pub(super) const DAMPING: f64 = 0.25;

/// Replaces `y` by `damping · y + (1 - damping) · By`. Returns the greatest relative change.
pub(super) fn step(matrix: &BlockMatrix, y: &mut [f64], damping: f64, spare: &mut [f64]) -> f64 {
    let work = |rows: Range<usize>, [next]: [&mut [f64]; 1]| {
        // This loop does nothing else, so that many reads of `y` can be under way at once.
        izip!(rows.clone(), &mut *next).for_each(|(row, next)| *next = matrix.product(row, y));
        izip!(next, &y[rows]).fold(0.0, |change, (next, y)| {
            let own = (*next - y).abs() / (*next + FLOOR);
            *next = damping * y + (1.0 - damping) * *next;
            worse(change, own)
        })
    };
    let change = matrix.pieces.fold(0..y.len(), [spare], work, worse);
    // Only `y` is read at random, so it must stay the vector that got the RAM.
    y.copy_from_slice(spare);
    change
}

/// Adds `share · y` to `visits`. With `1 - damping` before each step, `(I - B) · visits` stays
/// equal to the first `y` minus the latest.
pub(super) fn count_visits(y: &[f64], share: f64, visits: &mut [f64]) {
    izip!(visits, y).for_each(|(visits, y)| *visits += share * y);
}

/// The least of `y / x`, if it is not far below the mean.
pub(super) fn spread(x: &[f64], y: &[f64]) -> Option<f64> {
    let ratios = izip!(x, y).map(|(x, y)| (*y > 0.0).then(|| y / (x + FLOOR)));
    let (least, sum) = { ratios }.try_fold((f64::MAX, 0.0), |(least, sum), ratio| {
        Some((least.min(ratio?), sum + ratio?))
    })?;
    (least >= sum / (4 * x.len()) as f64).then_some(least)
}

/// Turns the visits to `pin` into a witness for the pinned block: about the time to reach `pin`,
/// times `x`. The last `y` was at least `least · x`.
pub(super) fn witness(visits: &mut [f64], x: &[f64], pin: usize, least: f64) {
    let most = visits[pin] / x[pin];
    for (t, x) in visits.iter_mut().zip(x) {
        *t = ((most * x - *t) / least).max(0.0) + x + FLOOR;
    }
}

/// One damped step of a distribution over the nodes.
pub(super) fn step_left(matrix: &BlockMatrix, left: &[f64], next: &mut [f64]) {
    izip!(&mut *next, left).for_each(|(next, left)| *next = DAMPING * left);
    for (row, mass) in left.iter().enumerate() {
        let mass = (1.0 - DAMPING) * mass;
        matrix.fold_row(row, (), |(), column, weight| next[column] += mass * weight);
    }
}

/// A node that is visited often, going by a few steps from the left. The error of the certificate
/// grows with the time between two visits.
pub(super) fn frequent_node(matrix: &BlockMatrix, x: &[f64], spare: [&mut [f64]; 2]) -> usize {
    let [mut left, mut next] = spare;
    left.fill(1.0);
    for _ in 0..2 {
        step_left(matrix, left, next);
        std::mem::swap(&mut left, &mut next);
    }
    let masses = izip!(&*left, x).map(|(left, x)| left * x).enumerate();
    let best = masses.max_by(|a, b| a.1.total_cmp(&b.1));
    best.map_or(0, |(node, _)| node)
}
