//! Bareiss's fraction-free elimination, for small blocks.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::integers::{IntegerMatrix, IntegerSolution};
use crate::solve::equations::{Allowance, Attempt};

/// Solves `(denominators - numerators) · x = right`.
///
/// The pivots are the leading principal minors, and all are positive exactly if the block is
/// transient.
pub(super) fn solve(
    matrix: &IntegerMatrix,
    right: Vec<BigInt>,
    allowance: &mut Allowance,
) -> Attempt<IntegerSolution> {
    let size = matrix.size();
    let mut rows = Vec::with_capacity(size);
    for (node, right) in right.into_iter().enumerate() {
        let mut row = vec![BigInt::zero(); size + 1];
        row[node].clone_from(&matrix.denominators[node]);
        for (column, weight) in matrix.row(node) {
            row[column] -= weight;
        }
        row[size] = right;
        rows.push(row);
    }
    // Every entry below the finished rows is a minor, so the divisions are exact.
    let mut minor = BigInt::one();
    for k in 0..size {
        let (above, below) = rows.split_at_mut(k + 1);
        let pivot = &above[k];
        if !pivot[k].is_positive() {
            return Err(matrix.system.block.false_claim().into());
        }
        let words = (pivot[k].bits() / 64 + 8) as f64;
        allowance.spend((size * size) as f64 * words * words, 0)?;
        for row in below {
            for j in k + 1..=size {
                row[j] = (&row[j] * &pivot[k] - &row[k] * &pivot[j]) / &minor;
            }
        }
        minor.clone_from(&pivot[k]);
    }
    let mut numerators = vec![BigInt::zero(); size];
    for (k, row) in rows.iter().enumerate().rev() {
        let known: BigInt = (k + 1..size).map(|j| &row[j] * &numerators[j]).sum();
        numerators[k] = (&row[size] * &minor - known) / &row[k];
    }
    Ok(IntegerSolution {
        numerators,
        denominator: minor,
    })
}
