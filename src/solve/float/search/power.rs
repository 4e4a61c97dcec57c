//! The power method, for recurrent blocks that mix quickly.
//!
//! Pinning a node makes a block of `n` nodes transient, but with a radius near `1 - 1/n`. So both
//! the candidate and the witness are found on the matrix as it is, and only the certificate sees
//! the pinned one.

use itertools::izip;

use crate::solve::float::matrix::{BlockMatrix, Change, FLOOR};
use crate::solve::numbers::worse;
use crate::store::Array;

/// The share of the old vector that a damped step keeps, against periodicity.
pub(super) const DAMPING: f64 = 0.25;

/// Replaces `y` by `damping · y + (1 - damping) · By`. Returns the greatest relative change.
pub(super) fn step(
    matrix: &BlockMatrix,
    y: &mut Array<f64>,
    damping: f64,
    spare: &mut Array<f64>,
) -> f64 {
    let work = |_, y: &[f64], products: &[f64], next: &mut [f64]| {
        for (next, y, product) in izip!(next, y, products) {
            *next = damping * y + (1.0 - damping) * product;
        }
        Change::between(y, products, FLOOR).worst
    };
    let change = matrix.multiply(y, spare, work, worse);
    std::mem::swap(y, spare);
    change
}

/// Adds `share · y` to `visits`. With `1 - damping` before each step, `(I - B) · visits` stays
/// equal to the first `y` minus the latest.
pub(super) fn count_visits(matrix: &BlockMatrix, y: &[f64], share: f64, visits: &mut [f64]) {
    matrix.pieces.each(0..y.len(), [visits], |rows, [visits]| {
        izip!(visits, &y[rows]).for_each(|(visits, y)| *visits += share * y);
    });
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
    matrix.visit(|row, column, weight| next[column] += (1.0 - DAMPING) * left[row] * weight);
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
