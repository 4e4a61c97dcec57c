//! The proof that a candidate is close to the solution of `x = Bx + b`.
//!
//! Let `t ≥ 0` be a *witness*: `t - Bt > 0` in every row. Then the spectral radius of `B` is below
//! 1, and if the residual of a candidate is at most `ratio · (t - Bt)` in size, the candidate is
//! within `ratio · t` of the solution. This file alone decides what is true of a block in doubles;
//! the methods that find candidates and witnesses need not be right.

use std::ops::Range;

use super::matrix::BlockMatrix;
use crate::solve::numbers::{Interval, SAFETY, worse};

#[derive(Clone, Copy)]
pub(super) struct Certificate {
    ratio: f64,
    /// The greatest error relative to the candidate.
    pub error: f64,
}

impl Certificate {
    /// Returns `None` if `t` is not a witness or `x` is not a non-negative vector. `b ≥ 0` is exact.
    pub fn check(matrix: &BlockMatrix, b: &[f64], x: &[f64], t: &[f64]) -> Option<Self> {
        let work = |rows: Range<usize>, []: [&mut [f64]; 0]| {
            rows.fold([0.0; 2], |[ratio, spread], row| {
                let (bx, bt) = matrix.fold_row(row, (0.0, 0.0), |(bx, bt), column, weight| {
                    (bx + weight * x[column], bt + weight * t[column])
                });
                let rounding = matrix.rounding(matrix.entries(row).len());
                let image = bx + b[row];
                // The smallest normal number covers the underflow of all products.
                let residual = (image - x[row]).abs() + (rounding * image + f64::MIN_POSITIVE);
                let margin = (t[row] - bt) - (rounding * t[row] + f64::MIN_POSITIVE);
                let valid = margin > 0.0 && t[row] >= 0.0 && x[row] >= 0.0;
                let own = if valid { residual / margin } else { f64::NAN };
                [
                    worse(ratio, own),
                    worse(spread, t[row] / (x[row] + matrix.floor)),
                ]
            })
        };
        let merge = |a: [f64; 2], b: [f64; 2]| [worse(a[0], b[0]), worse(a[1], b[1])];
        let [ratio, spread] = matrix.pieces.fold(0..matrix.size(), [], work, merge);
        let ratio = ratio.max(f64::MIN_POSITIVE) * SAFETY;
        let error = ratio * spread;
        error.is_finite().then_some(Self { ratio, error })
    }

    /// The bounds of a node with this candidate and witness.
    #[inline]
    pub fn bounds(self, x: f64, t: f64) -> Interval {
        let bounds = Interval::around(x, self.ratio * t);
        Interval {
            lower: bounds.lower.max(0.0),
            ..bounds
        }
    }
}
